"""How each lane group would answer to more traffic or less green, as a table for the LP.

Both act through one number, its perturbation: the change in its arrivals less the change
in its capacity, in vehicles per interval, against the trajectory that the last plan would take.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.normal import positive_part
from sumo_perimeter.control.lp.piecewise import slopes_of
from sumo_perimeter.control.mpc.settings import MpcSettings
from sumo_perimeter.control.mpc.street_flow import InitialState, Trajectory, interval_weights, serve
from sumo_perimeter.model.street_model import StreetModel

_ROUND_THE_KNEE = np.array([-0.8, -0.35, 0.0, 0.35, 0.8, 1.75])  # in s.d. of an interval's arrivals
NEARLY_FULL, NEARLY_FULL_WEIGHT = 0.3, 3.0  # of the storage beyond the free share; times the cost
OUTSIDE_WEIGHT = 0.25  # a queue outside the region blocks traffic, but starts no gridlock
CALM_WEIGHT = 0.1  # of the cost of blocking, where nothing spreads

Limit = tuple[Array, Array]  # a queue, and the cost of a vehicle beyond it; each (street group,)


@dataclass(frozen=True, eq=False)
class CostTables:
    """Means over the samples and the horizon. Shapes: (street group, point)."""

    perturbation: Array  # rising, and one of them is 0
    cost: Array  # in vehicle-intervals for each interval
    held: Array  # vehicles more that the lane group keeps back in each interval

    @cached_property
    def slopes(self) -> Array:
        """Of the costs, made convex. A piece with no width takes its neighbour's."""
        slopes, wide = slopes_of(self.perturbation, self.cost), np.diff(self.perturbation) > 1e-6
        first = slopes[np.arange(len(slopes)), wide.argmax(axis=1), None]
        return np.maximum.accumulate(np.where(wide, slopes, first), axis=1)

    def held_at(self, perturbation: Array) -> Array:
        """Shapes: (street group,)."""
        reached = np.clip(
            perturbation[:, None] - self.perturbation[:, :-1], 0, np.diff(self.perturbation)
        )
        return self.held[:, 0] + (reached * slopes_of(self.perturbation, self.held)).sum(axis=1)


def perturbation_points(
    now: InitialState, nominal: Trajectory, anchors: Array, most: Array
) -> Array:
    """Close together where it saturates. Shapes: (street group, any), (street group,)."""
    knee = nominal.mean(nominal.capacity - nominal.arrivals) - now.queue.mean(0) / len(
        nominal.queue
    )
    near = knee[:, None] + np.sqrt(nominal.mean(nominal.arrivals) + 1)[:, None] * _ROUND_THE_KNEE
    return np.sort(np.hstack([np.minimum(near, most[:, None]), anchors, 0 * anchors[:, :1]]))


def queue_limits(
    streets: StreetModel, settings: MpcSettings, arrivals: Array, risk: Array
) -> list[Limit]:
    """Waiting costs from the first vehicle on, and more as the queue nears the signal behind it."""
    storage = streets.storage_veh
    blocking = settings.blocking_cost * np.where(streets.inside, 1, OUTSIDE_WEIGHT)
    blocking *= ~streets.endless * np.maximum(risk, CALM_WEIGHT)
    # At the end of red, a queue also holds that red's arrivals.
    free = np.maximum(storage * settings.free_share - arrivals / 2, 1 + 0.1 * storage)
    return [(free, blocking), (free + NEARLY_FULL * storage, NEARLY_FULL_WEIGHT * blocking)]


def tabulate(
    now: InitialState, nominal: Trajectory, perturbation: Array, limits: list[Limit]
) -> CostTables:
    """Follows each lane group by itself at each perturbation."""
    queue = now.queue[..., None] + 0 * perturbation
    variance = now.queue_variance[:, None] + 0 * queue
    cost, held = np.zeros_like(perturbation), np.zeros_like(perturbation)
    surplus, weights = nominal.arrivals - nominal.capacity, interval_weights(len(nominal.queue))
    for weight, extra, arrivals in zip(weights, surplus, nominal.arrivals, strict=True):
        before = queue
        queue, variance = serve(
            queue, variance, extra[..., None] + perturbation, arrivals[..., None]
        )
        paid, sd = queue.copy(), np.sqrt(variance + 0.25)
        for limit, price in limits:
            paid += price[:, None] * positive_part(queue - limit[:, None], sd)[0]
        cost += weight * paid.mean(axis=0)
        held += weight * (queue - before).mean(axis=0)
    unperturbed = np.arange(len(perturbation)), np.abs(perturbation).argmin(axis=1)
    return CostTables(perturbation, cost, held - held[unperturbed][:, None])
