"""The paper's two-region equations and vertical queues, advanced one control interval at a time."""

import math
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.belief import Belief, Estimate, Estimates
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.plants.macro.case import MacroCase
from sumo_perimeter.plants.macro.noise import MacroSettings, Noise

GRIDLOCK_FLOW = 0.05  # of the capacity, past the critical accumulation
_STATE, _ARRIVALS, _DEMAND, _SCATTER = range(4)


@dataclass(frozen=True)
class Totals:
    """Counted as the paper's cost is: the state after each interval, times the interval."""

    region_time_h: float
    perimeter_delay_h: float
    trips_finished: float
    trips_unfinished: float

    @property
    def total_time_h(self) -> float:
        return self.region_time_h + self.perimeter_delay_h


class MacroPlant:
    """A plant whose `observe` is already a belief, with `horizon` intervals of forecast.

    Its random numbers follow from the seed and the interval, so every controller meets the same.
    It runs to the case's end even after a gridlock, so its totals are always whole.
    """

    def __init__(
        self,
        case: MacroCase,
        settings: MacroSettings | None = None,
        *,
        seed: int = 0,
        horizon: int = 1,
        penetration: float | None = None,
    ) -> None:
        self.case = case
        self.gridlocked = False
        self._noise = Noise.of(settings or MacroSettings(), penetration)
        self._seed, self._horizon = seed, horizon
        self._layout = layout = case.model.layout
        self._interval = 0
        self._n11, self._n12 = case.initial_n11, case.initial_n12
        # A stream that leaves holds what it last turned away. Those vehicles are still in n12.
        self._queue = np.zeros(len(layout.stream_ids))
        self._discharge = np.zeros(len(layout.stream_ids))
        self._green = np.full(len(layout.stage_gate), np.nan)
        self._inflow = self._outflow = self._ended = 0.0
        self._region_h = self._perimeter_h = self._trips_finished = 0.0

    @property
    def time_s(self) -> float:
        return self.case.begin_s + self._interval * self._layout.interval_s

    @property
    def finished(self) -> bool:
        return self.time_s >= self.case.end_s

    @property
    def totals(self) -> Totals:
        under_way = self._n11 + self._n12 + self._queued_outside()
        return Totals(self._region_h, self._perimeter_h, self._trips_finished, under_way)

    def advance(self, green: Array) -> None:
        case, model, layout = self.case, self.case.model, self._layout
        arrivals, demand = (
            flow_vph[0] * layout.interval_h for flow_vph in case.demand_from(self._interval, 1)
        )
        completing = self._completing_share()
        ended, at_the_edge = completing * self._n11, completing * self._n12

        waiting = np.where(layout.leaving, self._at_exits(at_the_edge), self._queue + arrivals)
        capacity = np.maximum(model.capacity_vph(green), 0) * layout.interval_h
        discharge = np.minimum(waiting, capacity)
        admitted = float(model.inflow_share @ discharge)
        ungated = max(1 - float(case.outflow_share @ layout.leaving), 0) * at_the_edge
        left = min(float(model.crossing_share * layout.leaving @ discharge) + ungated, at_the_edge)

        self._n11 += float(demand[0]) + (1 - case.through_share) * admitted - ended
        self._n12 += float(demand[1]) + case.through_share * admitted - left
        self._queue, self._discharge, self._green = waiting - discharge, discharge, green
        self._inflow, self._outflow, self._ended = admitted, left, ended
        self._interval += 1

        passed_by = float(discharge[~layout.leaving].sum()) - admitted
        self._trips_finished += ended + left + passed_by
        self._region_h += (self._n11 + self._n12) * layout.interval_h
        self._perimeter_h += self._queued_outside() * layout.interval_h
        self.gridlocked |= self._jammed()

    def observe(self) -> Belief:
        case, noise = self.case, self._noise
        state = np.concatenate([[self._n11, self._n12], self._queue])
        seen = noise.measure(state, self._rng(_STATE))
        accumulation, internal_share = _total_and_share(seen.mean[:2], seen.sd[:2])
        queue = Estimates(seen.mean[2:], seen.sd[2:])

        true_arrivals, true_demand = case.demand_from(self._interval, self._horizon)
        arrivals = noise.forecast(true_arrivals, self._rng(_ARRIVALS))
        completion_vph = float(case.model.curve.completion_vph(accumulation.mean))
        exits_vph = self._at_exits(completion_vph * (1 - internal_share.mean))
        return Belief(
            time_s=self.time_s,
            accumulation=accumulation,
            internal_share=internal_share,
            queue=queue,
            lane_queue=Estimates(self._by_lane(queue.mean), self._by_lane(queue.sd)),
            outflow_share=Estimates(case.outflow_share, np.zeros_like(case.outflow_share)),
            arrivals_vph=Estimates(
                arrivals.mean + exits_vph, arrivals.sd + noise.forecast_sd * exits_vph
            ),
            demand_vph=noise.forecast(true_demand, self._rng(_DEMAND)),
            through_share=case.through_share,
            penetration=noise.penetration or 1.0,
        )

    def truth(self) -> Truth:
        layout = self._layout
        return Truth(
            time_s=self.time_s,
            n11=self._n11,
            n12=self._n12,
            lane_queue_veh=self._by_lane(self._queue),
            waiting_to_enter_veh=0.0,
            vehicles=self.totals.trips_unfinished,
            inflow_vph=self._inflow / layout.interval_h,
            outflow_vph=self._outflow / layout.interval_h,
            completion_vph=(self._outflow + self._ended) / layout.interval_h,
            production_vkmph=math.nan,
            discharge_veh=self._discharge,
            served_s=self._green * layout.cycle_s[layout.stage_gate],
        )

    def _completing_share(self) -> float:
        """G(n) C / n with its scatter: the share of the region that reaches its goal now."""
        accumulation = self._n11 + self._n12
        flow_vph = self.case.completion_vph(accumulation) * self._noise.scatter(self._rng(_SCATTER))
        return min(flow_vph * self._layout.interval_h / max(accumulation, 1e-12), 1.0)

    def _at_exits(self, outflow: float) -> Array:
        """Each leaving stream's part, with those in its lanes who stay inside. Shape: (stream,)."""
        crossing = self.case.model.crossing_share
        leavers = outflow * self.case.outflow_share * self._layout.leaving
        return np.divide(leavers, crossing, out=np.zeros_like(leavers), where=crossing > 0)

    def _jammed(self) -> bool:
        accumulation, curve = self._n11 + self._n12, self.case.model.curve
        stalled = self.case.completion_vph(accumulation) < GRIDLOCK_FLOW * curve.capacity_vph
        return stalled and accumulation > curve.critical_veh

    def _queued_outside(self) -> float:
        return float(self._queue[~self._layout.leaving].sum())

    def _by_lane(self, by_stream: Array) -> Array:
        streams = self._layout.lane_stream
        return by_stream[streams] / self._layout.lane_count[streams]

    def _rng(self, purpose: int) -> np.random.Generator:
        lasts = self._noise.lasting_errors and purpose != _SCATTER
        return np.random.default_rng([self._seed, 0 if lasts else self._interval, purpose])


def _total_and_share(mean: Array, sd: Array) -> tuple[Estimate, Estimate]:
    """The accumulation and the OD split, from independent measurements of n11 and n12."""
    total = Estimate(float(mean.sum()), math.hypot(*sd))
    if total.mean < 1e-9:
        return total, Estimate(0.5, 0.0)
    share_sd = math.hypot(*(sd * mean[::-1])) / total.mean**2
    return total, Estimate(float(mean[0]) / total.mean, min(share_sd, 0.5))
