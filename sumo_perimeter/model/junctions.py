"""What signals that answer each second know: of their junctions, their lights and their traffic.

Signals and lane groups are all those of the map, the gates' first. Times are in seconds.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.model.plan import Plan
from sumo_perimeter.model.reports import LoopReadings, Observation

FORESEEN_S = 11


@dataclass(frozen=True, eq=False)
class Junctions:
    """A signal's stages are numbered in its program's order. Those that it lacks serve nobody."""

    ids: tuple[str, ...]
    stages: IntArray  # (signal,) how many it has; 0 if it keeps its own program
    signal: IntArray  # (lane group,) in rising order
    approach: IntArray  # (lane group,) numbers the edges that they queue on
    gives_way: BoolArray  # (lane group,) it only turns, and on some green must find gaps
    service: Array  # (stage, lane group) share of its saturation flow, in that stage of its signal
    least_green_s: Array  # (stage, signal)
    intergreen_s: Array  # (stage, signal) after it

    @cached_property
    def _firsts(self) -> IntArray:
        return np.searchsorted(self.signal, np.arange(len(self.ids)))

    def sum_by_signal(self, values: Array) -> Array:
        """Shapes: (..., lane group) to (..., signal)."""
        return np.add.reduceat(values, self._firsts, axis=-1)

    def most_by_signal(self, values: Array) -> Array:
        """Shapes: (..., lane group) to (..., signal)."""
        return np.maximum.reduceat(values, self._firsts, axis=-1)


class Lights(NamedTuple):
    """Shapes: (signal,), but for `service`."""

    stage: IntArray  # that shows, or that its intergreen leads to; -1 if it runs its own program
    shown_s: Array  # for which that stage has shown; 0 in an intergreen
    may_end: BoolArray  # it has had its least green
    service: Array  # (lane group,) share of its saturation flow, in the second that has ended


class Requests(NamedTuple):
    """Buses and trams that are bound for a signal, with no stop before it. Shapes: (request,)."""

    signal: IntArray
    green: BoolArray  # (stage, request) the stages in which it may go
    away_s: Array
    riders: Array


class News(NamedTuple):
    """All that reaches the signals in one second."""

    time_s: float
    lights: Lights
    rounds: list[Observation]  # of connected vehicles
    loops: LoopReadings | None
    loops_s: float  # that their readings cover
    requests: Requests | None


@dataclass(frozen=True, eq=False)
class Approaches:
    """The believed traffic at every stop line. Unless stated, the shape is (lane group,)."""

    time_s: float
    lights: Lights
    queue_veh: Array  # expected
    queued: Array  # the chance that anybody is
    coming_veh: Array  # (second, lane group) expected at the stop line, for FORESEEN_S
    flow_vps: Array  # that its queue has now; 0 on red, or where it is seen to stand on green
    saturation_vps: Array
    storage_veh: Array
    waited_s: Array  # for which a queue has had no green that it could use
    room: Array  # in the streets that it feeds, from 0 where they are full to 1
    requests: Requests | None = None
    admitted: Array | float = 1.0  # 0 for a held entry that has used up its green


class Wishes(NamedTuple):
    stage: IntArray  # (signal,)
    held: BoolArray  # (lane group,) entries whose green is not to open


class Responder(Protocol):
    def follow(self, plan: Plan) -> None: ...

    def respond(self, news: News) -> Wishes: ...
