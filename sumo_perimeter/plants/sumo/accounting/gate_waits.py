"""The longest that a vehicle has been kept from passing a gate's entry."""

from collections.abc import Iterable
from typing import Any

from sumo_perimeter.network.streets import Streets

LOOK_EVERY_S = 10.0


class GateWaits:
    """A gate's queue can reach over many streets and off the map. So a vehicle's wait is all
    that it has lost by the time that it passes, with its wait to enter the map."""

    def __init__(self, sumo: Any, streets: Streets) -> None:
        self._edge, self._vehicle, inside = sumo.edge, sumo.vehicle, streets.edge_inside
        enters = inside[streets.movement_to] & ~inside[streets.movement_from]
        self._entries = {streets.edge_ids[edge] for edge in streets.movement_from[enters]}
        self._waiting: set[str] = set()
        self._longest_s, self._due_s = 0.0, 0.0

    def notice(self, time_s: float, arrived: Iterable[str]) -> None:
        """Call it after every step of SUMO."""
        self._waiting.difference_update(arrived)
        if time_s >= self._due_s:
            now = {id_ for edge in self._entries for id_ in self._edge.getLastStepVehicleIDs(edge)}
            self._longest_s = self._most_lost_s(self._waiting - now)
            self._waiting, self._due_s = now, time_s + LOOK_EVERY_S

    def longest_s(self) -> float | None:
        """With those that still wait. None if there is no gate."""
        return round(self._most_lost_s(self._waiting), 1) if self._entries else None

    def _most_lost_s(self, ids: Iterable[str]) -> float:
        lost_s = (self._vehicle.getTimeLoss(k) + self._vehicle.getDepartDelay(k) for k in ids)
        return max([self._longest_s, *lost_s])
