"""Turns SUMO's vehicles into the points of a commercial feed."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np

from sumo_perimeter.model.reports import Points
from sumo_perimeter.network.roads import NOT_ROAD_TRAFFIC
from sumo_perimeter.plants.sumo.sensors.feed import SPEED

_PLACE = 0x42  # TraCI's number
_NOWHERE = -1e9  # SUMO places a vehicle that is teleporting below this


class GpsFeed:
    """Of the road vehicles that `admits` accepts. One that waits to depart is silent."""

    variables: tuple[int, ...] = (_PLACE, SPEED)

    def __init__(self, sumo: Any, admits: Callable[[str], bool]) -> None:
        self._vehicle, self._admits = sumo.vehicle, admits
        self._numbers: dict[str, int] = {}  # SUMO's ids often name a route or a flow
        self._next_number = count()

    def notice(self, departed: Iterable[str], arrived: Iterable[str]) -> list[str]:
        """Call it after every step of SUMO. Returns the members that have departed."""
        gone = set(arrived)
        started = [
            id_
            for id_ in departed
            if id_ not in gone
            and self._admits(id_)
            and self._vehicle.getVehicleClass(id_) not in NOT_ROAD_TRAFFIC
        ]
        self._numbers.update(zip(started, self._next_number, strict=False))
        for id_ in gone & self._numbers.keys():
            del self._numbers[id_]
        return started

    def read(self, time_s: float, states: Mapping[str, Mapping[int, Any]]) -> Points:
        rows = [
            (number, *state[_PLACE], state[SPEED])
            for id_, number in self._numbers.items()
            if (state := states.get(id_)) and min(*state[_PLACE], state[SPEED]) > _NOWHERE
        ]
        table = np.array(rows, dtype=float).reshape(-1, 4)
        return Points(time_s, table[:, 0].astype(np.intp), table[:, 1:3], table[:, 3])
