"""Fits the simulated drivers to the probes' travel times.

A city's capacities are not those of SUMO's default driver, and near saturation a little capacity
decides much delay. SUMO's `sigma`, a driver's imperfection, moves both capacity and speed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.calibration.probes.demand import DEFAULT_SIGMA
from sumo_perimeter.calibration.probes.passages import Passages

LEAST_SIGMA, MOST_SIGMA = 0.1, 0.9
CLOSE_ENOUGH = 0.07  # of the pace; about what one day differs from another
MOST_RUNS = 4


class Simulated(NamedTuple):
    sigma: float
    passages: Passages
    over_field: float  # its pace over the probes'


def pace_spm(passages: Passages, weights: Array, length_m: Array, waiting_s: float = 0) -> float:
    """Seconds for each metre driven. Shapes: (trip,) and (edge,)."""
    vehicles = weights[passages.trip]
    spent_s = vehicles @ (passages.leave_s - passages.enter_s) + waiting_s
    driven_m = vehicles @ (passages.driven * length_m[passages.edge])
    return float(spent_s) / max(float(driven_m), 1)


def fit_drivers(simulate: Callable[[float], Simulated]) -> tuple[Simulated, Simulated]:
    """The run of the default drivers, and the one nearest to the field."""

    def error(run: Simulated) -> float:
        return math.log(max(run.over_field, 1e-9))

    runs = [simulate(DEFAULT_SIGMA)]
    while abs(error(runs[-1])) > CLOSE_ENOUGH and len(runs) < MOST_RUNS:
        by_error = sorted(runs, key=error)
        if len(runs) == 1:
            sigma = LEAST_SIGMA if error(runs[0]) > 0 else MOST_SIGMA
        else:
            sigma = round(float(np.interp(0, [*map(error, by_error)], [k[0] for k in by_error])), 2)
        if any(sigma == run.sigma for run in runs):
            break
        runs.append(simulate(sigma))
    return runs[0], min(runs, key=lambda run: abs(error(run)))
