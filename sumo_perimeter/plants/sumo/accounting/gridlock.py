"""Recognises a gridlock from every vehicle's movement."""

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.options import Options

STANDSTILL_KMH = 1.5
FEWEST_VEHICLES = 10
MOVING_MPS = 0.1


class GridlockSettings(Options):
    after_s: float = Field(default=600, gt=0)  # of standstill
    stop: bool = True


class GridlockWatch:
    """A standstill is a region that moves slower than STANDSTILL_KMH, or a frozen network."""

    def __init__(self, settings: GridlockSettings) -> None:
        self.since_s: float | None = None  # the start of the first standstill that lasted
        self._after_s = settings.after_s
        self._moved_s = np.inf
        self._vehicles = 0.0
        self.standing_s = 0.0  # how long the present standstill has lasted

    def watch(
        self, time_s: float, n: float, production_vkmph: float, vehicles: float, any_moves: bool
    ) -> None:
        """`n` is the region's accumulation. `vehicles` and `any_moves` are of the whole network."""
        crawling = n >= FEWEST_VEHICLES and production_vkmph < STANDSTILL_KMH * n
        frozen = vehicles >= max(self._vehicles, FEWEST_VEHICLES) and not any_moves
        self._vehicles = vehicles
        if not (crawling or frozen) or self._moved_s == np.inf:
            self._moved_s = time_s
        elif self.since_s is None and time_s - self._moved_s >= self._after_s:
            self.since_s = self._moved_s
        self.standing_s = time_s - self._moved_s
