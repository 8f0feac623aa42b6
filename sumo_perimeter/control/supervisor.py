"""Stands between a control law and the signals, so that they always get a plan they can run."""

import time
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.control.base import Controller, Prediction, SolveError
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.model import Model


@dataclass(frozen=True, eq=False)
class Decision:
    green: Array  # (stage,) feasible
    decide_s: float
    fallback: bool
    prediction: Prediction | None


def safe_plan(model: Model, belief: Belief) -> Array:
    """The native plan; past the critical accumulation, with the stages that feed it held short."""
    layout = model.layout
    if belief.accumulation.mean < model.triangle.critical_veh:
        return layout.native_green
    inflow = model.inflow_share @ model.stage_capacity_vph
    feeds_least = inflow <= layout.least_at_its_gate(inflow)
    return layout.share_spare_green(layout.native_green * feeds_least)


class Supervisor:
    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self._green = controller.model.layout.native_green

    def decide(self, belief: Belief) -> Decision:
        controller, model = self.controller, self.controller.model
        started = time.perf_counter()
        try:
            green, fallback = self._checked(controller.decide(belief)), False
        except SolveError:
            green, fallback = safe_plan(model, belief), True
        prediction = None if fallback else controller.prediction
        self._green = model.layout.towards(self._green, model.layout.feasible(green))
        return Decision(self._green, time.perf_counter() - started, fallback, prediction)

    def _checked(self, answer: Array) -> Array:
        stages = len(self.controller.model.layout.stage_gate)
        try:
            green = np.asarray(answer, dtype=float)
        except (TypeError, ValueError):
            green = np.empty(0)
        if green.shape != (stages,) or not np.isfinite(green).all():
            raise RunError(
                f"{type(self.controller).__name__}.decide returned {answer!r:.60}. "
                f"Return {stages} finite green ratios, one for each stage."
            )
        return green
