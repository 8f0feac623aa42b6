"""The unseen vehicles between two signals: released by one, and due at the next."""

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array, IntArray, tally
from sumo_perimeter.estimation.each_second.connected import RING_S
from sumo_perimeter.model.street_model import StreetModel

SETTING_OFF_S = 3.0  # that a platoon loses to a drive at full speed
DISPERSION = 0.2  # as in Robertson's formula: the mean of its spreading lag, over the drive


class Platoons:
    """Unless stated, an array has the shape (lane group,)."""

    def __init__(self, streets: StreetModel) -> None:
        turning = sparse.coo_array(streets.turning)
        self._from, self._to = turning.row.astype(np.intp), turning.col.astype(np.intp)
        self._share, size = turning.data, len(streets.travel_s)
        drive_s = streets.travel_s + SETTING_OFF_S
        self.lag_s = np.clip(np.round(drive_s * (1 - DISPERSION / 2)), 1, RING_S - 1).astype(int)
        self._smoothing, self._all = 1 / (1 + DISPERSION * drive_s), np.arange(size)
        self._sent_vps, self.under_way_veh = np.zeros((2, size))
        self._due_veh, self._second = np.zeros((RING_S, size)), 0

    def due_veh(self, ahead_s: IntArray) -> Array:
        """Shape: (second, lane group)."""
        return self._due_veh[(self._second + ahead_s) % RING_S]

    def step(self, released_veh: Array) -> Array:
        """One second. Returns the vehicles that reach each stop line."""
        sent_veh = tally(self._to, len(self._all), self._share * released_veh[self._from])
        self._sent_vps += self._smoothing * (sent_veh - self._sent_vps)
        self._due_veh[(self._second + self.lag_s) % RING_S, self._all] = self._sent_vps
        self._second += 1
        due_veh = self._due_veh[self._second % RING_S].copy()
        self._due_veh[self._second % RING_S] = 0
        self.under_way_veh += self._sent_vps - due_veh
        return due_veh

    def met_next(self, values: Array) -> Array:
        """The mean of these over the lane groups that each one's vehicles come to next."""
        return tally(self._from, len(self._all), self._share * values[self._to])
