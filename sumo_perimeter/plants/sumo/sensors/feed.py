"""Turns SUMO's vehicles into reports."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.model.reports import Place, Reports
from sumo_perimeter.network.roads import NOT_ROAD_TRAFFIC
from sumo_perimeter.plants.sumo.sensors.itinerary import Route, first_index, spliced

# TraCI's numbers for lane, route index, position on the lane, speed and route id.
LANE, ROUTE_INDEX, POSITION, SPEED, ROUTE_ID = VARIABLES = (0x51, 0x69, 0x56, 0x40, 0x53)
_ON_LANE, _IN_JUNCTION, _WAITING, _AWAY = map(int, Place)  # NumPy is slow to convert an enum


@dataclass(slots=True)
class _Member:
    number: int
    route_id: str
    route: Route  # from its first edge on
    offset: int = 0  # the place in `route` of the first edge of SUMO's route
    reached: int = 0  # the place at which it was last seen
    departed: bool = False

    def is_off_route(self, state: Mapping[int, Any]) -> bool:
        """SUMO gives a route's id to a later one, so two changes can look like none."""
        place, lane_id = state[ROUTE_INDEX] + self.offset, state[LANE]
        if place >= len(self.route):
            return True
        return lane_id[0] != ":" and lane_id.rpartition("_")[0] != self.route[place]


class Feed:
    """Reports of the road vehicles that `admits` accepts, and of no others."""

    variables: tuple[int, ...] = VARIABLES

    def __init__(self, sumo: Any, admits: Callable[[str], bool]) -> None:
        self.newcomers: dict[int, str] = {}  # SUMO's ids of those first seen in the last round
        self._sumo, self._vehicle, self._admits = sumo, sumo.vehicle, admits
        self.follows_ends = keeps_arrivals(sumo)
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
            if self.follows_ends:
                self._find_start(id_)
        for id_ in gone & self._members.keys() if self.follows_ends else ():
            self._find_end(id_)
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
        cells: list[float] = []  # five for each vehicle
        lane_ids = []
        for id_, member in list(self._members.items()):
            state = states.get(id_)
            lane_id = state[LANE] if state else ""
            lane_ids.append(lane_id)
            if state and lane_id:
                if state[ROUTE_ID] != member.route_id or member.is_off_route(state):
                    self._take_route(id_, state[ROUTE_INDEX])
                place = _IN_JUNCTION if lane_id[0] == ":" else _ON_LANE
                member.reached = state[ROUTE_INDEX] + member.offset
                cells += member.number, place, member.reached, state[POSITION], state[SPEED]
                continue
            cells += member.number, _WAITING if id_ in waiting else _AWAY, 0, 0, 0
            if not member.departed and id_ not in waiting:  # SUMO gave up inserting it
                del self._members[id_]
        table = np.array(cells, dtype=float).reshape(-1, 5).T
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
        route = tuple(self._vehicle.getRoute(id_))
        self._members[id_] = _Member(number, self._vehicle.getRouteID(id_), route)
        self._routes[number], self._ids[number] = route, id_
        return True

    def _take_route(self, id_: str, index: int) -> None:
        member, route = self._members[id_], tuple(self._vehicle.getRoute(id_))
        member.route_id = self._vehicle.getRouteID(id_)
        if member.reached or member.offset or route[0] in member.route:
            route, member.offset = spliced(
                member.route, member.reached, route, index, member.offset
            )
        self._routes[member.number] = member.route = route

    def _find_start(self, id_: str) -> None:
        member, route = self._members[id_], tuple(self._vehicle.getRoute(id_))
        if first := first_index(self._sumo, id_, route):
            member.route_id, member.offset = self._vehicle.getRouteID(id_), -first
            self._routes[member.number] = member.route = route[first:]

    def _find_end(self, id_: str) -> None:
        """It may have had an earlier arrival edge, or have been removed on its way."""
        member, index = self._members[id_], self._vehicle.getRouteIndex(id_)
        if self._vehicle.getRouteID(id_) != member.route_id:
            self._take_route(id_, index)
        if 0 < (length := index + member.offset + 1) < len(member.route):
            self._routes[member.number] = member.route[:length]


def keeps_arrivals(sumo: Any) -> bool:
    """Whether a vehicle can be asked about after it has arrived."""
    return parse_time_s(sumo.simulation.getOption("keep-after-arrival") or "0") > 0
