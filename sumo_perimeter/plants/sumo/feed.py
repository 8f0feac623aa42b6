"""Turns SUMO's vehicles into reports."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sumo_perimeter.model.reports import Place, Reports
from sumo_perimeter.network.roads import NOT_ROAD_TRAFFIC

# TraCI's numbers for lane, route index, position on the lane, speed and route id.
LANE, ROUTE_INDEX, POSITION, SPEED, ROUTE_ID = VARIABLES = (0x51, 0x69, 0x56, 0x40, 0x53)


@dataclass(slots=True)
class _Member:
    number: int
    route_id: str
    departed: bool = False


class Feed:
    """Reports of the road vehicles that `admits` accepts, and of no others."""

    def __init__(self, sumo: Any, admits: Callable[[str], bool]) -> None:
        self.newcomers: dict[int, str] = {}  # SUMO's ids of those first seen in the last round
        self._vehicle, self._admits = sumo.vehicle, admits
        self._members: dict[str, _Member] = {}
        self._others: set[str] = set()
        self._numbered = 0
        self._ids: dict[int, str] = {}
        self._routes: dict[int, tuple[str, ...]] = {}
        self._finished: list[int] = []

    def notice(self, departed: Iterable[str], arrived: Iterable[str]) -> list[str]:
        """Call it after every step of SUMO. Returns the members that have departed."""
        gone = set(arrived)
        started = [id_ for id_ in departed if id_ not in gone and self._is_member(id_)]
        for id_ in started:
            self._members[id_].departed = True
        self._others -= gone
        self._finished += sorted(
            self._members.pop(id_).number for id_ in gone & self._members.keys()
        )
        return started

    def read(
        self, time_s: float, states: Mapping[str, Mapping[int, Any]], pending: Iterable[str]
    ) -> Reports:
        """`states` holds VARIABLES for the members that are on the road."""
        waiting = {id_ for id_ in pending if id_ not in self._others and self._is_member(id_)}
        rows, lane_ids = [], []
        for id_, member in list(self._members.items()):
            state = states.get(id_)
            lane_id = state[LANE] if state else ""
            lane_ids.append(lane_id)
            if state and lane_id:
                if state[ROUTE_ID] != member.route_id:
                    member.route_id = state[ROUTE_ID]
                    self._routes[member.number] = tuple(self._vehicle.getRoute(id_))
                place = Place.JUNCTION if lane_id[0] == ":" else Place.LANE
                rows.append(
                    (member.number, place, state[ROUTE_INDEX], state[POSITION], state[SPEED])
                )
                continue
            rows.append((member.number, Place.WAITING if id_ in waiting else Place.AWAY, 0, 0, 0))
            if not member.departed and id_ not in waiting:  # SUMO gave up inserting it
                del self._members[id_]
        table = np.array(rows, dtype=float).reshape(-1, 5).T
        vehicle, place_, route_index = table[:3].astype(np.intp)
        routes, finished, self.newcomers = self._routes, self._finished, self._ids
        self._routes, self._finished, self._ids = {}, [], {}
        return Reports(
            time_s, vehicle, place_, lane_ids, route_index, table[3], table[4], routes, finished
        )

    def _is_member(self, id_: str) -> bool:
        if id_ in self._members:
            return True
        if not self._admits(id_) or self._vehicle.getVehicleClass(id_) in NOT_ROAD_TRAFFIC:
            self._others.add(id_)
            return False
        number, self._numbered = self._numbered, self._numbered + 1
        self._members[id_] = _Member(number, self._vehicle.getRouteID(id_))
        self._routes[number], self._ids[number] = tuple(self._vehicle.getRoute(id_)), id_
        return True
