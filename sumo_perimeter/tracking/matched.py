"""A trace laid along its route."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray


@dataclass(frozen=True, eq=False)
class MatchedTrip:
    """Distances are along the route, junctions included."""

    edges: IntArray  # (edge,) numbers in the road graph; each leads on to the next
    starts_m: Array  # (edge,)
    ends_m: Array  # (edge,)
    time_s: Array  # (point,)
    along_m: Array  # (point,) never decreasing
    speed: Array  # (point,) as the trace has it


class RouteLine:
    """A route's edges, joined by straight lines across the junctions."""

    def __init__(self, shapes_m: Sequence[Array]) -> None:
        self._corners_m = np.concatenate(shapes_m)
        steps_m = np.diff(self._corners_m, axis=0)
        self._lengths_m = np.hypot(*steps_m.T)
        self._headings = steps_m / np.maximum(self._lengths_m, 1e-9)[:, None]
        self._along_m = np.append(0, np.cumsum(self._lengths_m))
        sizes = np.array([len(shape) for shape in shapes_m])
        self.starts_m = self._along_m[sizes.cumsum() - sizes]
        self.ends_m = self._along_m[sizes.cumsum() - 1]

    def nearest(self, point_m: Array, from_m: float, to_m: float) -> tuple[float, float]:
        """Within this stretch: how far along the nearest place is, and how far off the point."""
        first, last = self._piece(np.array([from_m, to_m]))
        pieces = slice(first, last + 1)
        apart_m, headings = point_m - self._corners_m[pieces], self._headings[pieces]
        ahead_m = np.minimum(np.maximum((apart_m * headings).sum(1), 0), self._lengths_m[pieces])
        off_m = np.hypot(*(apart_m - ahead_m[:, None] * headings).T)
        best = off_m.argmin()
        return float(self._along_m[first + best] + ahead_m[best]), float(off_m[best])

    def slid(self, points_m: Array, guess_m: Array) -> Array:
        """From a guess, along the line to the foot of each point. Shapes: (point, 2), (point,)."""
        for _ in range(3):
            piece = self._piece(guess_m)
            ahead_m = ((points_m - self._corners_m[piece]) * self._headings[piece]).sum(axis=1)
            guess_m = self._along_m[piece] + ahead_m
        return np.clip(guess_m, 0, self._along_m[-1])

    def _piece(self, along_m: Array) -> IntArray:
        return self._along_m[1:-1].searchsorted(along_m, "right")
