"""What the loop detectors say of each street lane group, leaving out those that have died."""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, tally
from sumo_perimeter.model.reports import LoopMap, LoopReadings

MISCOUNT_SD = 0.05  # of a count
MISSED_CONNECTED, MISSED_EXPECTED = 3, 15  # vehicles: a loop that counts none is dead
UNDER_A_QUEUE, FREE = 0.5, 0.1  # occupancies
QUEUE_LOOP_FROM_M = 30.0  # nearer to the stop line, any vehicle at a red stands on it


@dataclass(frozen=True, eq=False)
class Counted:
    """Since the round before. Shapes: (street group,)."""

    known: BoolArray  # its stop line is counted
    vehicles: Array  # across it
    occupancy: Array  # the highest just before it; 1 if no loop lies there
    reaches_m: Array  # its queue is at least this long
    short_of_m: Array  # and shorter than this


class LoopWatch:
    def __init__(self, loops: LoopMap, lane_groups: int) -> None:
        self._loops, self._lane_groups = loops, lane_groups
        self._needed = tally(loops.lane_group[loops.counts], lane_groups)
        self._counted = np.ones(len(loops.ids))  # so far, and one to start with
        self._missed = np.zeros(len(loops.ids))  # 1 is proof enough

    def update(self, readings: LoopReadings, connected: Array, expected: Array) -> Counted:
        """`connected` have crossed, and the model sent `expected`. Shapes: (street group,)."""
        loops, lane_groups = self._loops, self._lane_groups
        # A loop is expected to see its usual part of what passes, so an unused lane is not dead.
        self._counted += readings.vehicles
        across = tally(loops.lane_group, lane_groups, self._counted * loops.counts)
        part = self._counted / np.maximum(across, 1)[loops.lane_group]
        missable = connected / MISSED_CONNECTED + expected / MISSED_EXPECTED
        passing = missable[loops.lane_group] * np.minimum(part, 1)
        stands = (readings.occupancy > UNDER_A_QUEUE) & (connected[loops.lane_group] == 0)
        self._missed += passing * ~stands
        self._missed[readings.vehicles > 0] = 0
        alive = self._missed < 1

        at_stop = loops.counts & alive
        known = tally(loops.lane_group[at_stop], lane_groups) == self._needed
        known &= (
            tally(loops.lane_group, lane_groups, loops.counts * (self._counted - 1)) > 0
        )  # has worked
        occupancy, reaches_m, open_m = np.zeros((3, lane_groups))
        near = alive & (loops.back_m > 0) & (loops.back_m <= QUEUE_LOOP_FROM_M)
        occupancy[:] = tally(loops.lane_group[near], lane_groups) == 0
        np.maximum.at(occupancy, loops.lane_group[near], readings.occupancy[near])
        far = alive & (self._counted > 1) & (loops.back_m > QUEUE_LOOP_FROM_M)
        covered = far & (readings.occupancy > UNDER_A_QUEUE)
        busy = far & (readings.occupancy > FREE)
        np.maximum.at(reaches_m, loops.lane_group[covered], loops.back_m[covered])
        np.maximum.at(open_m, loops.lane_group[busy], loops.back_m[busy])
        free = far & (loops.back_m > open_m[loops.lane_group])
        short_of_m = np.full(lane_groups, np.inf)
        np.minimum.at(short_of_m, loops.lane_group[free], loops.back_m[free])
        vehicles = tally(loops.lane_group[at_stop], lane_groups, readings.vehicles[at_stop])
        return Counted(known, vehicles * known, occupancy, reaches_m, short_of_m)
