"""Looks for a gridlock edge by edge, for an episode that does not follow every vehicle."""

from typing import Any

from sumo_perimeter.network.streets import Streets
from sumo_perimeter.plants.sumo.accounting.gridlock import (
    MOVING_MPS,
    GridlockSettings,
    GridlockWatch,
)

LOOKS = 4  # within a standstill that counts, as each costs a question for every edge


class EdgeMovement:
    def __init__(self, sumo: Any, streets: Streets, settings: GridlockSettings) -> None:
        self.gridlock = GridlockWatch(settings)
        self._edges, self._streets = sumo.edge, streets
        self._every_s, self._looked_s = settings.after_s / LOOKS, sumo.simulation.getTime()
        self._held: list[set[str]] = [set() for _ in streets.edge_ids]  # vehicles, by edge

    def look(self, time_s: float, vehicles: int) -> None:
        """`vehicles` are under way, or waiting to enter."""
        if (elapsed_s := time_s - self._looked_s) < self._every_s:
            return
        n, production_mps, any_moves = 0, 0.0, False
        for place, edge in enumerate(self._streets.edge_ids):
            is_inside, before = self._streets.edge_inside[place], self._held[place]
            now = self._held[place] = set(self._edges.getLastStepVehicleIDs(edge))
            speed_mps = self._edges.getLastStepMeanSpeed(edge) if now and is_inside else 0
            any_moves |= speed_mps > MOVING_MPS or bool(before - now)
            if is_inside:
                # A look may fall on a red, so those who have left the edge count too.
                left_m = len(before - now) * self._streets.edge_length_m[place]
                production_mps += max(len(now) * speed_mps, left_m / elapsed_s)
                n += len(now)
        self.gridlock.watch(time_s, n, 3.6 * production_mps, vehicles, any_moves)
        self._looked_s = time_s
