"""What vehicles and loop detectors report. An estimator learns nothing else about the traffic."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray

PAST_THE_LINE_M = 4.0  # beyond its lane's end, a position is not just noise, and is in no queue


class Place(IntEnum):
    LANE = 0
    JUNCTION = 1  # past the end of the edge at its route index
    WAITING = 2  # due to depart, with no room on the network
    AWAY = 3  # parked, teleporting, or gone before it departed


@dataclass(frozen=True, eq=False)
class Reports:
    """One message from each reporting vehicle. Every array has the shape (report,).

    Vehicles are numbered in the order in which they first report.
    """

    time_s: float
    vehicle: IntArray
    place: IntArray  # Place
    lane_id: list[str]
    route_index: IntArray
    position_m: Array
    speed_mps: Array
    routes: dict[int, tuple[str, ...]]  # edge ids, for vehicles whose route is new or has changed
    finished: list[int]  # vehicles that have arrived since the last reports

    @classmethod
    def none(cls, time_s: float) -> "Reports":
        nobody = np.zeros(0, np.intp)
        return cls(time_s, nobody, nobody, [], nobody, np.zeros(0), np.zeros(0), {}, [])


@dataclass(frozen=True, eq=False)
class Points:
    """All that a GPS feed tells. A vehicle's number says nothing but that it is the same one."""

    time_s: float
    vehicle: IntArray  # (point,)
    position_m: Array  # (point, 2) on the network's map
    speed_mps: Array  # (point,)


@dataclass(frozen=True, eq=False)
class LoopMap:
    """Where the loop detectors lie. Shapes: (loop,)."""

    ids: tuple[str, ...]
    lane_group: IntArray  # the street lane group that queues over it
    back_m: Array  # from its stop line
    counts: BoolArray  # it is one of a set that every vehicle crosses just before the stop line


@dataclass(frozen=True, eq=False)
class LoopReadings:
    """Since the round before. Shapes: (loop,)."""

    vehicles: Array
    occupancy: Array  # from 0 to 1


@dataclass(frozen=True, eq=False)
class Observation:
    """A round of reports, and what the signals showed since the round before."""

    reports: Reports
    green_s: Array  # (group,)
    green_now: BoolArray  # (group,)
    # The same at every signal, the gates first. Shapes: (street group,).
    street_green_s: Array
    street_green_now: BoolArray
    loops: LoopReadings | None = None
    points: Points | None = None  # of a GPS feed, which sends no reports


@dataclass(frozen=True, eq=False)
class Received:
    """The rounds that have come in since the last decision: none, if all are delayed."""

    time_s: float
    rounds: list[Observation]
    # The signals are known at once: the rounds whose reports are still on their way, without them.
    unreported: tuple[Observation, ...] = ()
