"""Reads the loop detectors, with the faults that real ones have."""

from typing import Any

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.options import Options
from sumo_perimeter.model.reports import LoopMap, LoopReadings
from sumo_perimeter.network.case import laid_id


class DetectorSettings(Options):
    at: str = "none"  # or gates, all, or a SUMO additional file of induction loops
    miscount: float = Field(default=0.03, ge=0, le=0.5)  # s.d. of each loop's lasting error
    dead_share: float = Field(default=0, ge=0, le=1)  # of the loops, which then read zero


class Loops:
    """Each is a short area detector in SUMO, whose loops lose track of a standing car."""

    def __init__(self, sumo: Any, loops: LoopMap, settings: DetectorSettings, seed: int) -> None:
        self._areas, self._ids = sumo.lanearea, [*map(laid_id, loops.ids)]
        self._random = random = np.random.default_rng([seed, 2])
        self._error = random.normal(0, settings.miscount, len(self._ids)).clip(-0.9, 0.9)
        self._alive = random.random(len(self._ids)) >= settings.dead_share
        self._before = np.zeros((2, len(self._ids)))  # vehicles and seconds, since the begin

    def read(self, elapsed_s: float, since_begin_s: float) -> LoopReadings:
        areas = self._areas
        getters = (
            areas.getIntervalVehicleNumber,
            areas.getLastStepVehicleNumber,
            areas.getIntervalOccupancy,
        )
        seen, on_it, percent = np.array([[*map(get, self._ids)] for get in getters], float)
        so_far = np.maximum([seen - on_it, percent / 100 * since_begin_s], self._before)
        (vehicles, occupied_s), self._before = (so_far - self._before) * self._alive, so_far
        miscounted = self._random.binomial(vehicles.astype(int), np.abs(self._error))
        occupancy = np.minimum(occupied_s / max(elapsed_s, 1e-9), 1)
        return LoopReadings(vehicles + np.sign(self._error) * miscounted, occupancy)
