"""One vehicle's GPS points, and the trips that they hold."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray

FASTEST_MPS = 70.0
LONGEST_SILENCE_S = 300.0
PARKED_S, PARKED_WITHIN_M = 1200.0, 40.0  # a shorter stay may be a jam
MOST_STRAY_POINTS = 2  # in a row; with more, the vehicle has left the network

# Why points are left out, as the user reads it.
SURPLUS = "more than one in a second"
OFF_NETWORK = "off the network's roads"
JUMP = "an impossible jump"
PARKED = "parked"


@dataclass(frozen=True, eq=False)
class Trace:
    """In the order of time."""

    time_s: Array  # (point,)
    position_m: Array  # (point, 2)
    speed: Array  # (point,) in any unit, as only standing matters; NaN if not reported

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, points: slice | BoolArray | IntArray) -> "Trace":
        return Trace(self.time_s[points], self.position_m[points], self.speed[points])


def trips_in(trace: Trace, on_network: BoolArray, left_out: Counter[str]) -> Iterator[Trace]:
    """Cuts where the vehicle parks, falls silent or leaves the network. Counts what it drops."""
    first_in_second = np.diff(np.floor(trace.time_s), prepend=-np.inf) > 0
    left_out[SURPLUS] += int((~first_in_second).sum())
    trace, kept = trace[first_in_second], on_network[first_in_second]
    left_out[OFF_NETWORK] += int((~kept).sum())
    for reason, unwanted in ((JUMP, _jumps(trace)), (PARKED, _parked(trace))):
        left_out[reason] += int((kept & unwanted).sum())
        kept = kept & ~unwanted
    points = np.flatnonzero(kept)
    cuts = (np.diff(points) > MOST_STRAY_POINTS + 1) | (
        np.diff(trace.time_s[points]) > LONGEST_SILENCE_S
    )
    return (trace[part] for part in np.split(points, np.flatnonzero(cuts) + 1) if len(part))


def _jumps(trace: Trace) -> BoolArray:
    """Points that no vehicle could have both reached and left."""
    too_fast = np.hypot(*np.diff(trace.position_m, axis=0).T) > FASTEST_MPS * np.diff(trace.time_s)
    return np.append(False, too_fast) & np.append(too_fast, False)


def _parked(trace: Trace) -> BoolArray:
    time_s, count = trace.time_s, len(trace)
    stays = time_s + PARKED_S <= time_s[-1]
    for after_s in np.linspace(0, PARKED_S, 6)[1:] if stays.any() else ():
        later = np.minimum(np.searchsorted(time_s, time_s + after_s), count - 1)
        stays &= np.hypot(*(trace.position_m[later] - trace.position_m).T) < PARKED_WITHIN_M
    return time_s <= np.maximum.accumulate(np.where(stays, time_s + PARKED_S, -np.inf))
