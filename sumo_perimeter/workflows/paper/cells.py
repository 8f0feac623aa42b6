"""Cells of means with 95% intervals."""

import math
from collections.abc import Sequence

from sumo_perimeter.experiments.comparison import mean_interval
from sumo_perimeter.workflows.paper.case_run import Outcome

TOTAL, REGION, DELAY = "total_time_h", "region_time_h", "perimeter_delay_h"
COSTS = {TOTAL: "Total cost", REGION: "Time in the region", DELAY: "Intersection delay"}
Interval = tuple[float, float]  # a mean, and its half-width


def mean_of(runs: Sequence[Outcome], measure: str) -> Interval:
    return mean_interval([getattr(run, measure) for run in runs])


def excess_percent(runs: Sequence[Outcome], base: Sequence[Outcome], measure: str) -> Interval:
    """Of the differences, as a cell's interval is symmetric."""
    whole = mean_of(base, measure)[0] or math.nan
    pairs = zip(runs, base, strict=True)
    return mean_interval(
        [100 * (getattr(a, measure) - getattr(b, measure)) / whole for a, b in pairs]
    )


def mean_cell(runs: Sequence[Outcome], measure: str) -> str:
    mean, half = mean_of(runs, measure)
    form = ",.0f" if abs(mean) >= 10 else ".2g"
    return f"{mean:{form}}" + ("" if math.isnan(half) else f" ± {half:{form}}")


def excess_cell(runs: Sequence[Outcome], reference: Sequence[Outcome], measure: str) -> str:
    """A gridlock has no cost that could be compared."""
    for whose, each in (("gridlock", runs), ("the reference gridlocks", reference)):
        if gridlocks := sum(run.gridlocked for run in each):
            return f"{whose} in {gridlocks} of {len(each)}"
    mean, half = excess_percent(runs, reference, measure)
    return f"{mean:+.1f}" + ("%" if math.isnan(half) else f" ± {half:.1f}%")
