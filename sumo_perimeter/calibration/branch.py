"""Whether a region jams, judged within each run.

On a real map each demand has a curve of its own, so pooled runs hide a fall that each one shows.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sumo_perimeter.basics.arrays import Array

Evidence = Literal["falls", "levels off", "none"]

TOP = 0.93  # of the run's highest production
CLEAR_FALL = 0.8  # of the same
COLLAPSE = 0.4
FULLER = 1.1  # times the accumulation at the peak: a point beyond it lies on the branch
WIDE_TOP = 1.5  # times the accumulation at the top's start


@dataclass(frozen=True)
class Top:
    starts_veh: float
    production: float  # the highest
    lowest_share: float  # of that, among the points of a fuller region
    fullest_veh: float

    @property
    def fall_slope(self) -> float:
        """Production lost for each vehicle more, from the top's start to the fullest point."""
        return (
            self.production * (1 - self.lowest_share) / max(self.fullest_veh - self.starts_veh, 1)
        )

    @property
    def evidence(self) -> Evidence:
        if self.lowest_share < CLEAR_FALL:
            return "falls"
        return "levels off" if self.fullest_veh > WIDE_TOP * self.starts_veh else "none"


def top_of(accumulation_veh: Array, production: Array) -> Top:
    """Of one run's points, in order of time. Those after its fullest one are left out."""
    filling = slice(int(accumulation_veh.argmax()) + 1)
    n, production = accumulation_veh[filling], production[filling]
    peak = int(production.argmax())
    highest = max(float(production[peak]), 1e-9)
    beyond = production[peak:][n[peak:] > FULLER * n[peak]]
    return Top(
        starts_veh=float(n[production >= TOP * production[peak]].min()),
        production=highest,
        lowest_share=float(beyond.min(initial=highest)) / highest,
        fullest_veh=float(n[-1]),
    )


def strongest(tops: list[Top]) -> Evidence:
    seen = {top.evidence for top in tops}
    return "falls" if "falls" in seen else "levels off" if "levels off" in seen else "none"


def has_collapsed(accumulation_veh: Array, production: Array) -> bool:
    """Going on with such a run would take long, and add nothing to the curve."""
    return (
        bool(np.size(production)) and top_of(accumulation_veh, production).lowest_share < COLLAPSE
    )
