"""PID perimeter control."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.metering import MeteringLaw, merged
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.plan import Plan

MOST_COUPLED = 0.7  # of a region's inflow from another: more would make the gains explode


class PidSettings(Options):
    """A gain is the vehicles admitted in one interval, for each vehicle of error."""

    set_point: float = Field(default=1.0, gt=0)  # share of the critical accumulation
    proportional: float = Field(default=0.3, ge=0)
    integral: float = Field(default=0.03, ge=0)
    derivative: float = Field(default=0.02, ge=0)


class Pid(MeteringLaw):
    """Regulates the total inflow about the one that would hold the region at its set point.

    Where all signals are driven, max-pressure runs the others: the usual two-layer scheme.
    With several regions it is multivariable: what one keeps out stays in the region before it.
    """

    Settings = PidSettings
    trial_levels = {
        "medium": {"set_point": 0.85},
        "splits-only": {"set_point": 100.0},
        "light": {"set_point": 1.3},
        "firm": {"set_point": 0.6},
    }
    drives_all_signals = True
    _summed_error_veh: Array | float = 0.0
    _last_error_veh: Array | None = None

    def decide(self, belief: Belief) -> Plan:
        settings, layout = self.settings, self.model.layout
        models, beliefs = zip(*self.model.by_region(belief), strict=True)
        target_veh = settings.set_point * np.array(
            [self.mfd_of(own).critical_veh for own in models]
        )
        error = target_veh - [seen.accumulation.mean for seen in beliefs]
        change = 0.0 if self._last_error_veh is None else error - self._last_error_veh
        self._last_error_veh = error
        correction_veh = (
            settings.proportional * error
            + settings.integral * (self._summed_error_veh + error)
            + settings.derivative * change
        )
        correction_vph = _decoupled(correction_veh, models, belief) / layout.interval_h
        metered = [
            self.meter(own, seen).admit(_holding_vph(own, seen, target) + more_vph)
            for own, seen, target, more_vph in zip(
                models, beliefs, target_veh, correction_vph, strict=True
            )
        ]
        # Anti-windup: an error that pushes the gates further past their limit is not summed.
        self._summed_error_veh += error * (error * [each.saturation for each in metered] <= 0)
        return merged([each.plan for each in metered], models, -error / target_veh)


def _holding_vph(region: Model, belief: Belief, target_veh: float) -> float:
    """The gated inflow that keeps it at its set point."""
    return max(float(region.curve.completion_vph(target_veh) - belief.demand_vph.mean[0].sum()), 0)


def _decoupled(change_veh: Array, regions: Sequence[Model], belief: Belief) -> Array:
    """The changes of inflow that change the accumulations by this much. Shapes: (region,)."""
    inflow_vph = np.array([own.inflow_share * belief.arrivals_vph.mean[0] for own in regions])
    from_each = np.array([own.layout.inside for own in regions]) @ inflow_vph.T
    share = np.minimum(from_each / np.maximum(inflow_vph.sum(axis=1), 1e-9), MOST_COUPLED)
    return np.linalg.lstsq(np.eye(len(regions)) - share, change_veh)[0]
