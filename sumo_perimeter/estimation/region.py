"""The filters of one region: its demand, its shares and its accumulation."""

from dataclasses import replace

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.estimation.accumulation import AccumulationFilter
from sumo_perimeter.estimation.demand import DemandFilter
from sumo_perimeter.estimation.loops import Counted
from sumo_perimeter.estimation.shares import ShareFilter
from sumo_perimeter.model.belief import Belief, Estimate, Estimates
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.model import Model
from sumo_perimeter.network.streets import Streets
from sumo_perimeter.tracking.census import Census

MOST_COUNTED = 0.95


class RegionFilter:
    """In each round, call `expect`, then update the queues, then call `conserve`."""

    def __init__(self, model: Model, streets: Streets, calibration: Calibration) -> None:
        assert calibration.streets is not None
        room_m = streets.edge_length_m * streets.edge_lanes * streets.edge_inside
        limit_mps = float(np.average(streets.edge_speed_mps, weights=room_m + 1e-9))
        self._demand = DemandFilter(calibration, calibration.streets, model.layout)
        self._accumulation = AccumulationFilter(calibration.speed, limit_mps)
        self._shares = ShareFilter(calibration)
        self._inflow_share = model.inflow_share
        history = calibration.history
        gated_vph = np.mean(history.arrivals_vph, axis=0) * model.inflow_share
        ungated_vph = np.mean(history.demand_vph, axis=0).sum()
        self._usual_entry_share = gated_vph / max(gated_vph.sum() + ungated_vph, 1e-9)

    def expect(self, census: Census, penetration: float) -> Estimates:
        """The rates at which vehicles join the street lane groups from no signal, in veh/h."""
        self._shares.update(census)
        demand, completion_vph = self._demand, self._accumulation.completion_vph
        rates_vph = demand.update(census, penetration, completion_vph)
        self._ungated = float(
            (rates_vph[demand.demand] * (1 - penetration) * census.elapsed_s / 3600).sum()
        )
        return Estimates(
            rates_vph[demand.entries], (rates_vph * demand.relative_sd)[demand.entries]
        )

    def conserve(
        self, census: Census, discharged: Estimates, penetration: float, counted: Counted | None
    ) -> None:
        """`discharged` is the unconnected vehicles that the gates let through. Shape: (group,)."""
        share = self._inflow_share
        turning = (share * (1 - share)) @ np.abs(discharged.mean)
        variance = share**2 @ discharged.sd**2 + turning + self._ungated
        inflow = Estimate(float(share @ discharged.mean) + self._ungated, float(variance) ** 0.5)
        seen = float(self._usual_entry_share @ counted.known[: len(share)]) if counted else 0.0
        self._accumulation.update(census, inflow, penetration, min(seen, MOST_COUNTED))

    def believe(
        self,
        time_s: float,
        horizon: int,
        penetration: Estimate,
        queue: Estimates,
        lane_queue: Estimates,
    ) -> tuple[Belief, Estimates]:
        """With the forecast of the street lane groups' entries. Call it once an interval."""
        demand, region = self._demand, self._accumulation
        region.measure_speed(penetration.mean)
        forecast = demand.forecast(time_s, horizon, region.completion_vph)
        arrivals_vph, demand_vph, entries_vph = (
            Estimates(forecast.mean[:, columns], forecast.sd[:, columns])
            for columns in (demand.arrivals, demand.demand, demand.entries)
        )
        belief = Belief(
            time_s=time_s,
            accumulation=region.estimate,
            internal_share=self._shares.internal_share(region.estimate.mean),
            queue=queue,
            lane_queue=lane_queue,
            outflow_share=self._shares.outflow_share,
            arrivals_vph=arrivals_vph,
            demand_vph=demand_vph,
            through_share=self._shares.through_share,
            penetration=penetration.mean,
            penetration_doubt=penetration.sd / penetration.mean,
            completion_vph=region.measured_completion_vph,
            day_level=demand.day_level,
        )
        return belief, entries_vph

    def usual_entries(self, census: Census) -> float:
        return self._demand.usual_entries(census)

    def later(self, belief: Belief, discharged: Array, late_s: float) -> Belief:
        """After `late_s` with no report, in which the gates passed this many. Shape: (group,)."""
        ungated_vph, was = belief.demand_vph.mean[0].sum(), belief.accumulation
        gained = self._inflow_share @ discharged
        gained += (ungated_vph - self._accumulation.completion_vph) * late_s / 3600
        return replace(belief, accumulation=Estimate(max(was.mean + float(gained), 0), was.sd))

    def with_onward(self, belief: Belief, usual_share: Array) -> Belief:
        return replace(belief, onward_veh=self._shares.onward_veh(belief.n12, usual_share))
