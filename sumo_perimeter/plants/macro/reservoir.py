"""One region of the macroscopic plant: the paper's equations for n11 and n12."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.plants.macro.case import MacroCase

GRIDLOCK_FLOW = 0.05  # of the capacity, past the critical accumulation


class Reservoir:
    """In each interval, call `complete` and then `exchange`. Flows are vehicles in the last one."""

    def __init__(self, case: MacroCase) -> None:
        self.case = case
        self.n11, self.n12 = case.initial_n11, case.initial_n12
        self.admitted = self.left = self.started = self.ended = self._at_the_edge = 0.0

    def complete(self, scatter: float) -> Array:
        """G(n) C / n of its vehicles reach their goal. Returns those at its exits, (group,)."""
        accumulation = self.n11 + self.n12
        flow_vph = self.case.completion_vph(accumulation) * scatter
        share = min(flow_vph * self.case.model.layout.interval_h / max(accumulation, 1e-12), 1.0)
        self.ended, self._at_the_edge = share * self.n11, share * self.n12
        return self.at_exits(self._at_the_edge)

    def exchange(self, discharge: Array, interval: int) -> None:
        case, model, layout = self.case, self.case.model, self.case.model.layout
        demand = case.demand_from(interval, 1)[1][0] * layout.interval_h
        ungated = max(1 - float(case.outflow_share @ layout.leaving), 0) * self._at_the_edge
        gated = float(model.crossing_share * layout.leaving @ discharge)
        self.admitted, self.started = float(model.inflow_share @ discharge), float(demand.sum())
        self.left = min(gated + ungated, self._at_the_edge)
        self.n11 += float(demand[0]) + (1 - case.through_share) * self.admitted - self.ended
        self.n12 += float(demand[1]) + case.through_share * self.admitted - self.left

    def at_exits(self, outflow: float) -> Array:
        """Each exit's part, with those in its lanes who stay inside. Shape: (group,)."""
        crossing = self.case.model.crossing_share
        leavers = outflow * self.case.outflow_share * self.case.model.layout.leaving
        return np.divide(leavers, crossing, out=np.zeros_like(leavers), where=crossing > 0)

    @property
    def jammed(self) -> bool:
        accumulation, curve = self.n11 + self.n12, self.case.model.curve
        stalled = self.case.completion_vph(accumulation) < GRIDLOCK_FLOW * curve.capacity_vph
        return stalled and accumulation > curve.critical_veh
