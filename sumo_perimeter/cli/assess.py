"""`sumo-perimeter assess`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sumo_perimeter.cli.options import (
    Assignments,
    Detectors,
    Jobs,
    LateStart,
    Reports,
    Scheduler,
    SumoHome,
)


def assess(
    scenario: Annotated[str, Argument(help="A built-in name, a scenario TOML or a .sumocfg.")],
    out: Annotated[Path, Option(help="A new folder, or one to resume.")],
    budget: Annotated[
        int | None, Option(help="Runs that compare the options. Default: 72, for 12 days.")
    ] = None,
    scale: Annotated[float | None, Option(help="The demand to assess. Default: 1.")] = None,
    penetration: Annotated[str | None, Option(help="0.1 (the default) or 10%.")] = None,
    signals: Annotated[
        str | None, Option(help="gates: leave out the option of all signals.")
    ] = None,
    late_start: LateStart = None,
    detectors: Detectors = None,
    reports: Reports = None,
    region: Annotated[
        Path | None, Option(help="The region to gate. Default: one is proposed.")
    ] = None,
    assignments: Assignments = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    sumo_home: SumoHome = None,
    day: Annotated[
        str | None, Option(help="The kind of day to judge on. Default: mixed, all in turn.")
    ] = None,
    assume_crossings: Annotated[
        bool | None, Option(help="On a real map, keep time to walk where no crossing is shown.")
    ] = None,
) -> None:
    """Find whether this network jams, whether gating would help, and what is worth its cost.

    sumo-perimeter assess city.sumocfg --out answer
    """
    from sumo_perimeter.cli.console import to_stderr
    from sumo_perimeter.cli.study import print_table
    from sumo_perimeter.experiments.engine import Engine
    from sumo_perimeter.files.hints import for_the_shell
    from sumo_perimeter.report import write_report
    from sumo_perimeter.report.pages.assessment import options_table
    from sumo_perimeter.simulation.settings import parse_assignments, sensing
    from sumo_perimeter.workflows.assess import stages
    from sumo_perimeter.workflows.assess.budget import DEFAULT_BUDGET
    from sumo_perimeter.workflows.assess.record import QUESTIONS, RECOMMENDED_FILE

    out = out.expanduser()
    overrides = sensing(signals, detectors, reports, late_start)
    if assume_crossings is not None:
        overrides["signals.assume_crossings"] = assume_crossings
    with Engine(to_stderr(), jobs, scheduler) as engine:
        found = stages.assess(
            out,
            DEFAULT_BUDGET if budget is None else budget,
            overrides | parse_assignments(assignments or []),
            engine,
            scenario=scenario,
            scale=scale,
            penetration=penetration,
            region=region,
            day=day,
        )
    for question, answer in zip(QUESTIONS, found.answers, strict=True):
        print(f"{question}\n{answer}\n")
    print_table(options_table(found))
    said = found.cautions, *found.harms, found.verdict, *found.evidence
    print("", *filter(None, said), sep="\n")
    print(f"Report: {write_report(out)}")
    print(f"Next: sumo-perimeter run {for_the_shell(out / RECOMMENDED_FILE)}")
