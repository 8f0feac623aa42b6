"""The one rule of comparison: run by run on the same days and seeds, with a 95% interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Literal, NamedTuple

from sumo_perimeter.results.summary import Summary

Verdict = Literal["reference", "better", "worse", "unclear", "cut short", "fewer trips"]

MORE_LOST = 0.005  # of the trips: with this many more stranded or dropped, less time proves nothing
INDIFFERENCE_PERCENT = 2.0  # a smaller saving is not worth a change to the signals


class Totals(NamedTuple):
    total_time_h: float
    complete: bool = True
    end_time_s: float | None = None
    trips_finished: int = 0
    trips_unfinished: int = 0
    trips_discarded: int = 0


Run = Summary | Totals


@dataclass(frozen=True)
class Difference:
    """Of the ratio of the totals, in per cent; below zero is better. What is unknown is NaN."""

    pairs: int = 0
    change_percent: float = math.nan
    low_percent: float = math.nan
    high_percent: float = math.nan
    bound: bool = False  # the reference was cut short, so the true change is this or lower
    verdict: Verdict = "unclear"
    standard_error: float = 0.0

    @property
    def saves(self) -> bool:
        """Enough to choose by. A gain may come on one kind of day alone, so spread is no bar."""
        return self.verdict != "fewer trips" and self.change_percent <= -INDIFFERENCE_PERCENT

    @property
    def beats_baseline(self) -> bool:
        """Enough to advise an investment by: Breiman's one-standard-error rule."""
        return self.saves and self.change_percent <= -self.standard_error


def mean_interval(values: Sequence[float]) -> tuple[float, float]:
    """The mean and Student's 95% half-width, which is NaN for one value."""
    from scipy.special import stdtrit

    if (count := len(values)) < 2 or not all(map(math.isfinite, values)):
        return fmean(values), math.nan
    return fmean(values), float(stdtrit(count - 1, 0.975)) * stdev(values) / count**0.5


def ratio_interval(ours: Sequence[float], theirs: Sequence[float]) -> tuple[float, float]:
    """The 95% interval of sum(ours) / sum(theirs), for values in pairs. NaN for one pair.

    It spans two of Student's intervals of the ratio's logarithm: the jackknife's, which follows
    the totals, and that of the days' own ratios. Either alone is too narrow where a few gridlocks
    make up most of a total.
    """
    pairs, own, other = list(zip(ours, theirs, strict=True)), sum(ours), sum(theirs)
    if len(pairs) < 2:
        return math.nan, math.nan
    if not all(a > 0 and b > 0 for a, b in pairs):  # a count such as teleports may have no log
        mean, half = mean_interval([1 + (a - b) / fmean(theirs) for a, b in pairs])
        return max(mean - half, 0), mean + half
    whole = math.log(own / other)
    _, spread = mean_interval([math.log((own - a) / (other - b)) for a, b in pairs])
    daily, half = mean_interval([math.log(a / b) for a, b in pairs])
    spread *= len(pairs) - 1
    low, high = min(whole - spread, daily - half), max(whole + spread, daily + half)
    return math.exp(low), math.exp(high)


def compare(
    own: Sequence[Run], reference: Sequence[Run], measure: str = "total_time_h"
) -> Difference:
    """The two are in pairs. `measure` only grows during a run, and less of it is better.

    A candidate with a run that was cut short gets no figure, as its other runs would flatter it.
    """
    if not all(run.complete for run in own):
        return Difference(verdict="cut short")
    ours, theirs = ([float(getattr(run, measure)) for run in runs] for runs in (own, reference))
    if not sum(theirs) > 0:
        return Difference()
    percents = [100 * (a - b) / fmean(theirs) for a, b in zip(ours, theirs, strict=True)]
    bound = not all(run.complete for run in reference)
    change = fmean(percents)
    if bound and change >= 0:  # the reference's partial totals prove nothing
        return Difference(len(own))
    low, high = (100 * (ratio - 1) for ratio in ratio_interval(ours, theirs))
    low = math.nan if bound else low
    verdict: Verdict = "better" if high < 0 else "worse" if low > 0 else "unclear"
    if change < 0 and loses_trips(own, reference):
        verdict = "fewer trips"
    error = 0.0 if math.isnan(high) else stdev(percents) / len(own) ** 0.5
    return Difference(len(own), change, low, high, bound, verdict, error)


def loses_trips(own: Sequence[Run], reference: Sequence[Run]) -> bool:
    """Time is easily saved by stranding traffic, or by keeping it off the map."""
    more = finished = 0
    for ours, theirs in zip(own, reference, strict=True):
        if ours.complete and theirs.complete:
            more += ours.trips_unfinished - theirs.trips_unfinished
            more += ours.trips_discarded - theirs.trips_discarded
            finished += theirs.trips_finished
    return more > MORE_LOST * finished


def standing(
    runs: Sequence[Run], loses: bool, measure: str = "total_time_h"
) -> tuple[float, bool, float]:
    """Lowest is best. Of two that were cut short as often, the one that held out longer leads."""
    if cut_short := fmean(not run.complete for run in runs):
        return cut_short, loses, -fmean(run.end_time_s or 0 for run in runs if not run.complete)
    return 0, loses, fmean(getattr(run, measure) for run in runs)
