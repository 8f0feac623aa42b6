"""The probes' share of all vehicles, from the gaps between those that queue at signals.

Every place between a standing probe and its stop line holds a vehicle. Whether that one is a probe
does not depend on the first, so the share is the probes in those places over the places.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.network.roads import Roads
from sumo_perimeter.tracking.matched import MatchedTrip

SPACING_M = 7.0  # of standing vehicles: between small cars' 6 m and the 7.5 m of SUMO's default
SETBACK_M = 1.5  # of the first vehicle from the stop line
START_WAVE_MPS = 6.0  # backwards through a queue: one spacing in a little over a second
MOST_PLACES = 14  # ahead of a probe; further on, the queue may be moving already
SHORTEST_STOP_S = 10.0
LONGEST_PERIOD_S = 10.0  # rarer points do not show a stop
STANDING = 1.0  # in m/s or km/h alike
CREEP_MPS, CREEP_OVER_S = 0.6, 12.0  # standing, for a trace that has no speeds
OVERSHOOT_M = 5.0  # noise puts the first in a queue beyond its stop line
ENOUGH_PAIRS = 10_000  # to count; chance is then far smaller than the error of the spacing
_UNKNOWN = -1  # the next edge of a trace that ends


@dataclass(frozen=True)
class Share:
    value: float
    pairs: int  # of probes that were seen in one queue

    @property
    def interval(self) -> tuple[float, float]:
        """About 95%, of chance alone. An error in the spacing comes on top."""
        factor = math.exp(2 / math.sqrt(self.pairs))
        return self.value / factor, min(self.value * factor, 1)


class QueueShare:
    """Takes one day's trips in any order, and days one after another."""

    def __init__(self, roads: Roads, graph: RoadGraph) -> None:
        lanes: dict[tuple[int, int], set[str]] = defaultdict(set)
        for link in roads.links:
            if link.signal and link.road and link.lane.general:
                for onto in (graph.index[link.to_edge], _UNKNOWN):
                    lanes[graph.index[link.lane.edge], onto].add(link.lane.id)
        self._lanes = dict(lanes)  # by turn
        # By day and edge, six numbers to a stop; see `_tally`.
        self._stops: dict[tuple[int, int], array[float]] = defaultdict(lambda: array("d"))
        self._trips = 0

    def add(self, trip: MatchedTrip, day: int = 0) -> None:
        self._trips += 1
        time_s, edges = trip.time_s, [*trip.edges.tolist(), _UNKNOWN]
        standing = np.concatenate([[False], _standing(trip), [False]])
        padded_s = np.concatenate([time_s[:1], time_s, time_s[-1:]])
        for first, after in np.flatnonzero(np.diff(standing)).reshape(-1, 2).tolist():
            if np.diff(padded_s[first : after + 2]).max() > LONGEST_PERIOD_S:
                continue
            along_m = float(trip.along_m[(first + after - 1) // 2])
            k = int(trip.ends_m.searchsorted(along_m - OVERSHOOT_M))
            if tuple(edges[k : k + 2]) in self._lanes:
                begin_s, end_s = ((padded_s[n] + padded_s[n + 1]) / 2 for n in (first, after))
                queues = (
                    first > 0 and edges[k + 1] != _UNKNOWN
                )  # and is not parking, for all we know
                stop = self._trips, edges[k + 1], trip.ends_m[k] - along_m, begin_s, end_s, queues
                self._stops[day, edges[k]].extend(stop)

    def estimate(self) -> Share | None:
        """None until two probes have stood in one queue."""
        pairs: set[tuple[float, float]] = set()
        probes = places = 0.0
        for (_, edge), stops in self._stops.items():
            for own_probes, own_places, own_pairs in self._tally(edge, np.reshape(stops, (-1, 6))):
                probes, places = probes + own_probes, places + own_places
                if len(pairs) < ENOUGH_PAIRS:
                    pairs.update(own_pairs)
        return Share(min(probes / places, 1), len(pairs)) if pairs else None

    def _tally(
        self, edge: int, stops: Array
    ) -> Iterable[tuple[float, float, Iterable[tuple[float, float]]]]:
        """For each long stop: the probes ahead, the places ahead, and who stood with whom."""
        trip, onto, to_line_m, begin_s, end_s, queues = stops[stops[:, 3].argsort()].T
        turns, turn = np.unique(onto, return_inverse=True)
        lanes = [self._lanes[edge, int(each)] for each in turns]
        # The chance that a vehicle on the second turn stands in a lane of the first.
        shared = np.array([[len(own & other) / len(other) for other in lanes] for own in lanes])
        # On this clock the start wave reaches every place in a queue at once.
        from_s, to_s = (time_s - to_line_m / START_WAVE_MPS for time_s in (begin_s, end_s))
        longest_s = (end_s - begin_s).max() + MOST_PLACES * SPACING_M / START_WAVE_MPS + 1
        is_long = end_s - begin_s >= SHORTEST_STOP_S
        for k in np.flatnonzero(is_long & (queues > 0) & (to_line_m > SPACING_M)):
            near = slice(*begin_s.searchsorted([begin_s[k] - longest_s, end_s[k]]))
            places = min((to_line_m[k] - SETBACK_M) / SPACING_M, MOST_PLACES)
            ahead = (to_line_m[k] - to_line_m[near]) / SPACING_M
            when_s = (from_s[k] + to_s[k]) / 2
            there = (ahead > 0.5) & (ahead <= places + 0.5) & (trip[near] != trip[k])
            there &= (from_s[near] <= when_s) & (when_s < to_s[near])
            chance = shared[turn[k], turn[near]] * there
            pairs = product([trip[k]], trip[near][chance > 0])
            yield float(chance.sum()), float(places * len(lanes[turn[k]])), pairs


def _standing(trip: MatchedTrip) -> BoolArray:
    early_m, late_m = (
        np.interp(trip.time_s + side * CREEP_OVER_S / 2, trip.time_s, trip.along_m)
        for side in (-1, 1)
    )
    creeps = late_m - early_m < CREEP_MPS * CREEP_OVER_S
    return np.where(np.isnan(trip.speed), creeps, trip.speed < STANDING)
