"""`sumo-perimeter run`."""

import sys
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sumo_perimeter.cli.note import note_folder
from sumo_perimeter.cli.options import (
    Assignments,
    Compare,
    Day,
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

STARTED = time.perf_counter()


def run(
    words: Annotated[
        list[str] | None,
        Argument(
            metavar="[SCENARIO] [-- SUMO OPTIONS]",
            help="A built-in name (default: grid), a scenario TOML or a .sumocfg.",
        ),
    ] = None,
    controller: Annotated[
        str | None,
        Option(help="mpc (the default), smpc, pid, native or another name; a .toml or .py file."),
    ] = None,
    penetration: Annotated[
        str | None, Option(help="Share of connected vehicles: 0.1 (the default), 10%, or 0.")
    ] = None,
    seed: Annotated[int, Option(help="Fixes the traffic and the sample.")] = 1,
    out: Annotated[Path | None, Option(help="Default: a new folder in results/.")] = None,
    region: Region = None,
    scale: Annotated[float | None, Option(help="Factor on the demand. Default: 1.")] = None,
    end: Annotated[float | None, Option(help="Stop at this time on SUMO's clock.")] = None,
    backend: Annotated[str, Option(help="libsumo or traci.")] = "libsumo",
    gui: Annotated[bool, Option("--gui", help="Watch in sumo-gui.")] = False,
    plant: Annotated[str, Option(help="sumo, or macro: a macroscopic model.")] = "sumo",
    assignments: Assignments = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier run in --out.")] = False,
    sumo_home: SumoHome = None,
    signals: Signals = None,
    detectors: Detectors = None,
    reports: Reports = None,
    late_start: LateStart = None,
    regions: Regions = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    day: Day = None,
    calibration: StoredCalibration = None,
    compare: Compare = "native",
    plan: Plan = None,
    until_clear: UntilClear = False,
) -> None:
    """Control one scenario, say what that gained, and write its results and report.

    sumo-perimeter run --penetration 0.1
    sumo-perimeter run city.sumocfg --day heavy --compare native,blind
    sumo-perimeter run city.sumocfg --plan retimed --compare retimed
    """
    scenario, sumo_options = split_words(words or [])
    print(f"Preparing {scenario}.", file=sys.stderr)
    from sumo_perimeter.cli.console import ConsoleProgress, print_summary

    with ConsoleProgress() as progress:
        from sumo_perimeter.report import write_report
        from sumo_perimeter.simulation.settings import parse_assignments, run_settings, sensing
        from sumo_perimeter.workflows.run import run_once

        settings = run_settings(
            sensing(signals, detectors, reports, late_start) | parse_assignments(assignments or []),
            scenario=scenario,
            controller=controller,
            penetration=penetration,
            seed=seed,
            region=region,
            regions=regions,
            scale=scale,
            end_s=end,
            until_clear=until_clear,
            backend=backend,
            gui=gui,
            plant=plant,
            sumo_options=sumo_options,
            day=day,
            plan=plan,
            calibration=calibration,
        )
        folder, summary = run_once(
            settings,
            out,
            force,
            progress,
            STARTED,
            note_folder,
            write_report,
            jobs,
            scheduler,
            compare,
        )
    print_summary(summary, folder)
