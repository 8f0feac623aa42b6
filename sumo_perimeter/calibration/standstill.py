"""Tells when a calibration run has come to a standstill, and shows no more of the MFD."""

import numpy as np

STANDSTILL_KMH = 1.5
FEWEST_VEHICLES = 10
MOVING_MPS = 0.1


class Standstill:
    """A standstill is a region that moves slower than STANDSTILL_KMH, or a frozen network."""

    def __init__(self, after_s: float) -> None:
        self.since_s: float | None = None  # the start of the first standstill that lasted
        self._after_s = after_s
        self._moved_s = np.inf
        self._vehicles = 0.0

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
