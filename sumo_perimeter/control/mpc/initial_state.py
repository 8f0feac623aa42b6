"""From a belief to the state that the LP plans from: its mean, or samples of it."""

from dataclasses import replace

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.mpc.street_flow import InitialState
from sumo_perimeter.control.sampling import over_horizon
from sumo_perimeter.model.belief import Belief, Estimates, StreetBelief
from sumo_perimeter.model.model import Model

CAPACITY_SD = 0.07  # of a lane group's capacity today, against the estimate
LONGEST_DOUBT_VEH = 4.0  # s.d. beyond which a queue is long anyway


def dimensions(lane_groups: int) -> int:
    """How many errors a sample has."""
    return 2 + 3 * lane_groups


def initial_state(model: Model, belief: Belief, horizon: int, scores: Array) -> InitialState:
    """`scores` are standard normal errors, or a row of zeros. Shape: (sample, dimension)."""
    streets, interval_h = _street_belief(model, belief), model.layout.interval_h
    region, (queue, entries, capacity) = scores[:, :2].T, np.split(scores[:, 2:], 3, axis=1)

    def forecast(flow_vph: Estimates, errors: Array) -> Array:
        """An error in an estimated rate lasts through the horizon."""
        mean, sd = (over_horizon(each, horizon)[:, None] for each in (flow_vph.mean, flow_vph.sd))
        return np.maximum(mean + sd * errors, 0) * interval_h

    regions = [seen for _, seen in model.by_region(belief)]
    n = np.array([(each.accumulation.mean, each.accumulation.sd) for each in regions])
    return InitialState(
        accumulation=np.maximum(n[:, :1] + n[:, 1:] * region[0], 0),
        ungated=np.array(
            [forecast(each.demand_vph, region[1][:, None]).sum(axis=-1).T for each in regions]
        ),
        queue=np.maximum(streets.queue.mean + streets.queue.sd * queue, 0),
        entries=forecast(streets.entries_vph, entries),
        queue_variance=np.minimum(streets.queue.sd, LONGEST_DOUBT_VEH) ** 2 * (len(scores) == 1),
        last_discharge=streets.discharge_vph * interval_h,
        efficiency=streets.efficiency * (1 + CAPACITY_SD * capacity),
    )


def _street_belief(model: Model, belief: Belief) -> StreetBelief:
    """The gates' queues are always `belief.queue`, which a user's estimator may have changed."""
    streets, gates = belief.streets, len(model.layout.lane_group_ids)
    if streets is None or model.streets is None:
        return StreetBelief(belief.queue, belief.arrivals_vph, np.zeros(gates), np.ones(gates))
    queue = Estimates(
        np.append(belief.queue.mean, streets.queue.mean[gates:]),
        np.append(belief.queue.sd, streets.queue.sd[gates:]),
    )
    return replace(streets, queue=queue)
