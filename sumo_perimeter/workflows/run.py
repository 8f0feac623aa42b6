"""One run, from its settings to its folder and its report."""

import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sumo_perimeter.control.registry import LAWS
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.verdict import pilot_harms
from sumo_perimeter.results import folder as folders
from sumo_perimeter.results.gains import RIVALS_FOLDER
from sumo_perimeter.results.replace import protect_inputs, run_files
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.sumo.options import catalogue, parse_arguments, split_list
from sumo_perimeter.simulation.execute import execute
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.setup import ESTIMATORS
from sumo_perimeter.simulation.parts.signal_config import detector_file
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.system.install import require_display
from sumo_perimeter.workflows.pilot import ready
from sumo_perimeter.workflows.rivals import parse_rivals, rivals_of, start_rivals

Reporter = Callable[[Path], object]  # writes the report of a finished folder


def run_once(
    settings: RunSettings,
    out: Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    started: float | None = None,
    on_folder: Callable[[Path], None] | None = None,
    report: Reporter | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    compare: str | Iterable[str] | None = None,
    **parts: Any,
) -> tuple[Path, Summary]:
    """`started` is the `time.perf_counter()` from which `wall_s` counts. `parts`: see `set_up`."""
    started, progress = started or time.perf_counter(), progress or Progress()
    out = out.expanduser() if out else None
    _check_start(settings, out, overwrite)
    names = parse_rivals(compare, settings)
    scratch = TemporaryDirectory(prefix="sumo-perimeter-")
    with scratch, Engine(progress, jobs, scheduler) as engine:
        setup = ready(settings, engine, **parts)
        rivals = rivals_of(names, setup, engine)
        for warning in setup.warnings:
            progress.say(warning)
        folder = folders.claim_folder(out, setup.name, overwrite)
        if on_folder:
            on_folder(folder)
        compared = start_rivals(rivals, setup, folder, Path(scratch.name), engine)
        summary = execute(setup, folder, progress, started)
        for warning in summary.warnings[len(setup.warnings) :]:
            progress.say(warning)
        _share(setup, folder, engine)
        summary = compared(summary)
    summary = summary.model_copy(update={"pilot_harms": tuple(pilot_harms(setup.pilot))})
    summary.save(folder)
    if report and settings.output.report:
        report(folder)
    summary = summary.model_copy(update={"wall_s": time.perf_counter() - started})
    summary.save(folder)
    return folder, summary


def _share(setup: Setup, folder: Path, engine: Engine) -> None:
    """With later comparisons. What a user's own class has read is not known in this process."""
    settings = setup.settings
    is_built_in = setup.choice.source.law.lower() in LAWS
    if is_built_in and settings.estimation.estimator in ESTIMATORS and not settings.gui:
        files = [path for path in run_files(folder) if path.name != RIVALS_FOLDER]
        engine.share(
            Job(Candidate.as_set_up(setup.choice.name, setup), settings.seed, folder), files
        )


def _check_start(settings: RunSettings, out: Path | None, overwrite: bool) -> None:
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
    yield from filter(None, [detector_file(settings), settings.calibration])
    for option, value in parse_arguments(settings.sumo_options).items():
        if catalogue().is_input(option):
            yield from map(Path, split_list(value))
