"""What the loops at the stop lines say. One that has never read anything may be dead."""

from typing import NamedTuple

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, tally
from sumo_perimeter.model.reports import LoopMap, LoopReadings

FIRST_CAR_M = 10.0  # a loop further back is not under the first car of a queue
EMPTY, COVERED, STANDING = 0.05, 0.65, 0.98  # occupancies


class AtTheLine(NamedTuple):
    """Since the reading before. Shapes: (lane group,)."""

    is_empty: BoolArray  # every lane
    is_covered: BoolArray  # some lane
    stands: BoolArray  # covered all the time, while nobody was counted across
    is_counted: BoolArray
    vehicles: Array


class StopLines:
    def __init__(self, loops: LoopMap, lanes: Array) -> None:
        self._loops, self._lanes = loops, lanes
        self._is_near = (loops.back_m > 0) & (loops.back_m <= FIRST_CAR_M)
        self._has_read = np.zeros(len(loops.ids), bool)

    def read(self, readings: LoopReadings) -> AtTheLine:
        loops, occupancy = self._loops, readings.occupancy
        self._has_read |= (occupancy > 0) | (readings.vehicles > 0)

        def count(chosen: BoolArray) -> Array:
            return tally(loops.lane_group[chosen], len(self._lanes))

        near = self._is_near & self._has_read
        is_empty = (count(near) >= self._lanes) & (count(near & (occupancy > EMPTY)) == 0)
        is_counted = (count(loops.counts) > 0) & (count(loops.counts & ~self._has_read) == 0)
        vehicles = tally(loops.lane_group, len(self._lanes), readings.vehicles * loops.counts)
        stands = (count(near & (occupancy > STANDING)) >= self._lanes) & (vehicles == 0)
        is_covered = count(near & (occupancy > COVERED)) > 0
        return AtTheLine(is_empty, is_covered, stands, is_counted, vehicles)
