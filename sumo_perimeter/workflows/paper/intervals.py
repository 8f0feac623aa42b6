"""Means over seeds, with 95% intervals."""

from collections.abc import Sequence

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.experiments.comparison import mean_interval, paired_percent
from sumo_perimeter.workflows.paper.case_run import Outcome

Interval = tuple[float, float]  # the mean and Student's half-width, which is NaN for one seed


def mean_of(runs: Sequence[Outcome], measure: str) -> Interval:
    return mean_interval(_values(runs, measure))


def excess_percent(runs: Sequence[Outcome], reference: Sequence[Outcome], measure: str) -> Interval:
    return paired_percent(_values(runs, measure), _values(reference, measure))


def _values(runs: Sequence[Outcome], measure: str) -> Array:
    return np.array([getattr(run, measure) for run in runs], dtype=float)
