"""How fast each stream's queue moves today, against its calibrated capacity.

A connected vehicle in a queue moves up one place for each vehicle that crosses the stop line. So
it measures what a turn that gives way, or a full road beyond, leaves of the green.
"""

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.tracking.census import Progress

MEMORY_S = 600
PRIOR_VEH = 25.0  # the calibration weighs as much as this many places moved
USED_TO_CROSS = 0.3  # of a round's capacity, by a vehicle that crosses in it
LEAST, MOST = 0.2, 2.0


class PaceFilter:
    """Shapes: (street stream,)."""

    def __init__(self, density_vpm: Array) -> None:
        self._density_vpm = density_vpm
        self._moved_veh, self._offered_veh = np.zeros((2, len(density_vpm)))

    def update(self, progress: Progress, capacity: Array, elapsed_s: float) -> None:
        """`capacity` is what the model offered since the round before, in vehicles."""
        kept = np.exp(-elapsed_s / MEMORY_S)
        # Vehicles in one queue all tell the same.
        weight = 1 / np.maximum(progress.stayed + progress.crossed, 1)
        moved = progress.moved_m * self._density_vpm + progress.crossed
        offered = capacity * (progress.stayed + progress.crossed * USED_TO_CROSS)
        self._moved_veh = kept * self._moved_veh + weight * moved
        self._offered_veh = kept * self._offered_veh + weight * offered

    def count(self, vehicles: Array, capacity: Array, saturated: BoolArray) -> None:
        """What loop detectors saw cross from a standing queue."""
        self._moved_veh += vehicles * saturated
        self._offered_veh += capacity * saturated

    @property
    def efficiency(self) -> Array:
        return ((self._moved_veh + PRIOR_VEH) / (self._offered_veh + PRIOR_VEH)).clip(LEAST, MOST)
