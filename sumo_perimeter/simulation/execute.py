"""One run, from its settings to its folder."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sumo_perimeter import __version__
from sumo_perimeter.basics.errors import PerimeterError, RunError
from sumo_perimeter.files.plugins import plugin_failure
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.results import folder as folders
from sumo_perimeter.results.recorder import Recorder
from sumo_perimeter.results.replace import RESERVE_FILE, protect_inputs
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.sumo.options import catalogue, parse_arguments, split_list
from sumo_perimeter.simulation.assembly import Setup
from sumo_perimeter.simulation.in_macro import run_in_macro
from sumo_perimeter.simulation.in_sumo import run_in_sumo
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.simulation.signal_config import detector_file, sensors_of
from sumo_perimeter.system.install import require_display
from sumo_perimeter.workflows.setup import set_up

Reporter = Callable[[Path], object]  # writes the report of a finished folder

RESERVE_BYTES = 32_768  # held back, so that the summary can be written to a full disk


def run_once(
    settings: RunSettings,
    out: Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    started: float | None = None,
    on_folder: Callable[[Path], None] | None = None,
    report: Reporter | None = None,
    **parts: Any,
) -> tuple[Path, Summary]:
    """`started` is the `time.perf_counter()` from which `wall_s` counts. `parts`: see `set_up`."""
    started, progress = started or time.perf_counter(), progress or Progress()
    out = out.expanduser() if out else None
    check_start(settings, out, overwrite)
    setup = set_up(settings, progress, **parts)
    for warning in setup.warnings:
        progress.say(warning)
    folder = folders.claim_folder(out, setup.name, overwrite)
    if on_folder:
        on_folder(folder)
    summary = execute(setup, folder, progress, started, report)
    for warning in summary.warnings[len(setup.warnings) :]:
        progress.say(warning)
    return folder, summary


def check_start(settings: RunSettings, out: Path | None, overwrite: bool) -> None:
    """What can be refused before any time is spent."""
    folders.check_folder(out, overwrite)
    if settings.gui:
        require_display()
    if settings.sumo_options:
        parse_arguments(settings.sumo_options)  # a slip should not wait for a calibration
    if out and overwrite and out.is_dir():
        protect_inputs(out, _input_files(settings))


def _input_files(settings: RunSettings) -> Iterator[Path]:
    yield from settings.load_scenario().input_files
    yield from filter(None, [detector_file(settings)])
    for option, value in parse_arguments(settings.sumo_options).items():
        if catalogue().is_input(option):
            yield from map(Path, split_list(value))


def execute(
    setup: Setup, folder: Path, progress: Progress, started: float, report: Reporter | None = None
) -> Summary:
    """Run into a claimed folder. However it ends, the summary says how and the tables are whole."""
    try:
        summary = _run_and_record(setup, folder, progress, started, report)
    except BaseException as error:
        message = None if isinstance(error, KeyboardInterrupt) else plugin_failure(error)
        fault = RunError(message) if message and not isinstance(error, PerimeterError) else error
        with suppress(OSError):
            folders.settle_folder(folder, fault)
        if fault is error:
            raise
        raise fault from error
    folders.settle_folder(folder)
    return summary


def _run_and_record(
    setup: Setup, folder: Path, progress: Progress, started: float, report: Reporter | None
) -> Summary:
    summary, recorder = _first_summary(setup), None
    results: dict[str, Any] = {}

    def so_far(**ending: Any) -> Summary:
        recorded: dict[str, Any] = _recorded(recorder) if recorder else {}
        current = summary.model_copy(update={**recorded, **results, **ending})
        current.save(folder)
        return current

    def save(status: str, message: str) -> Summary:
        (folder / RESERVE_FILE).unlink(missing_ok=True)
        return so_far(status=status, message=message, wall_s=time.perf_counter() - started)

    try:
        summary.save(folder)
        write_atomic(folder / RESERVE_FILE, os.urandom(RESERVE_BYTES))  # zeros would compress
        folders.write_network(folder, setup.perimeter, setup.model.inflow_share)
        setup.calibration.save(folder / "calibration.json")
        recorder = Recorder(folder, setup.model, setup.perimeter.streets.edge_ids, so_far)
        run = run_in_macro if setup.settings.plant == "macro" else run_in_sumo
        run(setup, folder, recorder, progress, results)
    except BaseException as error:
        results["complete"] = False
        with suppress(PerimeterError):  # the first summary stays, and the first fault is told
            save(*folders.fault_ending(error))
        raise
    locked_s = results.get("gridlock_time_s")
    ending = ("finished", "") if locked_s is None else ("gridlock", f"Gridlock at {locked_s:g} s.")
    if report and setup.settings.output.report:
        save(*ending)
        report(folder)
    return save(*ending)


def _first_summary(setup: Setup) -> Summary:
    """What stays on disk if the process is killed."""
    settings, trial = setup.settings, setup.trial
    resolved = {"control": setup.choice.settings.model_dump(mode="json")}
    return Summary(
        message="The run did not reach its end.",
        scenario=setup.case.name,
        controller=setup.choice.name,
        estimator=settings.estimation.estimator,
        plant=settings.plant,
        penetration=settings.penetration,
        seed=settings.seed,
        scale=settings.scale,
        signals="all" if setup.case.drives_all else "gates",
        sensors=sensors_of(settings, setup.case, setup.perimeter, setup.choice),
        settings=settings.model_dump(mode="json") | resolved,
        notes=(*setup.case.notes, *([trial.verdict] if trial and trial.kept else [])),
        warnings=setup.warnings,
        trial_level=(trial.kept or "native") if trial else None,
        version=__version__,
    )


def _recorded(recorder: Recorder) -> dict[str, Any]:
    """From the state once an interval. The plant's own totals replace these where it has them."""
    names = ("total_time_h", "region_time_h", "perimeter_delay_h", "waiting_to_enter_h")
    return dict(zip(names, recorder.hours.tolist(), strict=True)) | {
        "trips_unfinished": round(recorder.last.vehicles) if recorder.last else 0,
        "end_time_s": recorder.last.time_s if recorder.last else None,
        "solver_fallbacks": recorder.fallbacks,
        "decide_s": recorder.decide_s,
    }
