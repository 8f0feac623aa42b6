"""Finds jams and gridlocks anywhere in the network, from how far each vehicle gets."""

from collections import defaultdict, deque
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.options import Options

LOOKS = 5  # within `after_s`
# In 600 s a queue at a held gate was measured to get further. One that teleports move does not.
STUCK_M = 50.0
FEWEST_VEHICLES = 10
LOCKED_SHARE, LOCKED_VEHICLES = 0.2, 100  # stuck: either will do, so a city's size hides nothing
HOPELESS_SHARE = 0.5
JAMMED_SHARE = 0.25
NEAR_CAPACITY = 0.9
FULL_OCCUPANCY = 0.3  # of an edge. Cars in a standing queue cover two thirds of their lane
SHORT_EDGE_M = 15.0  # it may be empty in the midst of a queue
MOST_JUNCTIONS, LEAST_LOST_H = 5, 1.0


class GridlockSettings(Options):
    after_s: float = Field(default=600, gt=0)  # of standstill
    stop: bool | None = None  # once it is hopeless. By default, only a run with no end
    clear_within_s: float = Field(default=3600, ge=0)  # past the end, for `until_clear`


class _Look(NamedTuple):
    time_s: float
    driven_m: dict[str, float]  # by each vehicle on the map
    teleports: int  # so far
    waiting_to_enter: int


class JamWatch:
    """Call `look` at each `due_s`.

    A vehicle is stuck if it has covered under STUCK_M in `after_s`. Many stuck vehicles are a
    gridlock if some queue's head is blocked too, which a signal that still serves it never is.
    """

    def __init__(self, sumo: Any, settings: GridlockSettings) -> None:
        self.gridlock_time_s: float | None = None  # when the first one began
        self.locked_share = 0.0  # of the vehicles on the map, those in a gridlock now
        self._sumo, self._vehicle = sumo, sumo.vehicle
        self._every_s, self.due_s = settings.after_s / LOOKS, sumo.simulation.getTime()
        self._looks: deque[_Look] = deque(maxlen=LOOKS + 1)
        self._mfd: list[tuple[int, float]] = []  # vehicles, and metres since the look before
        self._standing = 0
        self._lost_h: dict[str, float] = defaultdict(float)

    def look(self, time_s: float, teleports: int, waiting_to_enter: int) -> None:
        vehicle = self._vehicle
        odometers_m = {id_: vehicle.getDistance(id_) for id_ in vehicle.getIDList()}
        now = _Look(time_s, odometers_m, teleports, waiting_to_enter)
        self._looks.append(now)
        self.due_s = time_s + self._every_s
        if len(self._looks) == 1:
            return
        last = self._looks[-2]
        standing = [k for k in _within(STUCK_M, last, now) if not vehicle.isStopped(k)]
        self._standing = len(standing)
        self._blame(standing, (time_s - last.time_s) / 3600)
        driven_m = (max(m - last.driven_m.get(k, 0), 0) for k, m in now.driven_m.items())
        self._mfd.append((len(now.driven_m), sum(driven_m)))
        if len(self._looks) > LOOKS:
            self._judge(set(standing), self._looks[0], now)

    def is_jammed(self, under_way: int, waiting_to_enter: int) -> bool:
        held_up = min(self._standing + waiting_to_enter, under_way)
        return held_up >= max(FEWEST_VEHICLES, JAMMED_SHARE * under_way)

    @property
    def junctions(self) -> tuple[str, ...]:
        """At the heads of the standing queues, by the time that those have lost."""
        worst = sorted(self._lost_h, key=self._lost_h.__getitem__, reverse=True)[:MOST_JUNCTIONS]
        return tuple(junction for junction in worst if self._lost_h[junction] >= LEAST_LOST_H)

    @property
    def critical_veh(self) -> int | None:
        """The fewest on the map with which it carried nearly its most. An MFD's top is flat."""
        starts = range(max(len(self._mfd) - LOOKS, 0) + 1) if self._mfd else ()
        points = [np.mean(self._mfd[start : start + LOOKS], axis=0) for start in starts]
        enough_m = NEAR_CAPACITY * max((driven_m for _, driven_m in points), default=0)
        return min((round(n) for n, driven_m in points if driven_m >= enough_m), default=None)

    def _judge(self, standing: set[str], first: _Look, now: _Look) -> None:
        stuck = len(standing.intersection(_within(STUCK_M, first, now)))
        motionless, on_the_map = standing.intersection(_within(1.0, first, now)), len(now.driven_m)
        is_blocked = bool(motionless) or now.teleports > first.teleports
        many = max(FEWEST_VEHICLES, min(LOCKED_SHARE * on_the_map, LOCKED_VEHICLES))
        # A map that is blocked at its edge holds few vehicles.
        kept_out = min(first.waiting_to_enter, now.waiting_to_enter)
        driven_m = sum(metres for _, metres in self._mfd[-LOOKS:])
        is_frozen = driven_m < STUCK_M and stuck + kept_out >= FEWEST_VEHICLES
        is_locked = is_frozen or (is_blocked and stuck >= many)
        self.locked_share = 1.0 if is_frozen else stuck / on_the_map if is_locked else 0.0
        if is_locked and self.gridlock_time_s is None:
            self.gridlock_time_s = first.time_s

    def _blame(self, standing: list[str], elapsed_h: float) -> None:
        queues: dict[str, list[str]] = {}
        for id_ in standing:
            if (edge := self._vehicle.getRoadID(id_))[:1] not in ("", ":"):
                queues.setdefault(edge, []).append(id_)
        blocked_by = {edge: self._full_edge_ahead(queue) for edge, queue in queues.items()}
        for edge, queue in queues.items():
            passed = {edge}
            while (ahead := blocked_by[edge]) in queues and ahead not in passed:  # it may be a ring
                passed.add(edge := ahead)
            self._lost_h[self._sumo.edge.getToJunction(edge)] += len(queue) * elapsed_h

    def _full_edge_ahead(self, queue: list[str]) -> str:
        first = max(queue, key=self._vehicle.getLanePosition)
        for edge in self._vehicle.getRoute(first)[self._vehicle.getRouteIndex(first) + 1 :]:
            if self._sumo.lane.getLength(f"{edge}_0") >= SHORT_EDGE_M:
                return edge if self._sumo.edge.getLastStepOccupancy(edge) > FULL_OCCUPANCY else ""
        return ""


def _within(reach_m: float, early: _Look, late: _Look) -> list[str]:
    """The vehicles that have got no further between the two. An id may have been used again."""
    before = early.driven_m
    return [k for k, m in late.driven_m.items() if k in before and 0 <= m - before[k] < reach_m]
