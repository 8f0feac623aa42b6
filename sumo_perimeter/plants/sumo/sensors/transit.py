"""The priority requests of buses and trams."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sumo_perimeter.model.junctions import Requests
from sumo_perimeter.network.junctions import Responsive

TRANSIT_CLASSES = frozenset({"bus", "tram"})
ASKS_WITHIN_M = 200.0
SLOWEST_MPS = 7.0  # at which one that stands in a queue will move up


class Transit:
    """Each asks its next signal for its own link, as it does by radio in the street."""

    def __init__(self, sumo: Any, responsive: Responsive, load: float) -> None:
        self._vehicle, self._simulation, self._load = sumo.vehicle, sumo.simulation, load
        self._stages = len(responsive.junctions.service)
        self._signals = {
            responsive.junctions.ids[number]: (number, [step.state for step in sequence.stages])
            for number, sequence in responsive.sequences.items()
        }
        self._fleet: dict[str, None] = {}

    def notice(self, departed: Iterable[str], arrived: Iterable[str]) -> None:
        gone, class_of = set(arrived), self._vehicle.getVehicleClass
        for id_ in departed:
            if id_ not in gone and class_of(id_) in TRANSIT_CLASSES:
                self._fleet[id_] = None
        for id_ in gone & self._fleet.keys():
            del self._fleet[id_]

    def requests(self) -> Requests | None:
        vehicle, rows, greens = self._vehicle, [], []
        for id_ in self._fleet:
            ahead = vehicle.getNextTLS(id_)
            if not ahead or ahead[0][0] not in self._signals:
                continue
            signal_id, link, away_m, _ = ahead[0]
            if away_m > ASKS_WITHIN_M or self._stops_within(id_, away_m):
                continue
            number, states = self._signals[signal_id]
            away_s = away_m / max(vehicle.getSpeed(id_), SLOWEST_MPS)
            rows.append((number, away_s, vehicle.getPersonNumber(id_) or self._load))
            greens.append([state[link] in "Gg" for state in states])
            greens[-1] += [False] * (self._stages - len(states))
        if not rows:
            return None
        signal, away_s, riders = np.array(rows).T
        return Requests(signal.astype(np.intp), np.array(greens).T, away_s, riders)

    def _stops_within(self, id_: str, away_m: float) -> bool:
        vehicle = self._vehicle
        if vehicle.isStopped(id_):
            return True
        return any(
            0 <= vehicle.getDrivingDistance(id_, stop.lane.rpartition("_")[0], stop.endPos) < away_m
            for stop in vehicle.getStops(id_, 1)
        )
