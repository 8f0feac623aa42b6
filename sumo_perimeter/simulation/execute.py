"""Makes a run that has been set up, and keeps its folder whole however it ends."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sumo_perimeter import __version__
from sumo_perimeter.basics.errors import PerimeterError, RunError
from sumo_perimeter.files.plugins import plugin_failure
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.results import folder as folders
from sumo_perimeter.results.recorder import Recorder
from sumo_perimeter.results.replace import RESERVE_FILE
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.simulation.in_sumo import run_in_sumo
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.signal_config import sensors_of
from sumo_perimeter.simulation.progress import Progress

RESERVE_BYTES = 32_768  # held back, so that the summary can be written to a full disk


def execute(setup: Setup, folder: Path, progress: Progress, started: float) -> Summary:
    """Run into a claimed folder. However it ends, the summary says how and the tables are whole."""
    try:
        summary = _run_and_record(setup, folder, progress, started)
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


def _run_and_record(setup: Setup, folder: Path, progress: Progress, started: float) -> Summary:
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
        run: Callable[..., None] = run_in_sumo
        if setup.settings.plant == "macro":
            from sumo_perimeter.simulation.in_macro import run_in_macro as run
        run(setup, folder, recorder, progress, results)
    except BaseException as error:
        results["complete"] = False
        with suppress(PerimeterError):  # the first summary stays, and the first fault is told
            save(*folders.fault_ending(error))
        raise
    return save(results["status"], results["message"])


def totals_of(setup: Setup, scratch: Path, started: float) -> Summary:
    """The summary alone. In SUMO it lacks what only the truth can tell."""
    if setup.settings.plant == "macro":
        return execute(setup, scratch, Progress(), started)
    figures: dict[str, Any] = {}
    run_in_sumo(setup, scratch, None, Progress(), figures)
    figures["wall_s"] = time.perf_counter() - started
    return _first_summary(setup).model_copy(update=figures)


def _first_summary(setup: Setup) -> Summary:
    """What stays on disk if the process is killed."""
    settings, pilot = setup.settings, setup.pilot
    resolved = {"control": setup.choice.settings.model_dump(mode="json")}
    return Summary(
        message="The run did not reach its end.",
        scenario=setup.case.name,
        controller=setup.choice.name,
        estimator=settings.estimation.estimator,
        plant=settings.plant,
        penetration=settings.penetration,
        seed=settings.seed,
        scale=setup.scale,
        day=setup.case.day,
        plan=settings.plan,
        signals="all" if setup.signal_config.drives_all else "gates",
        sensors=sensors_of(settings, setup.case, setup.choice),
        settings=settings.model_dump(mode="json") | resolved,
        notes=(*setup.case.notes, *([pilot.verdict] if pilot and pilot.kept else [])),
        warnings=setup.warnings,
        trial_level=setup.arrangement.name if pilot and setup.arrangement else None,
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
