"""Arrival rates and their forecast: the historical profile, corrected by today's counts.

The columns are the gates' lane groups, D11 and D12, and every street's entries. Each rate
is its profile times a factor for the whole city and a factor of its own. Both are Bayesian
estimates from counts that slowly fade.
"""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.belief import Estimates
from sumo_perimeter.model.calibration import Calibration, StreetFit
from sumo_perimeter.model.layout import Layout
from sumo_perimeter.tracking.census import Census

# Of the logarithm of a day's level against the history. A few days are far from it.
DAY_SD, ODD_DAY_SD, ODD_DAY_CHANCE = 0.2, 0.6, 0.1
CITY_MEMORY_S = 1500
OWN_SD, OWN_MEMORY_S = 0.18, 1200
LEAST_VPH = 1.0  # so that a lane group that was empty in the history can still be learned
DRIFT_PER_ROOT_H = 0.15  # of the forecast's relative error

_LOG_FACTORS = np.linspace(-2.4, 2.4, 241)
_FACTORS = np.exp(_LOG_FACTORS)
_MOMENTS = np.array([_FACTORS, _FACTORS**2])
_LOG_PRIOR = np.log(
    sum(
        chance / sd * np.exp(-((_LOG_FACTORS / sd) ** 2) / 2)
        for chance, sd in ((1 - ODD_DAY_CHANCE, DAY_SD), (ODD_DAY_CHANCE, ODD_DAY_SD))
    )
)


class DemandFilter:
    def __init__(self, calibration: Calibration, streets: StreetFit, layout: Layout) -> None:
        history = calibration.history
        self._history = history
        self._profile_vph = np.hstack([history.arrivals_vph, history.demand_vph])
        self._entries_vph = np.array(streets.entries_vph)
        gates, others = len(layout.lane_group_ids), 2 + len(streets.ids)
        self.arrivals, self.demand = slice(gates), slice(gates, gates + 2)
        self.entries = slice(gates + 2, None)
        # Lane groups inside the region are fed by the region, whatever the time of day.
        self._inside = np.pad(layout.inside, (0, others))
        self._outside = np.flatnonzero(~self._inside[: self.entries.start])
        self._per_completion = np.pad(calibration.streams.arrivals_per_completion, (0, others))
        self._interval_s = layout.interval_s
        self._city = np.zeros(2)  # connected vehicles seen, and expected
        self._own = np.zeros((2, len(self._inside)))
        self.day_level, self._factor = self._posterior()

    def update(self, census: Census, penetration: float, completion_vph: float) -> Array:
        """Returns all vehicles' rates since the round before, in veh/h. Shape: (column,)."""
        elapsed_s = census.elapsed_s
        usual_vph = self._usual_vph(np.array([census.time_s - elapsed_s / 2]), completion_vph)[0]
        counts = [census.flows.arrivals, census.flows.demand, census.streets.entries]
        seen = np.concatenate(counts) * (elapsed_s > 0)
        expected = usual_vph * penetration * elapsed_s / 3600
        self._city *= np.exp(-elapsed_s / CITY_MEMORY_S)
        self._city += seen[self._outside].sum(), expected[self._outside].sum()
        self._own *= np.exp(-elapsed_s / OWN_MEMORY_S)
        self._own += seen, expected
        self.day_level, self._factor = self._posterior()
        return usual_vph * self._factor.mean

    def usual_entries(self, census: Census) -> float:
        """The vehicles that the history has meet their first signal since the round before."""
        bins = self._history.begin_s, self._history.bin_s, np.array([census.time_s])
        return float(profile_at(self._entries_vph, *bins).sum()) * census.elapsed_s / 3600

    @property
    def relative_sd(self) -> Array:
        return self._factor.sd / self._factor.mean

    def forecast(self, time_s: float, horizon: int, completion_vph: float) -> Estimates:
        """Mean rates over the next intervals, and their uncertainty. Shape: (step, column)."""
        ahead_s = (np.arange(horizon) + 0.5) * self._interval_s
        mean = self._usual_vph(time_s + ahead_s, completion_vph) * self._factor.mean
        drift = DRIFT_PER_ROOT_H**2 * ahead_s[:, None] / 3600
        return Estimates(mean, mean * np.sqrt(self.relative_sd**2 + drift))

    def _posterior(self) -> tuple[float, Estimates]:
        """The factor of the whole city, and each column's."""
        seen, expected = self._city
        log_chance = _LOG_PRIOR + seen * _LOG_FACTORS - expected * _FACTORS
        chance = np.exp(log_chance - log_chance.max())
        day, square = _MOMENTS @ chance / chance.sum()
        city = np.where(self._inside, 1, day)
        own_seen = self._own[0] + OWN_SD**-2
        mean = city * own_seen / (self._own[1] * city + OWN_SD**-2)
        variance = 1 / own_seen + ~self._inside * (square / day**2 - 1)
        return float(day), Estimates(mean, mean * np.sqrt(variance))

    def _usual_vph(self, times_s: Array, completion_vph: float) -> Array:
        """Shape: (time, column)."""
        bins = self._history.begin_s, self._history.bin_s, times_s
        parts = [profile_at(each, *bins) for each in (self._profile_vph, self._entries_vph)]
        profile = np.concatenate(parts, axis=1)
        return np.where(self._inside, self._per_completion * completion_vph, profile) + LEAST_VPH


def profile_at(by_bin: Array, begin_s: float, bin_s: float, times_s: Array) -> Array:
    """Interpolated between the bins' middles, and held beyond them. Shape: (time, column)."""
    place = ((times_s - begin_s) / bin_s - 0.5).clip(0, len(by_bin) - 1)
    early = place.astype(int)
    before, after = by_bin[early], by_bin.take(early + 1, axis=0, mode="clip")
    return before + (place - early)[:, None] * (after - before)
