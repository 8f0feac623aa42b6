"""From a belief to the state that the LP plans from: its mean, or samples of it."""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.mpc.region import Reservoir
from sumo_perimeter.control.sampling import over_horizon
from sumo_perimeter.model.belief import Belief, Estimates
from sumo_perimeter.model.model import Model

LONGEST_DOUBT_VEH = 4.0  # s.d. beyond which a queue is long anyway


@dataclass(frozen=True, eq=False)
class InitialState:
    """Samples of the state now, and of what will come. Flows are in vehicles per interval."""

    regions: list[Reservoir]
    queue: Array  # (sample, group)
    queue_variance: Array  # (group,) within each sample
    arrivals: Array  # (interval, sample, group)
    efficiency: Array  # (group,) what its green passes today, over the calibration's
    blocked_ahead: Array  # (sample, group) the blocked streets that an entry's vehicle will meet
    blocked_streets: Array  # (sample,) anywhere


def dimensions(model: Model) -> int:
    """How many errors a sample has."""
    streets = len(model.blocking.ids) if model.blocking else 0
    return 2 + len(model.layout.lane_group_ids) + streets


def initial_state(model: Model, belief: Belief, horizon: int, scores: Array) -> InitialState:
    """`scores` are standard normal errors, or a row of zeros. Shape: (sample, dimension)."""
    layout, gates = model.layout, len(model.layout.lane_group_ids)
    count, demand, queue, streets = np.split(scores, [1, 2, 2 + gates], axis=1)

    def forecast(flow_vph: Estimates) -> Array:
        """An error in the day's demand lasts through the horizon."""
        mean, sd = (over_horizon(each, horizon)[:, None] for each in (flow_vph.mean, flow_vph.sd))
        return np.maximum(mean + sd * demand, 0) * layout.interval_h

    def reservoir(own: Model, seen: Belief) -> Reservoir:
        start_veh = np.maximum(seen.accumulation.mean + seen.accumulation.sd * count[:, 0], 0)
        return Reservoir(own, start_veh, forecast(seen.demand_vph).sum(axis=-1).T)

    efficiency, blocked_ahead, blocked_streets = np.ones(gates), 0 * queue, np.zeros(len(scores))
    if model.streets and belief.streets:
        open_share = model.streets.open_share(belief.streets.queue.mean)
        efficiency = (belief.streets.efficiency * open_share)[:gates]
    if model.blocking and belief.blocked:
        blocked = np.maximum(belief.blocked.mean + belief.blocked.sd * streets, 0)
        blocked_ahead = model.blocking.ahead(blocked)
        blocked_streets = np.minimum(blocked, 1) @ model.blocking.weight
    return InitialState(
        regions=[reservoir(*each) for each in model.by_region(belief)],
        queue=np.maximum(belief.queue.mean + belief.queue.sd * queue, 0),
        queue_variance=np.minimum(belief.queue.sd, LONGEST_DOUBT_VEH) ** 2 * (len(scores) == 1),
        arrivals=forecast(belief.arrivals_vph),
        efficiency=efficiency,
        blocked_ahead=blocked_ahead,
        blocked_streets=blocked_streets,
    )
