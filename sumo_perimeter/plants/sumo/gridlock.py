"""Recognises a gridlock from the truth."""

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.options import Options
from sumo_perimeter.model.truth import Truth

STANDSTILL_KMH = 1.5
FEWEST_VEHICLES = 10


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

    def watch(self, truth: Truth) -> None:
        n = truth.accumulation_veh
        crawling = n >= FEWEST_VEHICLES and truth.production_vkmph < STANDSTILL_KMH * n
        frozen = (
            truth.edge_speed_mps is not None
            and truth.vehicles >= max(self._vehicles, FEWEST_VEHICLES)
            and not (truth.edge_speed_mps > 0.1).any()
            and not truth.discharge_veh.any()
        )
        self._vehicles = truth.vehicles
        if not (crawling or frozen) or self._moved_s == np.inf:
            self._moved_s = truth.time_s
        elif self.since_s is None and truth.time_s - self._moved_s >= self._after_s:
            self.since_s = self._moved_s
