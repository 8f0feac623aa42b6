"""The default estimator: every filter, each feeding the next."""

import numpy as np

from sumo_perimeter.estimation.accumulation import NO_EXITS, AccumulationFilter, Exits
from sumo_perimeter.estimation.base import Estimator, Knowledge
from sumo_perimeter.estimation.demand import DemandFilter
from sumo_perimeter.estimation.inner_view import inner_queue, relative_stay
from sumo_perimeter.estimation.loops import Counted, LoopWatch
from sumo_perimeter.estimation.queues import QueueFilter
from sumo_perimeter.estimation.shares import PenetrationFilter, ShareFilter
from sumo_perimeter.model.belief import Belief, Estimate, Estimates, StreetBelief
from sumo_perimeter.model.reports import Observation
from sumo_perimeter.tracking.census import Census

NEXT_TO_NONE = 1e-4  # stands for a penetration of 0, which the filters divide by
MOST_COUNTED = 0.95


class FusedEstimator(Estimator):
    def __init__(self, knowledge: Knowledge) -> None:
        super().__init__(knowledge)
        calibration, streets, model = knowledge.calibration, knowledge.streets, knowledge.model
        assert calibration.streets is not None and model.streets is not None
        layout, density_vpm = model.layout, np.array(calibration.streams.queue_density_vpm)
        room_m = streets.edge_length_m * streets.edge_lanes * streets.edge_inside
        limit_mps = float(np.average(streets.edge_speed_mps, weights=room_m + 1e-9))
        self._penetration = PenetrationFilter(density_vpm, layout.interval_s)
        self._demand = DemandFilter(calibration, calibration.streets, layout)
        self._queues = QueueFilter(
            model, model.streets, np.array(calibration.streets.queue_density_vpm)
        )
        self._accumulation = AccumulationFilter(calibration.speed, limit_mps)
        self._shares = ShareFilter(calibration)
        self._loops = (
            LoopWatch(knowledge.loops, len(model.streets.inside)) if knowledge.loops else None
        )
        self._exit_share = model.crossing_share * layout.leaving
        self._exits_per_completion = self._exit_share * calibration.streams.arrivals_per_completion

    @property
    def penetration(self) -> float:
        told = self.knowledge.penetration
        return self._penetration.penetration if told is None else told or NEXT_TO_NONE

    def update(self, census: Census, observation: Observation) -> None:
        self._penetration.update(census)
        self._shares.update(census)
        counted = self._read_loops(census, observation)
        penetration, completion_vph = self.penetration, self._accumulation.completion_vph
        rates_vph = self._demand.update(census, penetration, completion_vph)
        columns = self._demand.entries
        entries = Estimates(rates_vph[columns], (rates_vph * self._demand.relative_sd)[columns])
        discharged = self._queues.update(census, observation, entries, penetration, counted)

        share = self.knowledge.model.inflow_share
        by_demand = rates_vph[self._demand.demand] * (1 - penetration) * census.elapsed_s / 3600
        ungated = float(by_demand.sum())
        turning = (share * (1 - share)) @ np.abs(discharged.mean)
        variance = share**2 @ discharged.sd**2 + turning + ungated
        inflow = Estimate(float(share @ discharged.mean) + ungated, float(variance) ** 0.5)
        exits = NO_EXITS
        if counted:
            known = counted.known[: len(share)]
            counted_share = min(float(self._exits_per_completion @ known), MOST_COUNTED)
            exits = Exits(float(self._exit_share * known @ discharged.mean), counted_share)
        self._accumulation.update(census, inflow, penetration, exits)

    def _read_loops(self, census: Census, observation: Observation) -> Counted | None:
        if self._loops is None or observation.loops is None:
            return None
        connected = census.streets.discharged
        counted = self._loops.update(observation.loops, connected, self._queues.arrived)
        self._penetration.count(float(connected @ counted.known), float(counted.vehicles.sum()))
        return counted

    def believe(self, time_s: float) -> Belief:
        self._accumulation.measure_speed(self.penetration)
        accumulation, completion_vph = (
            self._accumulation.estimate,
            self._accumulation.completion_vph,
        )
        forecast = self._demand.forecast(time_s, self.knowledge.horizon, completion_vph)
        arrivals, demand, entries = (
            Estimates(forecast.mean[:, columns], forecast.sd[:, columns])
            for columns in (self._demand.arrivals, self._demand.demand, self._demand.entries)
        )
        queues = self._queues
        streets = StreetBelief(
            queues.left_over, entries, queues.discharge_vph, queues.pace.efficiency
        )
        model, gates = self.knowledge.model, self._demand.arrivals
        inner = inner_queue(model, streets.queue)
        return Belief(
            time_s=time_s,
            accumulation=accumulation,
            internal_share=self._shares.internal_share(accumulation.mean),
            queue=Estimates(streets.queue.mean[gates], streets.queue.sd[gates]),
            lane_queue=self._queues.by_lane,
            outflow_share=self._shares.outflow_share,
            arrivals_vph=arrivals,
            demand_vph=demand,
            through_share=self._shares.through_share,
            penetration=self.penetration,
            completion_vph=self._accumulation.measured_completion_vph,
            relative_stay=relative_stay(model, inner, streets.discharge_vph),
            inner_queue=inner,
            inner_drift_vph=0 * inner.mean if inner else None,
            streets=streets,
        )
