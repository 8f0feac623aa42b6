"""How each stream would answer to more traffic or less green, as a table for the LP.

Both act through one number, the stream's strain: the change in its arrivals less the change in its
capacity, in vehicles per interval, against the course that the last plan would take.
"""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.control.mpc_settings import MpcSettings
from sumo_perimeter.control.pieces import slopes_of
from sumo_perimeter.control.street_flow import Course, Situation, serve
from sumo_perimeter.control.street_model import StreetModel
from sumo_perimeter.normal import positive_part
from sumo_perimeter.control import knobs as K

_ROUND_THE_KNEE = np.array([-1.6, -0.7, 0.0, 0.7, 1.6, 3.5])  # in s.d. of an interval's arrivals


@dataclass(frozen=True, eq=False)
class Responses:
    """Means over the samples and the horizon. Shapes: (street stream, point)."""

    strain: Array  # rising, and one of them is 0
    cost: Array  # in vehicle-intervals for each interval
    held: Array  # vehicles more that the stream keeps back in each interval

    def held_at(self, strain: Array) -> Array:
        """Shapes: (street stream,)."""
        reached = np.clip(strain[:, None] - self.strain[:, :-1], 0, np.diff(self.strain))
        return self.held[:, 0] + (reached * slopes_of(self.strain, self.held)).sum(axis=1)


def interval_weights(horizon: int) -> Array:
    """The plan is made anew each interval, so the near future counts most."""
    weights = K.DISCOUNT ** np.arange(horizon)
    return weights / weights.sum()


def tabulate(
    streets: StreetModel, settings: MpcSettings, now: Situation, course: Course, anchors: Array, most_strain: Array
) -> Responses:
    """`anchors` are strains at which each table must be exact. Shape: (street stream, any)."""
    weights = interval_weights(len(course.queue))
    surplus = course.arrivals - course.capacity
    arrivals = weights @ course.arrivals.mean(axis=1)
    knee = -(weights @ surplus.mean(axis=1)) - now.queue.mean(axis=0) / len(weights)
    near = knee[:, None] + np.sqrt(arrivals + 1)[:, None] * _ROUND_THE_KNEE / 2
    near = np.minimum(near, most_strain[:, None])
    strain = np.sort(np.hstack([near, anchors, np.zeros((len(near), 1))]))

    queue = now.queue[..., None] + 0 * strain
    variance, cost, held = now.doubt[:, None] + 0 * queue, np.zeros_like(strain), np.zeros_like(strain)
    waiting = np.where(streets.inside, settings.region_weight, settings.perimeter_weight)
    blocking = settings.blocking_cost * ~streets.endless * np.where(streets.inside, 1, K.OUTSIDE)
    # At the end of red, a queue also holds that red's arrivals.
    room = streets.storage_veh * settings.free_share - K.PEAK * arrivals
    limits = np.maximum(room, 1 + 0.1 * streets.storage_veh)[:, None]
    for weight, extra, coming in zip(weights, surplus, course.arrivals, strict=True):
        before = queue
        queue, variance = serve(queue, variance, extra[..., None] + strain, coming[..., None])
        sd = np.sqrt(variance + 0.25)
        beyond = positive_part(queue - limits, sd)[0]
        beyond += K.SECOND * positive_part(queue - limits - K.GAP * streets.storage_veh[:, None], sd)[0]
        cost += weight * (waiting[:, None] * queue + blocking[:, None] * beyond).mean(axis=0)
        held += weight * (queue - before).mean(axis=0)
    unstrained = np.arange(len(strain)), np.abs(strain).argmin(axis=1)
    return Responses(strain, cost, held - held[unstrained][:, None])
