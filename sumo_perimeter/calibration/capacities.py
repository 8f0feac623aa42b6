"""What whole cycles really pass, against what the stop lines' headways promise.

Headways miss the time lost to opposing traffic and to blocked shared lanes. A cycle that never
cleared its queue shows the capacity. One that did shows only a lower bound, so the estimate is
that of a censored regression.
"""

import numpy as np
from scipy.special import log_ndtr

from sumo_perimeter.basics.arrays import Array, BoolArray

_EFFICIENCIES = np.geomspace(0.25, 3, 73)
PRIOR_SD = 0.12  # of a lane group's log efficiency, about that of all
PRIOR_GROUPS = 4  # so that one that stood behind a jam does not lower the capacity of all
CYCLE_SD, LEAST_SD_VEH = 0.15, 0.7  # of what one cycle can pass
ODD_CYCLE = 0.03  # chance of one that says nothing, as when a vehicle was teleported


def efficiency(promised: Array, passed: Array, saturated: BoolArray, usable: BoolArray) -> Array:
    """Vehicles passed over vehicles promised. Shapes: (interval, group) to (group,)."""
    chances = np.array(
        [
            (_log_chance(each * promised, promised, passed, saturated) * usable).sum(axis=0)
            for each in _EFFICIENCIES
        ]
    )
    logs = np.log(_EFFICIENCIES)[:, None]

    def likeliest(usual: float) -> Array:
        return _EFFICIENCIES[(chances - ((logs - np.log(usual)) / PRIOR_SD) ** 2 / 2).argmax(0)]

    shown = (saturated & usable).sum(axis=0) >= 3
    return likeliest(float(np.median([*[1] * PRIOR_GROUPS, *likeliest(1)[shown]])))


def _log_chance(capacity: Array, promised: Array, passed: Array, saturated: BoolArray) -> Array:
    score = (capacity - passed) / np.hypot(CYCLE_SD * promised, LEAST_SD_VEH)
    usual = np.where(saturated, -(score**2) / 2, log_ndtr(score + 0.5))
    return np.logaddexp(usual, np.log(ODD_CYCLE))
