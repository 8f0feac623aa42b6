"""Counts the vehicles that SUMO gave up inserting, of which its trip records say nothing."""

from collections.abc import Iterable
from typing import Any


class Ledger:
    """Call `notice` after every step of SUMO."""

    def __init__(self, sumo: Any) -> None:
        self._simulation, self._vehicle = sumo.simulation, sumo.vehicle
        self._thinned = float(sumo.simulation.getOption("scale") or 1) < 1
        self._undeparted = set(self._vehicle.getLoadedIDList()) - set(self._vehicle.getIDList())

    def notice(self, departed: Iterable[str]) -> None:
        loaded = set(self._simulation.getLoadedIDList())
        if loaded and self._thinned:  # `scale` loads some vehicles only to delete them at once
            loaded &= set(self._vehicle.getLoadedIDList())
        self._undeparted |= loaded
        self._undeparted.difference_update(departed)

    @property
    def dropped(self) -> int:
        return len(self._undeparted.difference(self._vehicle.getLoadedIDList()))
