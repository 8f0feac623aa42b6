"""The part of each queue that connected vehicles vouch for, and those that are yet to join it."""

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray, tally
from sumo_perimeter.estimation.each_second.sightings import Sightings
from sumo_perimeter.network.storage import JAM_SPACING_M

RING_S = 128  # the longest drive between two signals, and the oldest report of any use
BRAKING_MPS2 = 4.5  # SUMO's: nearer than this allows, a vehicle passes on yellow
HEADWAY_S = 1.3  # that a moving queue adds to its spacing, and that its start takes to each vehicle
STALL_S, STANDING_MPS = 4.0, 0.5  # one that stands so long after its turn to start is held up
MOST_GAPS = 4.0  # between two connected vehicles of one queue, in times the mean gap


class ConnectedQueues:
    """Unless stated, an array has the shape (lane group,)."""

    def __init__(self, lanes: Array, speed_mps: Array, density_vpm: Array) -> None:
        self._lanes, self._speed_mps, self._density_vpm = lanes, speed_mps, density_vpm
        self.queue_veh = np.zeros(len(lanes))  # up to its last connected vehicle
        self.unseen_share = np.zeros(len(lanes))  # of that
        self.stalled = np.zeros(len(lanes))  # share of those that should be moving by now
        # By second, round and round: who is due at the line, and the capacity offered so far.
        self._due_veh, self._offered_veh = np.zeros((2, RING_S, len(lanes)))
        self._second = 0

    def due_veh(self, ahead_s: IntArray) -> Array:
        """Shape: (second, lane group)."""
        return self._due_veh[(self._second + ahead_s) % RING_S]

    def step(self, capacity_veh: Array) -> Array:
        """One second. Returns the vehicles that leave."""
        self._second += 1
        now = self._second % RING_S
        self._offered_veh[now] = self._offered_veh[now - 1] + capacity_veh
        self.queue_veh += self._due_veh[now]
        self._due_veh[now] = 0
        left_veh = np.minimum(self.queue_veh, capacity_veh)
        self.queue_veh -= left_veh
        return left_veh

    def see(
        self, seen: Sightings, age_s: int, is_fresh: bool, green_s: Array, share: float
    ) -> IntArray:
        """Takes in a round of reports, and carries it up to the present.

        `green_s` is how long each green had lasted then, and `share` the penetration. Unless it
        `is_fresh`, only the queues are taken from it. Returns the lane groups whose queue a
        connected vehicle has newly joined, and is still in.
        """
        group, size = seen.lane_group, len(self._lanes)
        green_s = green_s[group]
        may_stop = (seen.away_m >= seen.speed_mps**2 / (2 * BRAKING_MPS2)) | (green_s <= 0)
        place, is_near_the_rest = self._places(seen, may_stop, share)
        queues = seen.has_stood & is_near_the_rest & may_stop

        then_veh = np.zeros(size)
        np.maximum.at(then_veh, group[queues], place[queues])
        self.unseen_share = (then_veh - tally(group[queues], size)) / np.maximum(then_veh, 1)
        offered_veh = self._offered_since(-age_s, slice(None))
        self.queue_veh = np.maximum(then_veh - offered_veh, 0)
        self._due_veh[:] = 0
        if is_fresh:
            self._expect(seen, ~seen.has_stood & may_stop, age_s)
            its_turn_s = STALL_S + HEADWAY_S * (place - 1) / self._lanes[group]
            should_move = queues & (green_s > its_turn_s)
            standing = tally(group[should_move & (seen.speed_mps < STANDING_MPS)], size)
            self.stalled = standing / np.maximum(tally(group[should_move], size), 1)
        return group[queues & seen.is_new & (place > offered_veh[group])]

    def _places(self, seen: Sightings, counts: BoolArray, share: float) -> tuple[Array, BoolArray]:
        """Each one's place in its queue, from 1, if it is in one. Shapes: (sighting,).

        One that stands far behind the others waits for something else, such as the next lane.
        """
        group, counted = seen.lane_group, np.cumsum(counts)
        first = np.searchsorted(group, group)
        rank = counted - counted[first] + counts[first]
        spread = JAM_SPACING_M / (JAM_SPACING_M + HEADWAY_S * seen.speed_mps)
        gap_veh = np.maximum(seen.away_m * self._density_vpm[group] * spread + 1 - rank, 0)
        slack_veh = 2 * self._lanes[group] + rank / 2
        is_near = (gap_veh - slack_veh) * share < MOST_GAPS * (1 - share)
        return rank + (1 - share) * gap_veh, is_near

    def _expect(self, seen: Sightings, driving: BoolArray, age_s: int) -> None:
        group = seen.lane_group[driving]
        mean_mps = (seen.speed_mps[driving] + self._speed_mps[group]) / 2
        due_s = (seen.away_m[driving] / mean_mps).astype(int) + 1 - age_s
        is_ahead = due_s > 0
        seconds = (self._second + np.minimum(due_s[is_ahead], RING_S - 1)) % RING_S
        np.add.at(self._due_veh, (seconds, group[is_ahead]), 1)
        if age_s:
            come = group[~is_ahead]
            waits = np.maximum(1 - self._offered_since(due_s[~is_ahead], come), 0)
            self.queue_veh += tally(come, len(self._lanes), waits)

    def _offered_since(self, from_now_s: int | IntArray, groups: slice | IntArray) -> Array:
        so_far, second = self._offered_veh, self._second
        return so_far[second % RING_S, groups] - so_far[(second + from_now_s) % RING_S, groups]
