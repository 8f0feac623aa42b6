"""The unseen vehicles at the back of each queue, as a distribution of how many they are.

A mean alone would say that a queue has cleared when it has only half the time.
"""

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray

PARTS = 2  # of a vehicle in each lane: about one leaves in a second of green, so with little chance
LONGEST = 50  # parts


class UnseenQueues:
    """Unless stated, an array has the shape (lane group,)."""

    def __init__(self, lanes: Array) -> None:
        self._part_veh = lanes / PARTS
        self._chance = np.zeros((LONGEST, len(lanes)), np.float32)
        self._chance[0] = 1
        self._parts = np.arange(LONGEST, dtype=np.float32)

    @property
    def mean_veh(self) -> Array:
        return self._parts @ self._chance * self._part_veh

    @property
    def is_empty(self) -> Array:
        """The chance of that."""
        return self._chance[0]

    def step(self, arriving_veh: Array, capacity_veh: Array) -> Array:
        """One second. Returns the vehicles that leave."""
        chance = self._chance
        moved = chance[:-PARTS] * np.minimum(arriving_veh / (PARTS * self._part_veh), 1).astype("f")
        chance[:-PARTS] -= moved
        chance[PARTS:] += moved
        leaves = np.minimum(capacity_veh / self._part_veh, 1)
        left_veh = leaves * (1 - chance[0]) * self._part_veh
        moved = chance[1:] * leaves.astype("f")
        chance[1:] -= moved
        chance[:-1] += moved
        return left_veh

    def restart(self, lane_groups: IntArray, mean_veh: Array | float = 0.0) -> None:
        """With the few that have come since. Shapes: (restarted,)."""
        parts = np.minimum(mean_veh / self._part_veh[lane_groups], LONGEST - 2)
        self._chance[:, lane_groups] = np.maximum(1 - np.abs(self._parts[:, None] - parts), 0)

    def cap(self, lane_groups: IntArray, most_veh: Array) -> None:
        """A longer queue has been seen not to be there. Shapes: (capped,)."""
        chance = self._chance[:, lane_groups] + 1e-6 * (self._parts[:, None] == 0)
        chance *= self._parts[:, None] <= most_veh / self._part_veh[lane_groups]
        self._chance[:, lane_groups] = chance / chance.sum(axis=0)

    def weigh(self, if_empty: Array, if_not: Array) -> None:
        """Bayes' rule, with the likelihoods of what a detector has read."""
        chance = self._chance
        chance[[0, PARTS]] += 1e-3  # the model may be wrong
        chance[0] *= if_empty
        chance[1:] *= if_not.astype("f")
        chance /= chance.sum(axis=0)
