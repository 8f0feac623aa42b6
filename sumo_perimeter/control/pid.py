"""PID perimeter control."""

from functools import cached_property
from typing import ClassVar

from pydantic import Field

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.metering import Meter
from sumo_perimeter.control.pressure import InnerPressure
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.mfd import Mfd


class PidSettings(Options):
    """A gain is the vehicles admitted in one interval, for each vehicle of error."""

    set_point: float = Field(default=1.0, gt=0)  # share of the critical accumulation
    proportional: float = Field(default=0.3, ge=0)
    integral: float = Field(default=0.03, ge=0)
    derivative: float = Field(default=0.02, ge=0)


class Pid(Controller):
    """Regulates the total inflow about the one that would hold the region at its set point.

    Where all signals are driven, max-pressure runs the others: the usual two-layer scheme.
    """

    Settings = PidSettings
    trial_levels = {
        "splits-only": {"set_point": 100.0},
        "light": {"set_point": 1.3},
        "medium": {"set_point": 0.85},
        "firm": {"set_point": 0.6},
    }
    drives_all_signals = True
    meter: ClassVar[type[Meter]] = Meter
    _summed_error_veh = 0.0
    _last_error_veh: float | None = None

    @property
    def mfd(self) -> Mfd:
        return self.model.triangle

    @cached_property
    def _inner(self) -> InnerPressure:
        return InnerPressure(self.model)

    def decide(self, belief: Belief) -> Array:
        settings, model = self.settings, self.model
        target_veh = settings.set_point * self.mfd.critical_veh
        error = target_veh - belief.accumulation.mean
        change = 0.0 if self._last_error_veh is None else error - self._last_error_veh
        self._last_error_veh = error

        ungated_vph = belief.demand_vph.mean[0].sum()
        holding_vph = max(float(model.curve.completion_vph(target_veh) - ungated_vph), 0)
        correction_veh = (
            settings.proportional * error
            + settings.integral * (self._summed_error_veh + error)
            + settings.derivative * change
        )
        inflow_vph = holding_vph + correction_veh / model.layout.interval_h
        metered = self.meter(model, belief).admit(inflow_vph)
        # Anti-windup: an error that pushes the gates further past their limit is not summed.
        if metered.saturation * error <= 0:
            self._summed_error_veh += error
        return self._inner.beside(metered.green, belief)
