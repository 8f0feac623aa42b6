"""Max-pressure control: cyclic at the gates, or stage by stage at every signal."""

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.base import Controller
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.junctions import Approaches, Junctions
from sumo_perimeter.model.plan import Plan


class MaxPressureSettings(Options):
    onset: float = Field(default=0.8, ge=0)  # share of the critical accumulation
    back_pressure: float = Field(default=4.0, ge=0)  # downstream load for each n_cr past the onset
    smoothing: float = Field(default=0.3, ge=0, lt=1)  # share of the last plan that is kept


class MaxPressure(Controller):
    """Splits each cycle in proportion to the stages' pressures.

    A group's pressure is its saturation flow times its load less the load downstream. A load is
    the green ratio that would clear the queue and the arrivals. The region is downstream of all
    who enter; the roads outside count as empty. While the region pushes back, an entry is
    held to what is left of its pressure.
    """

    Settings = MaxPressureSettings
    trial_levels = {
        "medium": {"onset": 0.6},
        "splits-only": {"onset": 100.0},
        "light": {"onset": 1.0},
        "firm": {"onset": 0.35},
    }
    drives_all_signals, stage_period_s = True, 10
    _green: Array | None = None

    def decide(self, belief: Belief) -> Plan:
        settings, model, layout = self.settings, self.model, self.model.layout
        fullness = belief.accumulation.mean / model.triangle.critical_veh
        downstream = settings.back_pressure * max(fullness - settings.onset, 0) * model.inflow_share
        waiting_vph = belief.queue.mean / layout.interval_h + belief.arrivals_vph.mean[0]
        by_lane_group = waiting_vph - model.fixed_capacity_vph - model.saturation_vph * downstream
        green = layout.in_proportion(np.maximum(by_lane_group, 0) @ layout.service)
        last = layout.native_green if self._green is None else self._green
        self._green = settings.smoothing * last + (1 - settings.smoothing) * green
        shown = model.shown_for(self._green, waiting_vph - model.saturation_vph * downstream)
        return Plan(self._green, np.where(downstream > 0, shown, 1.0))

    def choose_stages(self, junctions: Junctions, now: Approaches) -> IntArray:
        """Varaiya's law: each queue counts for itself, less those that its vehicles go on to."""
        assert self.model.streets is not None
        excess_veh = np.maximum(now.queue_veh - self.model.streets.turning @ now.queue_veh, 0)
        by_stage = junctions.service * now.saturation_vps * excess_veh * now.admitted
        pressure = junctions.sum_by_signal(by_stage)
        return np.where(pressure.any(axis=0), pressure.argmax(axis=0), now.lights.stage)
