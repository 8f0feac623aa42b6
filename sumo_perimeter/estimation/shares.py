"""Shares that the connected vehicles sample: the OD split, the exits used, and the penetration."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.estimation.demand import DAY_SD
from sumo_perimeter.model.belief import Estimate, Estimates
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.tracking.census import Census

PRIOR_VEH = 30  # the calibration's shares weigh as much as this many vehicles
MEMORY_S = 900
FIRST_GUESS, FIRST_GUESS_VEH = 0.2, 10  # of a penetration that nobody has told
LEAST_PENETRATION = 0.005


class ShareFilter:
    def __init__(self, calibration: Calibration) -> None:
        history = calibration.history
        self._usual_internal, self._usual_through = history.internal_share, history.through_share
        self._usual_outflow = np.array(calibration.streams.outflow_share)
        self._left_by_gate = np.zeros_like(self._usual_outflow)
        self._left = self._entered = self._through = 0.0
        self._n11 = self._n = 0
        self._onward: Array | float = 0.0

    def update(self, census: Census) -> None:
        kept, flows = np.exp(-census.elapsed_s / MEMORY_S), census.flows
        self._left_by_gate = kept * self._left_by_gate + flows.left_by_gate
        self._left = kept * self._left + flows.left
        self._entered = kept * self._entered + flows.entered_by_gate
        self._through = kept * self._through + flows.through_by_gate
        self._n11, self._n = census.n11, census.accumulation_veh
        self._onward = census.onward

    def internal_share(self, accumulation_veh: float) -> Estimate:
        """The connected vehicles' own split is known; only that of the others is estimated."""
        weight = self._n + PRIOR_VEH
        share = (self._n11 + PRIOR_VEH * self._usual_internal) / weight
        if accumulation_veh <= 0:
            return Estimate(share, 0.0)
        silent = max(accumulation_veh - self._n, 0)
        variance = share * (1 - share) * (silent + silent**2 / weight)
        total = self._n + silent
        return Estimate((self._n11 + share * silent) / total, min(variance**0.5 / total, 0.5))

    def onward_veh(self, n12: float, usual_share: Array) -> Array:
        """Of the vehicles that will leave, those bound for each region. Shapes: (region,)."""
        connected = self._n - self._n11
        share = (self._onward + PRIOR_VEH * usual_share) / (connected + PRIOR_VEH)
        return self._onward + share * max(n12 - connected, 0)

    @property
    def outflow_share(self) -> Estimates:
        weight = self._left + 3 * PRIOR_VEH
        share = (self._left_by_gate + 3 * PRIOR_VEH * self._usual_outflow) / weight
        return Estimates(share, np.sqrt(np.maximum(share * (1 - share), 0) / (weight + 1)))

    @property
    def through_share(self) -> float:
        return (self._through + PRIOR_VEH * self._usual_through) / (self._entered + PRIOR_VEH)


class PenetrationFilter:
    """Of the places ahead of a queue's last connected vehicle, the share that are connected.

    The history's counts give a first answer, which is only as sure as the day's level.
    """

    def __init__(self, density_vpm: Array, interval_s: float) -> None:
        """Shape: (street stream,)."""
        self._density_vpm, self._interval_s = density_vpm, interval_s
        self._connected, self._places = FIRST_GUESS * FIRST_GUESS_VEH, float(FIRST_GUESS_VEH)
        self._entered = self._usual_entered = 0.0

    def update(self, census: Census, usual_entries: float) -> None:
        queues = census.streets.queues
        seen = queues.on_road > 0
        weight = 2 * census.elapsed_s / self._interval_s  # a queue stands for half a cycle
        self._connected += weight * float((queues.on_road[seen] - 1).sum())
        self._places += weight * float(queues.tail_m[seen] @ self._density_vpm[seen])
        self._entered += float(census.streets.entries.sum()) * (census.elapsed_s > 0)
        self._usual_entered += usual_entries

    def count(self, connected: float, vehicles: float) -> None:
        """Both have crossed the same loop detectors."""
        self._connected += connected
        self._places += vehicles

    @property
    def penetration(self) -> float:
        weight = 1 / (1 + self._entered * DAY_SD**2)
        # Where the two disagree by far, it is the day that is odd.
        level = (self._entered + 1) / (self._usual_entered * self._connected / self._places + 1)
        weight /= 1 + (np.log(level) ** 2 / (DAY_SD**2 + 1 / self._connected) / 4) ** 2
        share = (self._connected + weight * self._entered) / (
            self._places + weight * self._usual_entered
        )
        return float(np.clip(share, LEAST_PENETRATION, 1))
