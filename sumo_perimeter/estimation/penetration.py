"""The share of connected vehicles, where nobody has told it: a posterior over a grid of shares.

Three things tell of it. The connected vehicles that enter are that share of the history's, but only
as surely as the day's level is known. The places ahead of one in a queue hold that share of others.
And so do the vehicles that cross a loop detector, or that entered over several earlier days.
"""

import numpy as np
from scipy.special import gammaln

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.estimation.demand import DAY_SD, ODD_DAY_CHANCE, ODD_DAY_SD
from sumo_perimeter.model.calibration import EntryCount
from sumo_perimeter.tracking.census import Census

FIRST_GUESS, FIRST_GUESS_SD = 0.1, 1.5  # the s.d. is of its logarithm
# A calibration's densities are of whole queues. Ahead of one vehicle in ten, the towns' jams were
# denser by this share, with this s.d. between towns. No number of queues averages that out.
DENSER, DENSITY_SD = 0.15, 0.2
SAME_VEHICLE_S = 5.0  # two tails that were due at the stop line this close are one vehicle

_LOG_SHARES = np.linspace(np.log(0.005), 0, 160)
_SHARES = np.exp(_LOG_SHARES)
_LOG_PRIOR = -(((_LOG_SHARES - np.log(FIRST_GUESS)) / FIRST_GUESS_SD) ** 2) / 2


class PenetrationFilter:
    def __init__(self, density_vpm: Array, speed_mps: Array) -> None:
        """Shapes: (street group,)."""
        self.penetration, self.doubt = FIRST_GUESS, FIRST_GUESS_SD
        self._density_vpm, self._speed_mps = density_vpm, speed_mps
        self._tail_due_s = np.full(len(density_vpm), -np.inf)
        # Each is a count of connected vehicles, and the number that they were among.
        self._entered, self._queued, self._counted = np.zeros((3, 2))

    @property
    def entry_count(self) -> EntryCount:
        return EntryCount(connected=self._entered[0], usual=self._entered[1])

    def update(self, census: Census, usual_entries: float) -> None:
        self._entered += census.streets.entries.sum() * (census.elapsed_s > 0), usual_entries
        self._queued += self._ahead_of_new_tails(census)
        log_chance = _LOG_PRIOR + _log_chance(self._queued, DENSITY_SD)
        log_chance += self._counted[0] * _LOG_SHARES - self._counted[1] * _SHARES
        log_chance += np.logaddexp(
            np.log(1 - ODD_DAY_CHANCE) + _log_chance(self._entered, DAY_SD),
            np.log(ODD_DAY_CHANCE) + _log_chance(self._entered, ODD_DAY_SD),
        )
        chance = np.exp(log_chance - log_chance.max())
        mean = np.average(_LOG_SHARES, weights=chance)
        self.penetration = float(np.exp(mean))
        self.doubt = float(np.average((_LOG_SHARES - mean) ** 2, weights=chance) ** 0.5)

    def count(self, connected: float, vehicles: float) -> None:
        """The second is known: loops have counted it, or the levels of many days even out."""
        self._counted += connected, vehicles

    def _ahead_of_new_tails(self, census: Census) -> tuple[float, float]:
        """A vehicle stands for many rounds, but tells of those ahead only once."""
        queues = census.streets.queues
        due_s = census.time_s - queues.tail_age_s + queues.tail_m / self._speed_mps
        new = (queues.on_road > 0) & (due_s > self._tail_due_s + SAME_VEHICLE_S)
        self._tail_due_s[new] = due_s[new]
        places = queues.tail_m[new] * self._density_vpm[new]
        places *= 1 + DENSER * (1 - self.penetration)
        # In a long queue, the connected vehicles ahead have told of most places already.
        weight = 1 / (1 + places * self.penetration)
        return float(weight @ (queues.on_road[new] - 1)), float(weight @ places)


def _log_chance(counts: Array, among_sd: float) -> Array:
    """Of these at each share: negative binomial, as the second count has a relative error."""
    connected, among = counts
    shape, expected = among_sd**-2, _SHARES * among
    constant = gammaln(connected + shape) - gammaln(shape) - connected * np.log(shape)
    return constant + connected * _LOG_SHARES - (connected + shape) * np.log1p(expected / shape)
