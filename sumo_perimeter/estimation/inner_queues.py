"""The queue that a vehicle admitted now will meet at each inner stream: a Kalman filter for each.

Admitted vehicles travel to the streams on their routes, and leave them at their capacity. A
connected vehicle measures a queue as it joins. Each filter also learns its stream's drift: how much
faster than modelled the queue grows, as when today's routes differ or the road beyond is full.
"""

import numpy as np

from sumo_perimeter.arrays import Array, tally
from sumo_perimeter.control.model import InnerModel
from sumo_perimeter.estimation.belief import Estimates
from sumo_perimeter.estimation.census import Census, InnerTraffic
from sumo_perimeter.estimation.queues import positive_part
from sumo_perimeter.network.inner import InnerStreams
from sumo_perimeter.network.storage import JAM_SPACING_M

DRIFT_SD, MOST_DRIFT = 0.12, 0.2  # of the capacity
DRIFT_MEMORY_S = 900
# Beside what the last green left, a vehicle meets this share of a cycle's arrivals.
AHEAD, AHEAD_SD = 0.45, 0.35
LONGEST_QUEUE = 1.1  # of the storage; the rest stands in the streams before it
DISCHARGE_VARIANCE = 0.2  # for each vehicle


class InnerQueueFilter:
    def __init__(self, model: InnerModel, streams: InnerStreams) -> None:
        self._model, self._streams = model, streams
        self._capacity_vps = model.capacity_vph / 3600
        self._longest_veh = LONGEST_QUEUE * model.storage_veh
        self._density_vpm = streams.lanes / JAM_SPACING_M
        count = len(model.capacity_vph)
        self._queue, self._drift_vps, self._under_way = np.zeros((3, count))
        self._variance, self._covariance = np.ones(count), np.zeros(count)
        self._drift_variance = (DRIFT_SD * self._capacity_vps) ** 2
        # Since the last estimate.
        self._rounds: list[InnerTraffic] = []
        self._silent = np.zeros(len(model.use))
        self._elapsed_s = 0.0

    @property
    def drift_vph(self) -> Array:
        return self._drift_vps * 3600

    def update(self, census: Census, silent: Array) -> None:
        """`silent` is the unconnected vehicles that have just come in. Shape: (source,)."""
        self._rounds.append(census.inner)
        self._silent += silent
        self._elapsed_s += census.elapsed_s

    def estimate(self, speed_mps: float, penetration: float) -> Estimates:
        """Call it once an interval, with the region's mean speed. Shape: (inner,)."""
        # On average, those admitted since the last call have driven for half of that time.
        travel_s = np.maximum(self._model.distance_m / speed_mps - self._elapsed_s / 2, 0)
        if self._elapsed_s:
            arrivals = self._arrivals(travel_s)
            self._predict(arrivals, penetration)
            self._measure(arrivals)
            self._rounds, self._silent, self._elapsed_s = [], 0 * self._silent, 0.0
        served = (self._capacity_vps - self._drift_vps) * travel_s
        mean, _, _ = positive_part(
            self._queue + self._under_way - served, np.sqrt(self._under_way + 1e-9)
        )
        # In a jam the way there is long and nobody is served, so no queue is trusted to shrink.
        mean = np.maximum(mean, self._queue)
        return Estimates(mean, np.sqrt(self._variance + self._under_way * (1 - penetration)))

    def _arrivals(self, travel_s: Array) -> Array:
        bound_for = np.concatenate([each.bound_for for each in self._rounds])
        connected = tally(bound_for, len(travel_s))
        self._under_way += np.maximum(self._silent @ self._model.use, 0) + connected
        arrivals = self._under_way * (self._elapsed_s / (self._elapsed_s + travel_s))
        self._under_way -= arrivals
        return arrivals

    def _predict(self, arrivals: Array, penetration: float) -> None:
        elapsed_s = self._elapsed_s
        mean = self._queue + arrivals + (self._drift_vps - self._capacity_vps) * elapsed_s
        covariance = self._covariance + elapsed_s * self._drift_variance
        variance = np.maximum(self._variance + elapsed_s * (self._covariance + covariance), 1e-9)
        variance += arrivals * (1 - penetration + DISCHARGE_VARIANCE)
        queue, self._variance, lasts = positive_part(mean, np.sqrt(variance))
        self._queue = np.minimum(queue, self._longest_veh)

        kept = np.exp(-elapsed_s / DRIFT_MEMORY_S)
        self._drift_vps *= kept
        self._covariance = covariance * lasts * kept
        self._drift_variance *= kept**2
        self._drift_variance += (1 - kept**2) * (DRIFT_SD * self._capacity_vps) ** 2

    def _measure(self, arrivals: Array) -> None:
        met = np.concatenate([each.met for each in self._rounds])
        met_at_m = np.concatenate([each.met_at_m for each in self._rounds])
        count = tally(met, len(arrivals))
        met_veh = tally(met, len(arrivals), met_at_m) / np.maximum(count, 1) * self._density_vpm
        cycle_veh = (
            np.minimum(arrivals / self._elapsed_s, self._capacity_vps) * self._streams.cycle_s
        )
        ahead_veh, delay_veh = AHEAD * cycle_veh, self._longest_delay_veh()
        # Nobody joins a blocked lane, so only the delay of those who stand in it shows it.
        blocked = delay_veh > np.maximum(met_veh, self._queue + ahead_veh)
        seen = np.minimum(np.where(blocked, delay_veh, met_veh) - ahead_veh, self._longest_veh)

        # Vehicles of one interval meet the same phases, so part of their error is shared.
        noise = ((AHEAD_SD * cycle_veh) ** 2 + 2) * (0.3 + 0.7 / np.maximum(count, 1))
        weight = ((count > 0) | blocked) / (self._variance + noise)
        surprise, most_vps = seen - self._queue, MOST_DRIFT * self._capacity_vps
        self._queue = np.maximum(self._queue + weight * self._variance * surprise, 0)
        drift_vps = self._drift_vps + weight * self._covariance * surprise
        self._drift_vps = np.clip(drift_vps, -most_vps, most_vps)
        self._drift_variance -= weight * self._covariance**2
        self._covariance *= 1 - weight * self._variance
        self._variance *= 1 - weight * self._variance

    def _longest_delay_veh(self) -> Array:
        """The queue that would explain the delay of those who have stood for over a cycle."""
        latest = self._rounds[-1]
        stream, cycle_s = latest.queued, self._streams.cycle_s[latest.queued]
        delay_veh = latest.queued_at_m * self._density_vpm[stream]
        delay_veh += self._capacity_vps[stream] * (latest.queued_s - cycle_s / 2)
        longest = np.zeros(len(self._queue))
        np.maximum.at(longest, stream, delay_veh * (latest.queued_s > cycle_s))
        return longest
