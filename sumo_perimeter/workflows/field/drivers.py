"""Fits the simulated drivers to the probes' travel times.

A city's capacities are not those of SUMO's default driver, and near saturation a little capacity
decides much delay. So a simulation that is too slow gets more exact drivers. One that is too
quick gets slower ones: to take capacity away would make it jam on a heavy day that the city bears.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.calibration.probes.demand import Drivers
from sumo_perimeter.calibration.probes.passages import Passages

QUICKEST, SLOWEST = Drivers(sigma=0.1), Drivers(speed_factor=0.7)
CLOSE_ENOUGH = 0.07  # of the pace; about what one day differs from another
MOST_RUNS = 4


class Simulated(NamedTuple):
    drivers: Drivers
    passages: Passages
    over_field: float  # its pace over the probes'


def pace_spm(passages: Passages, weights: Array, length_m: Array, waiting_s: float = 0) -> float:
    """Seconds for each metre driven. Shapes: (trip,) and (edge,)."""
    vehicles = weights[passages.trip]
    spent_s = vehicles @ (passages.leave_s - passages.enter_s) + waiting_s
    driven_m = vehicles @ (passages.driven * length_m[passages.edge])
    return float(spent_s) / max(float(driven_m), 1)


def fit_drivers(simulate: Callable[[Drivers], Simulated]) -> tuple[Simulated, Simulated]:
    """The run of the default drivers, and the one nearest to the field."""

    def error(run: Simulated) -> float:
        return math.log(max(run.over_field, 1e-9))

    runs = [simulate(Drivers())]
    while abs(error(runs[-1])) > CLOSE_ENOUGH and len(runs) < MOST_RUNS:
        by_error = sorted(runs, key=error)
        if len(runs) == 1:
            drivers = QUICKEST if error(runs[0]) > 0 else SLOWEST
        else:
            errors, tried = [*map(error, by_error)], np.array([run.drivers for run in by_error])
            drivers = Drivers(*(round(float(np.interp(0, errors, each)), 2) for each in tried.T))
        if any(drivers == run.drivers for run in runs):
            break
        runs.append(simulate(drivers))
    return runs[0], min(runs, key=lambda run: abs(error(run)))
