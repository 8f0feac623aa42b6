"""`run` and `study` for Python. They print nothing unless asked to."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.base import Controller
from sumo_perimeter.estimation.base import Estimator
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.files.cache import in_use
from sumo_perimeter.report import write_report
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.simulation.parts.from_python import python_settings
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.simulation.settings import sensing
from sumo_perimeter.workflows.run import run_once
from sumo_perimeter.workflows.study.design import read_design
from sumo_perimeter.workflows.study.result import StudyResult
from sumo_perimeter.workflows.study.run import run_study


@in_use()
def run(
    scenario: str | Path = "grid",
    controller: str | Path | type[Controller] | None = None,
    penetration: float | str | None = None,
    seed: int = 1,
    *,
    estimator: str | Path | type[Estimator] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    region: str | Path | None = None,
    scale: float | None = None,
    end_s: float | None = None,
    backend: str = "libsumo",
    gui: bool = False,
    plant: str = "sumo",
    sumo_options: Sequence[str] = (),
    report: bool = True,
    force: bool = False,
    verbose: bool = False,
    signals: str | None = None,
    detectors: str | Path | None = None,
    regions: int | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    day: str | None = None,
    calibration: str | Path | None = None,
    plan: str | None = None,
    reports: str | None = None,
    compare: str | Iterable[str] | None = None,
    until_clear: bool = False,
) -> RunResult:
    """One run, in this process. `settings` has the keys of `--set`.

    Unless the scenario file says otherwise, it is `mpc` at 10% and the scenario's own demand.
    `compare` lists the rivals, which run in other processes. By default there are none.
    """
    resolved, parts = python_settings(
        controller,
        estimator,
        {"output.report": report, **sensing(signals, detectors, reports), **(settings or {})},
        scenario=str(scenario),
        penetration=penetration,
        seed=seed,
        region=region,
        regions=regions,
        scale=scale,
        end_s=end_s,
        until_clear=until_clear,
        backend=backend,
        gui=gui,
        plant=plant,
        sumo_options=sumo_options,
        day=day,
        plan=plan,
        calibration=calibration,
    )
    folder, progress = None if out is None else Path(out), Progress(print if verbose else None)
    parts |= {"report": write_report, "jobs": jobs, "scheduler": scheduler, "compare": compare}
    return RunResult(*run_once(resolved, folder, force, progress, **parts))


@in_use()
def study(
    scenario: str | Path = "grid",
    controllers: Iterable[str | Path] | str | None = None,
    penetrations: Iterable[float | str] | float | str | None = None,
    seeds: Iterable[int] | int | str | None = None,
    *,
    scales: Iterable[float] | float | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    reference: str | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    region: str | Path | None = None,
    end_s: float | None = None,
    backend: str | None = None,
    plant: str | None = None,
    sumo_options: Sequence[str] | None = None,
    macro: bool | None = None,
    report: bool = True,
    verbose: bool = False,
    signals: str | None = None,
    detectors: str | Path | None = None,
    regions: int | str | None = None,
    day: str | None = None,
    calibration: str | Path | None = None,
    plan: str | None = None,
    reports: str | None = None,
) -> StudyResult:
    """A study, each run in a process of its own. `scenario` may be a study's TOML file.

    None stands for the file's value or the default. A failed run gives a warning.
    """
    if isinstance(controllers, Iterable) and not isinstance(controllers, str):
        controllers = [_spec(controller) for controller in controllers]
    design = read_design(
        scenario,
        controllers=controllers,
        penetrations=penetrations,
        seeds=seeds,
        scales=scales,
        variants=variants,
        reference=reference,
        settings={**sensing(signals, detectors, reports), **(settings or {})},
        region=region,
        regions=regions,
        end_s=end_s,
        backend=backend,
        plant=plant,
        sumo_options=sumo_options,
        day=day,
        plan=plan,
        calibration=calibration,
        macro=macro,
    )
    folder = None if out is None else Path(out)
    with Engine(Progress(print if verbose else None), jobs, scheduler) as engine:
        result = run_study(design, folder, engine, write_report if report else None)
    if failures := result.failures():
        warnings.warn(failures, stacklevel=2)
    return result


def _spec(controller: object) -> str:
    if isinstance(controller, type):
        raise InputError(
            f"{controller.__name__}: a study's runs have processes of their own, which cannot see "
            "this class. Save it in a .py file, and give that file's path."
        )
    return str(controller)
