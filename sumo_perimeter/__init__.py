"""Perimeter control for SUMO from connected vehicles. Each name is imported when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sumo_perimeter.api.attach import attach, sumo_command
    from sumo_perimeter.api.calls import run, study
    from sumo_perimeter.api.load import load
    from sumo_perimeter.basics.arrays import Array, IntArray
    from sumo_perimeter.basics.errors import InputError, PerimeterError, RunError
    from sumo_perimeter.basics.options import Options
    from sumo_perimeter.control.base import Controller, SolveError
    from sumo_perimeter.control.metering import Meter
    from sumo_perimeter.control.mpc.deterministic import Mpc
    from sumo_perimeter.estimation.base import Estimator
    from sumo_perimeter.estimation.fused import FusedEstimator
    from sumo_perimeter.model.belief import Belief, Estimate, Estimates
    from sumo_perimeter.model.junctions import Approaches, Junctions
    from sumo_perimeter.model.plan import Plan
    from sumo_perimeter.results.run import RunResult
    from sumo_perimeter.workflows.study.result import StudyResult

__version__ = "0.7.0"

_HOMES = {
    "api.attach": ("attach", "sumo_command"),
    "api.calls": ("run", "study"),
    "api.load": ("load",),
    "basics.arrays": ("Array", "IntArray"),
    "basics.errors": ("InputError", "PerimeterError", "RunError"),
    "basics.options": ("Options",),
    "control.base": ("Controller", "SolveError"),
    "control.metering": ("Meter",),
    "control.mpc.deterministic": ("Mpc",),
    "estimation.base": ("Estimator",),
    "estimation.fused": ("FusedEstimator",),
    "model.belief": ("Belief", "Estimate", "Estimates"),
    "model.junctions": ("Approaches", "Junctions"),
    "model.plan": ("Plan",),
    "results.run": ("RunResult",),
    "workflows.study.result": ("StudyResult",),
}
__all__ = [
    "Approaches", "Array", "Belief", "Controller", "Estimate", "Estimates", "Estimator",
    "FusedEstimator", "InputError", "IntArray", "Junctions", "Meter", "Mpc", "Options",
    "PerimeterError", "Plan", "RunError", "RunResult", "SolveError", "StudyResult", "attach",
    "load", "run", "study", "sumo_command",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
