"""What the street scale says about the inner lane groups, for users' own laws."""

from sumo_perimeter.model.belief import Estimates
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.street_model import inner_lane_groups


def inner_queue(model: Model, queue: Estimates) -> Estimates | None:
    """Shapes: (street group,) to (inner,)."""
    if model.inner is None or model.streets is None:
        return None
    inner = inner_lane_groups(model.streets, len(model.layout.lane_group_ids))
    return Estimates(queue.mean[inner], queue.sd[inner])
