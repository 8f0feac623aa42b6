"""The settings of a run whose controller or estimator may be a class of the caller's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.registry import ControllerChoice, ControllerFile
from sumo_perimeter.estimation.base import Estimator
from sumo_perimeter.files.validation import validate
from sumo_perimeter.simulation.settings import RunSettings, run_settings


def python_settings(
    controller: str | Path | type[Controller] | None,
    estimator: str | Path | type[Estimator] | None,
    overrides: Mapping[str, Any],
    **fields: Any,
) -> tuple[RunSettings, dict[str, Any]]:
    """As `run_settings`, with the parts that `set_up` need not look for."""
    if estimator is not None:
        overrides = {**overrides, "estimation.estimator": _name(estimator, Estimator)}
    name = None if controller is None else _name(controller, Controller)
    settings, choice = run_settings(overrides, controller=name, **fields), None
    if name and isinstance(controller, type):
        own = validate(controller.Settings, settings.control, f"The settings of {name}")
        choice = ControllerChoice(name, controller, own, ControllerFile(law=name))
    estimator_class = estimator if isinstance(estimator, type) else None
    return settings, {"choice": choice, "estimator_class": estimator_class}


def _name(part: object, base: type) -> str:
    if isinstance(part, str | Path):
        return str(part)
    if not (isinstance(part, type) and issubclass(part, base)):
        raise InputError(
            f"{part!r:.60} is not a name, a file or a subclass of sumo_perimeter.{base.__name__}. "
            "Give the class itself, not an instance."
        )
    if missing := getattr(part, "__abstractmethods__", ()):
        raise InputError(f"{part.__name__} lacks {' and '.join(sorted(missing))}. Define it.")
    return part.__name__
