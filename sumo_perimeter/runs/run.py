"""One run, from its settings to its folder."""

import time
from pathlib import Path
from typing import Any

from sumo_perimeter import __version__
from sumo_perimeter.errors import PerimeterError, RunError
from sumo_perimeter.files.plugins import plugin_failure
from sumo_perimeter.runs.folder import check_folder, claim_folder, write_network
from sumo_perimeter.runs.in_macro import run_in_macro
from sumo_perimeter.runs.in_sumo import run_in_sumo
from sumo_perimeter.runs.progress import Progress
from sumo_perimeter.runs.recorder import Recorder
from sumo_perimeter.runs.settings import RunSettings
from sumo_perimeter.runs.setup import Setup, set_up
from sumo_perimeter.runs.summary import Summary


def run_once(
    settings: RunSettings,
    out: Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    started: float | None = None,
) -> tuple[Path, Summary]:
    """`started` is the `time.perf_counter()` from which `wall_s` counts."""
    started, progress = started or time.perf_counter(), progress or Progress()
    check_folder(out, overwrite)
    setup = set_up(settings, progress.say)
    name = f"{setup.case.name}-{setup.choice.name}-p{100 * settings.penetration:g}-s{settings.seed}"
    folder = claim_folder(out, name, overwrite)
    return folder, execute(setup, folder, progress, started)


def execute(setup: Setup, folder: Path, progress: Progress, started: float) -> Summary:
    """Run into an empty folder. However it ends, the summary says how, and the tables are whole."""
    summary = _first_summary(setup)
    summary.save(folder)
    write_network(folder, setup.perimeter)
    setup.calibration.save(folder / "calibration.json")
    recorder = Recorder(folder, setup.model, setup.perimeter.streets.edge_ids)
    results: dict[str, Any] = {}

    def save(status: str, message: str) -> Summary:
        ending = {"status": status, "message": message, "wall_s": time.perf_counter() - started}
        final = Summary(**{**dict(summary), **_recorded(recorder), **results, **ending})
        final.save(folder)
        return final

    try:
        run = run_in_macro if setup.settings.plant == "macro" else run_in_sumo
        run(setup, folder, recorder, progress, results)
    except KeyboardInterrupt:
        save("interrupted", "The run was interrupted.")
        raise
    except Exception as error:
        plugin_message = plugin_failure(error)
        save("failed", plugin_message or str(error))
        if plugin_message and not isinstance(error, PerimeterError):
            raise RunError(plugin_message) from error
        raise
    locked_s = results.get("gridlock_time_s")
    ending = ("finished", "") if locked_s is None else ("gridlock", f"Gridlock at {locked_s:g} s.")
    if setup.settings.output.report:
        from sumo_perimeter.report.page import write_report

        save(*ending)
        write_report(folder)
    return save(*ending)


def _first_summary(setup: Setup) -> Summary:
    """What stays on disk if the process is killed."""
    settings = setup.settings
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
        settings=settings.model_dump(mode="json") | resolved,
        notes=setup.case.notes,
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
