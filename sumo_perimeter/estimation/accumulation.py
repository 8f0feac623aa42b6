"""The unconnected vehicles in the region: an extended Kalman filter.

Conservation carries them from round to round, and the count and the speed of the connected
vehicles correct them. The errors of all three last for minutes, so each has a state of its own.
"""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.belief import Estimate
from sumo_perimeter.model.calibration import SpeedCurve
from sumo_perimeter.tracking.census import Census

SILENT, COUNT_ERROR, SPEED_ERROR, FLOW_ERROR = range(4)

SPEED_MEMORY_S = 1200
SPEED_SCATTER = 1.6  # times the calibration's, which saw only the native signals
FLOW_SD, FLOW_MEMORY_S = 0.11, 3000  # of the inflow, against the outflow
# A vehicle's mean speed over an interval has the variance SPREAD * speed * (limit - speed).
SPREAD = 0.7
RECENT_S, FEWEST_VEHICLE_S = 240, 600
TURNOVER = 0.65  # the sampling error fades at this share of the rate at which vehicles leave
SURGE, SURGE_S = 0.25, 60  # s.d. of the flow that the model misses, and how long it lasts
DRAIN_SCATTER, FLOWS_MEMORY_S = 2.0, 90  # more scatter in speed once the inflow has stopped


class AccumulationFilter:
    def __init__(self, curve: SpeedCurve, limit_mps: float) -> None:
        # Past what the calibration saw, the production goes on falling.
        last_veh, last_mps = curve.accumulation_veh[-1], curve.speed_mps[-1]
        self._knots_veh = np.append(curve.accumulation_veh, [2 * last_veh, 4 * last_veh])
        self._log_speed = np.log(np.append(curve.speed_mps, [last_mps / 3, last_mps / 9]))
        self._scatter = SPEED_SCATTER * np.append(curve.scatter, [0.5, 0.5])
        self._trip_m, self._limit_mps = curve.trip_length_m, limit_mps
        self._state = np.zeros(4)
        self._covariance = np.diag([0, 0, self._scatter[0] ** 2, FLOW_SD**2])
        self._connected = 0
        self._started = False
        self._recent = np.zeros(2)  # fading metres and vehicle-seconds
        self._flows = np.zeros(2)  # recent inflow and outflow
        self._driven = np.zeros(3)  # since the last look at speed: metres, vehicle-seconds, seconds

    @property
    def estimate(self) -> Estimate:
        silent, variance = self._state[SILENT], self._covariance[SILENT, SILENT]
        return Estimate(self._connected + float(silent), float(np.sqrt(max(variance, 0))))

    @property
    def completion_vph(self) -> float:
        return self.estimate.mean * self.speed_mps() / self._trip_m * 3600

    @property
    def measured_completion_vph(self) -> float | None:
        """From the last minutes' reported speeds alone; None while too few have been reported."""
        driven_m, vehicle_s = self._recent
        if vehicle_s < FEWEST_VEHICLE_S:
            return None
        return float(self.estimate.mean * driven_m / vehicle_s / self._trip_m * 3600)

    def update(self, census: Census, inflow: Estimate, penetration: float, counted: float) -> None:
        """`inflow` is the unconnected vehicles that have come in since the round before.

        `counted` is the share of it that loops see. Those at the exits are not used: an outflow
        that follows the estimate corrects its errors, and a counted one lets them add up.
        """
        self._connected, elapsed_s = census.accumulation_veh, census.elapsed_s
        self._driven += np.array([census.speed_inside_mps, self._connected, 1]) * elapsed_s
        odds = (1 - penetration) / penetration
        if odds == 0:
            self._state[SILENT] = self._covariance[SILENT] = self._covariance[:, SILENT] = 0
            return
        if not self._started:
            self._start(odds)
        self._predict(elapsed_s, inflow, odds, 1 - counted)
        # The connected vehicles, scaled up, are the unconnected ones plus a sampling error.
        expected = self._state[SILENT] + self._state[COUNT_ERROR]
        self._correct(np.array([1, 1, 0, 0]), self._connected * odds - expected, odds**2 * 0.25)

    def measure_speed(self, penetration: float) -> None:
        """Call it once an interval: over less than a cycle, speed tells only the signals' phase."""
        driven_m, vehicle_s, elapsed_s = self._driven
        self._recent = self._recent * np.exp(-elapsed_s / RECENT_S) + self._driven[:2]
        self._driven = np.zeros(3)
        if vehicle_s < elapsed_s or not elapsed_s:
            return
        n, speed_mps = max(self.estimate.mean, 1), self.speed_mps()
        seen_mps = driven_m / vehicle_s
        spread = SPREAD * max(self._limit_mps / speed_mps - 1, 0.3)
        noise = spread * (1 - penetration) * elapsed_s / vehicle_s + 0.04**2
        # Relative while the speed is as expected, and logarithmic once it is far off.
        surprise = np.log((seen_mps + 0.2 * speed_mps) / (1.2 * speed_mps)) * 1.2 + noise / 2.4
        self._correct(np.array([self._slope(n), 0, 1, 0]), surprise, noise)

    def _start(self, odds: float) -> None:
        """A run may begin in traffic."""
        self._started = True
        variance = self._connected * odds * (1 + odds)
        self._state[SILENT] = self._connected * odds
        self._covariance[:2, :2] = variance * np.array([[1, -1], [-1, 1]])

    def _predict(self, elapsed_s: float, inflow: Estimate, odds: float, unseen: float) -> None:
        silent, _, _, flow_error = self._state
        n = max(self.estimate.mean, 1)
        leaving = min(self.speed_mps() * elapsed_s / self._trip_m, 1)
        count_kept = np.exp(-TURNOVER * leaving)
        speed_kept, flow_kept = np.exp(-elapsed_s / np.array([SPEED_MEMORY_S, FLOW_MEMORY_S]))
        change = np.diag([1, count_kept, speed_kept, flow_kept])
        self._state = change @ self._state
        entered = inflow.mean * (1 + flow_error * unseen)
        self._state[SILENT] = max(silent * (1 - leaving) + entered, 0)

        change[SILENT, SILENT] = 1 - leaving * (1 + silent * self._slope(n))
        change[SILENT, SPEED_ERROR] = -silent * leaving
        change[SILENT, FLOW_ERROR] = inflow.mean * unseen
        noise = self._noise(elapsed_s, inflow, silent * leaving, odds, unseen)
        noise[SPEED_ERROR, SPEED_ERROR] *= 1 - speed_kept**2
        noise[FLOW_ERROR, FLOW_ERROR] *= 1 - flow_kept**2
        self._covariance = change @ self._covariance @ change.T + noise

    def _noise(
        self, elapsed_s: float, inflow: Estimate, outflow: float, odds: float, unseen: float
    ) -> Array:
        """One round's covariance; for the speed and flow errors, their variance in the long run."""
        forgotten = -np.expm1(-elapsed_s / FLOWS_MEMORY_S)
        self._flows += (np.array([inflow.mean, outflow]) - self._flows) * forgotten
        # A region that drains keeps its slowest vehicles, so it is off its curve.
        draining = max(1 - self._flows[0] / max(self._flows[1], 1e-9), 0)
        scatter = np.interp(self.estimate.mean, self._knots_veh, self._scatter)
        scatter += DRAIN_SCATTER * draining**2

        # By chance, an unconnected vehicle comes or goes and changes the truth but not the count.
        chance = inflow.sd**2 + outflow
        # A connected one changes the count but not the truth.
        sampling = odds * (abs(inflow.mean) + outflow + odds * elapsed_s / 600)
        # A surge that the model misses changes both.
        missed = SURGE * outflow * unseen
        surge = missed**2 * SURGE_S / max(elapsed_s, 1e-9)
        noise = np.diag([chance + surge, chance + sampling, scatter**2, FLOW_SD**2])
        noise[SILENT, COUNT_ERROR] = noise[COUNT_ERROR, SILENT] = -chance
        return noise

    def _correct(self, sensitivity: Array, surprise: float, noise: float) -> None:
        shared = self._covariance @ sensitivity
        gain = shared / (sensitivity @ shared + noise)
        self._state += gain * surprise
        self._covariance -= gain[:, None] * shared
        self._state[SILENT] = max(self._state[SILENT], 0)
        self._state[FLOW_ERROR] = min(max(self._state[FLOW_ERROR], -0.8), 2)
        # Vehicles that SUMO removes leave faster than any speed explains.
        self._state[SPEED_ERROR] = min(max(self._state[SPEED_ERROR], -10), 10)

    def speed_mps(self) -> float:
        usual = np.interp(self.estimate.mean, self._knots_veh, self._log_speed)
        return float(np.exp(usual + self._state[SPEED_ERROR]))

    def _slope(self, n: float) -> float:
        """Of the logarithm of the speed, over a span that smooths the curve's corners."""
        low, high = np.interp([0.8 * n, 1.2 * n], self._knots_veh, self._log_speed)
        return float(high - low) / (0.4 * n)
