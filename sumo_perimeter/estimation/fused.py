"""The default estimator: every filter, each feeding the next."""

import numpy as np

from sumo_perimeter.estimation.accumulation import AccumulationFilter
from sumo_perimeter.estimation.base import Estimator, Knowledge
from sumo_perimeter.estimation.demand import DemandFilter
from sumo_perimeter.estimation.inner_view import inner_queue, relative_stay
from sumo_perimeter.estimation.queues import QueueFilter
from sumo_perimeter.estimation.shares import PenetrationFilter, ShareFilter
from sumo_perimeter.model.belief import Belief, Estimate, Estimates, StreetBelief
from sumo_perimeter.model.reports import Observation
from sumo_perimeter.tracking.census import Census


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

    @property
    def penetration(self) -> float:
        return self.knowledge.penetration or self._penetration.penetration

    def update(self, census: Census, observation: Observation) -> None:
        self._penetration.update(census)
        self._shares.update(census)
        penetration = self.penetration
        rates_vph = self._demand.update(census, penetration, self._accumulation.completion_vph)
        columns = self._demand.entries
        entries = Estimates(rates_vph[columns], (rates_vph * self._demand.relative_sd)[columns])
        discharged = self._queues.update(census, observation, entries, penetration)

        share = self.knowledge.model.inflow_share
        by_demand = rates_vph[self._demand.demand] * (1 - penetration) * census.elapsed_s / 3600
        ungated = float(by_demand.sum())
        turning = (share * (1 - share)) @ np.abs(discharged.mean)
        variance = share**2 @ discharged.sd**2 + turning + ungated
        inflow = Estimate(float(share @ discharged.mean) + ungated, float(variance) ** 0.5)
        self._accumulation.update(census, inflow, penetration)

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
