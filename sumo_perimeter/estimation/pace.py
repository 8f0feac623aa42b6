"""How fast each lane group's queue moves today, against its calibrated capacity.

A connected vehicle in a queue moves up one place for each vehicle that crosses the stop line. So
it measures what a turn that gives way, or a blocked street, leaves of the green. Capacity can
collapse at once, so this is a hidden Markov filter over a few levels: one vehicle that stands
through a green outweighs all that went before.
"""

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.tracking.census import Progress

LEVELS = np.array([0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.87, 1, 1.15, 1.35, 1.6])
USUAL_SD, BLOCKED_CHANCE, BLOCKED_BELOW = 0.15, 0.03, 0.7  # of a level's logarithm; of a level
MEMORY_S = 600  # until the level is drawn anew
USED_TO_CROSS = 0.3  # of a round's capacity, by a vehicle that crosses in it
LEAST_VARIANCE, VARIANCE_PER_VEH, DEGREES_OF_FREEDOM = 2.0, 0.5, 8  # of an interval's places
PASSES_AN_OVERLOAD = 0.3  # odds that a vehicle is hardly delayed, though the capacity is too low

_USUAL, _BLOCKED = np.exp(-((np.log(LEVELS) / USUAL_SD) ** 2) / 2), LEVELS < BLOCKED_BELOW
_PRIOR = (1 - BLOCKED_CHANCE) * _USUAL / _USUAL.sum() + BLOCKED_CHANCE * _BLOCKED / _BLOCKED.sum()


class PaceFilter:
    """Shapes: (street group,)."""

    def __init__(self, density_vpm: Array, interval_s: float) -> None:
        self.efficiency = np.ones(len(density_vpm))
        self._density_vpm, self._interval_s = density_vpm, interval_s
        self._chance = np.tile(_PRIOR, (len(density_vpm), 1))  # (street group, level)
        self._moved_veh, self._offered_veh = np.zeros((2, len(density_vpm)))
        self._gathered_s = 0.0

    def update(self, progress: Progress, capacity: Array, elapsed_s: float) -> None:
        """`capacity` is what the model offered since the round before, in vehicles."""
        # Vehicles in one queue all tell the same.
        weight = 1 / np.maximum(progress.stayed + progress.crossed, 1)
        moved = progress.moved_m * self._density_vpm + progress.crossed
        self._moved_veh += weight * moved
        self._offered_veh += (
            weight * capacity * (progress.stayed + progress.crossed * USED_TO_CROSS)
        )
        self._gathered_s += elapsed_s
        # The back of a queue starts late, so only a whole cycle shows its pace.
        if self._gathered_s >= self._interval_s - 1:
            self._weigh()

    def count(self, vehicles: Array, capacity: Array, saturated: BoolArray) -> None:
        """What loop detectors saw cross from a standing queue."""
        self._moved_veh += vehicles * saturated
        self._offered_veh += capacity * saturated

    def rule_out(self, undelayed: BoolArray, needed: Array) -> None:
        """Where a vehicle crossed within a cycle, the level is likely at least the `needed` one."""
        self._chance[undelayed[:, None] & (needed[:, None] > LEVELS)] *= PASSES_AN_OVERLOAD

    def _weigh(self) -> None:
        offered, kept = self._offered_veh[:, None], np.exp(-self._gathered_s / MEMORY_S)
        squared = (self._moved_veh[:, None] - offered * LEVELS) ** 2
        squared /= LEAST_VARIANCE + VARIANCE_PER_VEH * offered
        likelihood = (1 + squared / DEGREES_OF_FREEDOM) ** -((DEGREES_OF_FREEDOM + 1) / 2)
        self._chance = (kept * self._chance + (1 - kept) * _PRIOR) * likelihood
        self._chance /= self._chance.sum(axis=1, keepdims=True)
        self.efficiency = self._chance @ LEVELS / (_PRIOR @ LEVELS)
        self._moved_veh[:] = self._offered_veh[:] = self._gathered_s = 0
