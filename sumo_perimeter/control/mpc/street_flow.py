"""The street scale's store-and-forward model. Flows are in vehicles per control interval.

Arrivals are random, so a queue is carried as its mean and variance, and is cut off at zero.
"""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.normal import positive_part
from sumo_perimeter.model.street_model import StreetModel

ARRIVAL_VARIANCE = 0.7  # for each vehicle: the signals upstream smooth them a little
DISCHARGE_VARIANCE = 0.25  # from one green to the next
LASTING_SD = 0.25  # of the model's error in a flow, over its square root; it adds up with time
DISCOUNT = 0.85  # for each interval: the plan is made anew, so the near future counts most


@dataclass(frozen=True, eq=False)
class InitialState:
    """Samples of the state now, and of what will come."""

    accumulation: Array  # (region, sample)
    ungated: Array  # (region, sample, interval) the demand that no gate meters
    queue: Array  # (sample, street group)
    entries: Array  # (interval, sample, street group) from no signal
    queue_variance: Array  # (street group,) within each sample
    last_discharge: Array  # (street group,)
    efficiency: Array  # (sample, street group) of the calibration's capacities


@dataclass(frozen=True, eq=False)
class Trajectory:
    """What follows if one plan is kept. Shapes: (interval, sample, street group)."""

    arrivals: Array
    open_share: Array  # of the capacity, that the queues downstream leave
    slack: Array  # capacity that nobody uses
    capacity: Array  # that vehicles can reach, and use
    discharge: Array
    queue: Array  # at the interval's end

    def mean(self, values: Array) -> Array:
        """Of an array like these, over the samples and the horizon. Shape: (street group,)."""
        return interval_weights(len(values)) @ values.mean(axis=1)


def interval_weights(horizon: int) -> Array:
    weights = DISCOUNT ** np.arange(horizon)
    return weights / weights.sum()


def serve(queue: Array, variance: Array, surplus: Array, arrivals: Array) -> tuple[Array, Array]:
    """One interval of q' = max(0, q + surplus), where surplus is arrivals less capacity."""
    lasting = LASTING_SD * np.sqrt(arrivals + 0.5)
    sd = np.sqrt(
        (np.sqrt(variance) + lasting) ** 2 + ARRIVAL_VARIANCE * arrivals + DISCHARGE_VARIANCE
    )
    return positive_part(queue + surplus, sd)[:2]


def follow(streets: StreetModel, state: InitialState, capacity: Array, green: Array) -> Trajectory:
    """`capacity` is what `green` gives. Shapes: (street group,) and (stage,)."""
    queue, variance = state.queue, state.queue_variance + 0 * state.queue
    discharge = np.broadcast_to(state.last_discharge, queue.shape)
    intervals = []
    for entries in state.entries:
        open_share = state.efficiency * streets.open_share(queue + discharge / 2)
        waiting = queue + entries + streets.sent(discharge)
        slack = np.maximum(capacity * open_share - waiting, 0)
        usable = streets.permissive_turns.limit(capacity * open_share, slack, green)
        usable = streets.bays.limit(usable, queue)
        # About half of what a signal sends reaches the next one within the same interval.
        first_guess = np.minimum(waiting, usable)
        arrivals = entries + streets.sent((discharge + first_guess) / 2)
        left, variance = serve(queue, variance, arrivals - usable, arrivals)
        discharge = np.maximum(queue + arrivals - left, 0)
        queue = queue + arrivals - discharge
        intervals.append((arrivals, open_share, slack, usable, discharge, queue))
    return Trajectory(*map(np.array, zip(*intervals, strict=True)))
