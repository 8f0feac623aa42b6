"""Trips as passages over edges, and the flows and speeds that follow by Edie's definitions."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray, tally
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.scenario.survey import Trip
from sumo_perimeter.tracking.matched import MatchedTrip
from sumo_perimeter.tracking.queue_share import OVERSHOOT_M


@dataclass(frozen=True, eq=False)
class Passages:
    """Trip after trip, each in the order driven. Shapes: (passage,).

    The time of a passage includes the junction before its edge, as in SUMO's exit times.
    """

    trip: IntArray
    edge: IntArray
    enter_s: Array
    leave_s: Array
    driven: Array  # the part of the edge's length

    @cached_property
    def firsts(self) -> IntArray:
        """Each trip's first passage. Shape: (trip,)."""
        return np.flatnonzero(np.diff(self.trip, prepend=-1))

    def speeds_mps(self, length_m: Array) -> Array:
        """Distance over time; NaN where nobody drove. Shapes: (edge,)."""
        spent_s = tally(self.edge, len(length_m), self.leave_s - self.enter_s)
        driven_m = tally(self.edge, len(length_m), self.driven) * length_m
        return driven_m / np.where(spent_s > 0, spent_s, np.nan)

    def by_interval(self, amounts: Array, bounds_s: Array) -> Array:
        """Spreads each passage's amount over its time. Shapes: (passage,), (interval + 1,)."""
        spent_s = np.maximum(self.leave_s - self.enter_s, 1e-6)
        totals = [amounts @ np.clip((time_s - self.enter_s) / spent_s, 0, 1) for time_s in bounds_s]
        return np.diff(totals)


class PassageLog:
    """Gathers trips compactly, as a feed holds hundreds of thousands."""

    def __init__(self) -> None:
        self.trips = 0
        self._columns: list[array[Any]] = [array(kind) for kind in "iifff"]

    def add(self, edges: Sequence[int], times_s: Sequence[float], driven: Sequence[float]) -> None:
        """`times_s` holds the departure, and then when the trip left each edge."""
        columns = [self.trips] * len(edges), edges, times_s[:-1], times_s[1:], driven
        for kept, column in zip(self._columns, columns, strict=True):
            kept.fromlist(list(column))
        self.trips += 1

    def add_matched(self, trip: MatchedTrip) -> None:
        # Read a little beyond the stop line, so that a wait there belongs to the edge before it.
        left_s = np.interp(trip.ends_m + OVERSHOOT_M, trip.along_m, trip.time_s)
        seen_m = np.diff(np.clip(trip.along_m[[0, -1], None], trip.starts_m, trip.ends_m), axis=0)
        driven = seen_m[0] / np.maximum(trip.ends_m - trip.starts_m, 1e-6)
        self.add(trip.edges.tolist(), [trip.time_s[0], *left_s.tolist()], driven.tolist())

    def passages(self) -> Passages:
        """Ends the log."""
        return Passages(*map(np.asarray, self._columns))


def simulated_passages(trips: Iterable[Trip], graph: RoadGraph, end_s: float) -> Passages:
    log = PassageLog()
    for trip in trips:
        edges = [graph.index[edge] for edge in trip.edges[: len(trip.times_s)]]
        left = len(trip.times_s) - 1  # one edge fewer, if the run's end found it under way
        times_s, driven = [*trip.times_s, end_s], [*[1.0] * left, 0.5]
        log.add(edges, times_s[: len(edges) + 1], driven[: len(edges)])
    return log.passages()
