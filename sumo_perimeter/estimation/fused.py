"""The default estimator: every filter, each feeding the next."""

import numpy as np

from sumo_perimeter.estimation.accumulation import AccumulationFilter
from sumo_perimeter.estimation.base import Estimator, Knowledge
from sumo_perimeter.estimation.belief import Belief, Estimate, Estimates
from sumo_perimeter.estimation.census import Census
from sumo_perimeter.estimation.demand import DemandFilter
from sumo_perimeter.estimation.inner_queues import InnerQueueFilter
from sumo_perimeter.estimation.queues import QueueFilter
from sumo_perimeter.estimation.reports import Observation
from sumo_perimeter.estimation.shares import PenetrationFilter, ShareFilter
from sumo_perimeter.estimation.stays import StayFilter


class FusedEstimator(Estimator):
    def __init__(self, knowledge: Knowledge) -> None:
        super().__init__(knowledge)
        calibration, streets, layout = (
            knowledge.calibration,
            knowledge.streets,
            knowledge.model.layout,
        )
        density_vpm = np.array(calibration.streams.queue_density_vpm)
        room_m = streets.edge_length_m * streets.edge_lanes * streets.edge_inside
        limit_mps = float(np.average(streets.edge_speed_mps, weights=room_m + 1e-9))
        self._penetration = PenetrationFilter(density_vpm, layout.interval_s)
        self._demand = DemandFilter(calibration, layout)
        self._queues = QueueFilter(knowledge.model, density_vpm)
        self._accumulation = AccumulationFilter(calibration.speed, limit_mps)
        self._shares = ShareFilter(calibration)
        self._stays = StayFilter(streets, len(layout.stream_ids))
        inner = knowledge.model.inner
        self._inner = InnerQueueFilter(inner, streets.inner) if inner else None

    @property
    def penetration(self) -> float:
        return self.knowledge.penetration or self._penetration.penetration

    def update(self, census: Census, observation: Observation) -> None:
        self._penetration.update(census)
        self._shares.update(census)
        self._stays.update(census)
        penetration = self.penetration
        rates_vph = self._demand.update(census, penetration, self._accumulation.completion_vph)
        arrivals = Estimates(rates_vph[:-2], (rates_vph * self._demand.relative_sd)[:-2])
        behind = self._demand.arrived_within(census.queues.age_s)
        discharged = self._queues.update(census, observation, arrivals, behind, penetration)

        share = self.knowledge.model.inflow_share
        by_demand = rates_vph[-2:] * (1 - penetration) * census.elapsed_s / 3600
        ungated = float(by_demand.sum())
        turning = (share * (1 - share)) @ np.abs(discharged.mean)
        variance = share**2 @ discharged.sd**2 + turning + ungated
        inflow = Estimate(float(share @ discharged.mean) + ungated, float(variance) ** 0.5)
        self._accumulation.update(census, inflow, penetration)
        if self._inner:
            self._inner.update(census, np.append(share * discharged.mean, by_demand))

    def believe(self, time_s: float) -> Belief:
        self._accumulation.measure_speed(self.penetration)
        accumulation, completion_vph = (
            self._accumulation.estimate,
            self._accumulation.completion_vph,
        )
        forecast = self._demand.forecast(time_s, self.knowledge.horizon, completion_vph)
        inner_queue = drift_vph = None
        if self._inner:
            inner_queue = self._inner.estimate(self._accumulation.speed_mps(), self.penetration)
            drift_vph = self._inner.drift_vph
        return Belief(
            time_s=time_s,
            accumulation=accumulation,
            internal_share=self._shares.internal_share(accumulation.mean),
            queue=self._queues.left_over,
            lane_queue=self._queues.by_lane,
            outflow_share=self._shares.outflow_share,
            arrivals_vph=Estimates(forecast.mean[:, :-2], forecast.sd[:, :-2]),
            demand_vph=Estimates(forecast.mean[:, -2:], forecast.sd[:, -2:]),
            through_share=self._shares.through_share,
            penetration=self.penetration,
            completion_vph=self._accumulation.measured_completion_vph,
            relative_stay=self._stays.relative_stay,
            inner_queue=inner_queue,
            inner_drift_vph=drift_vph,
        )
