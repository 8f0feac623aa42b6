"""Running totals over the last rounds, to be read at a different time for each lane group."""

import numpy as np

from sumo_perimeter.basics.arrays import Array

ROUNDS_KEPT = 240
_ROUNDS = np.arange(ROUNDS_KEPT, dtype=float)


class Past:
    def __init__(self, lane_groups: int) -> None:
        self._times_s = np.full(ROUNDS_KEPT, -1e9)
        self._totals = np.zeros((ROUNDS_KEPT, lane_groups))
        self._lane_groups, self._newest = np.arange(lane_groups), 0

    def add(self, time_s: float, vehicles: Array) -> None:
        """Those since the round before."""
        total = self._totals[self._newest] + vehicles
        self._newest = (self._newest + 1) % ROUNDS_KEPT
        self._totals[self._newest] = total
        self._times_s[:-1], self._times_s[-1] = self._times_s[1:], time_s

    def within(self, age_s: Array) -> Array:
        """Each one's vehicles in its last `age_s` up to the newest round. Shapes: (group,)."""
        rounds = np.interp(self._times_s[-1] - age_s, self._times_s, _ROUNDS)
        early = np.minimum(rounds.astype(int), ROUNDS_KEPT - 2)
        cells = (early + (self._newest + 1)) * len(age_s) + self._lane_groups
        before = self._totals.take(cells, mode="wrap")
        after = self._totals.take(cells + len(age_s), mode="wrap")
        return self._totals[self._newest] - before - (rounds - early) * (after - before)
