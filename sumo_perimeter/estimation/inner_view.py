"""What the street scale says about the inner lane groups, for users' own laws."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.belief import Estimates
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.street_model import inner_lane_groups


def inner_queue(model: Model, queue: Estimates) -> Estimates | None:
    """Shapes: (street group,) to (inner,)."""
    if model.inner is None or model.streets is None:
        return None
    inner = inner_lane_groups(model.streets, len(model.layout.lane_group_ids))
    return Estimates(queue.mean[inner], queue.sd[inner])


def relative_stay(model: Model, queue: Estimates | None, discharge_vph: Array) -> Array:
    """Each gate lane group's time at the inner signals, over the mean. Shape: (group,)."""
    gates = len(model.layout.lane_group_ids)
    if model.inner is None or queue is None or not gates:
        return np.ones(gates)
    cycles = 1 + queue.mean / np.maximum(model.inner.capacity_vph * model.layout.interval_h, 1)
    stay = 1 + model.inner.use[:gates] @ cycles
    usual = np.average(stay, weights=model.inflow_share * discharge_vph[:gates] + 1e-9)
    return np.where(model.layout.entering, stay / usual, 1)
