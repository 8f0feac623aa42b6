"""`sumo-perimeter retime`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sumo_perimeter.cli.options import Jobs, Region, Scheduler, SumoHome


def retime(
    scenario: Annotated[str, Argument(help="A built-in name, a scenario TOML or a .sumocfg.")],
    out: Annotated[Path, Option(help="A new folder, or one to resume.")],
    budget: Annotated[int | None, Option(help="Runs, beside a calibration. Default: 50.")] = None,
    scale: Annotated[float | None, Option(help="The demand to time for. Default: 1.")] = None,
    day: Annotated[str, Option(help="The kind of day to choose and to judge on.")] = "mixed",
    end: Annotated[float | None, Option(help="Seconds, if the scenario has no end.")] = None,
    region: Region = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    sumo_home: SumoHome = None,
) -> None:
    """Find the best fixed-time plan: the cycles, splits and offsets of the signals.

    sumo-perimeter retime city.sumocfg --out plans
    sumo-perimeter retime city.sumocfg --scale 1.2 --budget 100 --out plans
    """
    from sumo_perimeter.cli.console import to_stderr
    from sumo_perimeter.experiments.engine import Engine
    from sumo_perimeter.network.perimeter import left_alone_sentences
    from sumo_perimeter.report import write_report
    from sumo_perimeter.simulation.settings import run_settings
    from sumo_perimeter.workflows.retime import folder

    out = out.expanduser()
    fields = {"scale": scale, "day": day, "end_s": end, "region": region}
    settings = run_settings(None, scenario=scenario, controller="native", **fields)
    with Engine(to_stderr(), jobs, scheduler) as engine:
        found = folder.retime(
            settings, out, settings.retime.budget if budget is None else budget, engine
        )
    print(*left_alone_sentences(found.left_alone), found.verdict, sep="\n")
    print(f"Report: {write_report(out)}")
