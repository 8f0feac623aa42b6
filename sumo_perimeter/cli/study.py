"""`sumo-perimeter study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.cli.options import (
    Assignments,
    Detectors,
    Jobs,
    LateStart,
    Plan,
    Region,
    Regions,
    Reports,
    Scheduler,
    Signals,
    StoredCalibration,
    SumoHome,
    UntilClear,
    split_words,
)

if TYPE_CHECKING:
    from sumo_perimeter.report.content import Table
    from sumo_perimeter.workflows.study.result import StudyResult


def study(
    words: Annotated[
        list[str] | None,
        Argument(
            metavar="[SCENARIO] [-- SUMO OPTIONS]",
            help="A scenario (default: grid), or a study's TOML file.",
        ),
    ] = None,
    controllers: Annotated[
        str | None, Option(help="Names or files, such as native,retimed,mpc,blind.")
    ] = None,
    penetrations: Annotated[str | None, Option(help="Such as 0.05,0.2. Default: 0.1.")] = None,
    seeds: Annotated[str | None, Option(help="N for 1 to N, or 100-103. Default: 6.")] = None,
    scales: Annotated[str | None, Option(help="Factors on the demand, such as 0.8,1.")] = None,
    out: Annotated[Path | None, Option(help="Repeat a command to resume its folder.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    reference: Annotated[
        str | None, Option(help="The rival. Default: native, or else the first.")
    ] = None,
    region: Region = None,
    end: Annotated[float | None, Option(help="Stop at this time on SUMO's clock.")] = None,
    backend: Annotated[str | None, Option(help="libsumo or traci.")] = None,
    plant: Annotated[str | None, Option(help="sumo, or macro: a macroscopic model.")] = None,
    assignments: Assignments = None,
    macro: Annotated[
        bool | None, Option(help="Repeat three seeds on the macroscopic plant. Default: yes.")
    ] = None,
    report: Annotated[bool, Option(help="Write the study's report.")] = True,
    sumo_home: SumoHome = None,
    signals: Signals = None,
    detectors: Detectors = None,
    reports: Reports = None,
    late_start: LateStart = None,
    regions: Regions = None,
    day: Annotated[
        str | None,
        Option(help="redraw (the default), same, light, heavy, shift, incident, reroute or mixed."),
    ] = None,
    until_clear: UntilClear = False,
    calibration: StoredCalibration = None,
    plan: Plan = None,
) -> None:
    """Compare controllers over penetrations, days and demand scales.

    sumo-perimeter study city.toml --day mixed --seeds 12
    sumo-perimeter study city.toml --controllers native,pid,mpc --penetrations 5%,20%
    """
    from sumo_perimeter.cli.console import to_stderr
    from sumo_perimeter.experiments.engine import Engine
    from sumo_perimeter.report import write_report
    from sumo_perimeter.simulation.settings import parse_assignments, sensing
    from sumo_perimeter.workflows.study.design import read_design
    from sumo_perimeter.workflows.study.run import run_study

    source, sumo_options = split_words(words or [])
    design = read_design(
        source,
        controllers=controllers,
        penetrations=penetrations,
        seeds=seeds,
        scales=scales,
        reference=reference,
        region=region,
        regions=regions,
        end_s=end,
        backend=backend,
        plant=plant,
        settings=sensing(signals, detectors, reports, late_start)
        | parse_assignments(assignments or []),
        sumo_options=sumo_options or None,
        macro=macro,
        day=day,
        until_clear=until_clear or None,
        plan=plan,
        calibration=calibration,
    )
    with Engine(to_stderr(), jobs, scheduler) as engine:
        result = run_study(design, out, engine, write_report if report else None)
    _print(result)
    print(f"Report: {result.folder / 'report.html'}" if report else f"Results: {result.folder}")
    if failures := result.failures():
        raise RunError(failures)


def _print(result: "StudyResult") -> None:
    from sumo_perimeter.report.comparison import Standings, table, verdict

    standings = Standings(result)
    print_table(table(standings, standings.rows), result.manifest.scenario)
    print(standings.days, *verdict(standings).sentences, sep="\n")


def print_table(shown: "Table", title: str | None = None) -> None:
    from rich import console, table

    drawn = table.Table(*shown.head, title=title, box=None, pad_edge=False)
    for row in shown.rows:
        drawn.add_row(*row)
    terminal = console.Console(markup=False, highlight=False, emoji=False, width=160)
    terminal.print(drawn, shown.note, sep="\n")
