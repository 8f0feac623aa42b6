"""Shares that the connected vehicles sample: the OD split and the exits used."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.belief import Estimate, Estimates
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.tracking.census import Census

PRIOR_VEH = 30  # the calibration's shares weigh as much as this many vehicles
MEMORY_S = 900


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
