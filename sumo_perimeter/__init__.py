"""Perimeter control for SUMO from connected vehicles. Each name is imported when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sumo_perimeter.api import run, study
    from sumo_perimeter.arrays import Array
    from sumo_perimeter.attachment import attach, sumo_command
    from sumo_perimeter.control.base import Controller, SolveError
    from sumo_perimeter.control.metering import Meter
    from sumo_perimeter.errors import InputError, PerimeterError, RunError
    from sumo_perimeter.estimation.base import Estimator
    from sumo_perimeter.estimation.belief import Belief, Estimate, Estimates
    from sumo_perimeter.estimation.fused import FusedEstimator
    from sumo_perimeter.options import Options
    from sumo_perimeter.results import RunResult, StudyResult, load

__version__ = "0.1.0"

_HOMES = {
    "api": ("run", "study"),
    "arrays": ("Array",),
    "attachment": ("attach", "sumo_command"),
    "control.base": ("Controller", "SolveError"),
    "control.metering": ("Meter",),
    "errors": ("InputError", "PerimeterError", "RunError"),
    "estimation.base": ("Estimator",),
    "estimation.belief": ("Belief", "Estimate", "Estimates"),
    "estimation.fused": ("FusedEstimator",),
    "options": ("Options",),
    "results": ("RunResult", "StudyResult", "load"),
}
__all__ = [
    "Array", "Belief", "Controller", "Estimate", "Estimates", "Estimator", "FusedEstimator",
    "InputError", "Meter", "Options", "PerimeterError", "RunError", "RunResult", "SolveError",
    "StudyResult", "attach", "load", "run", "study", "sumo_command",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
