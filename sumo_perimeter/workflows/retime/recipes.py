"""The few numbers that decide a whole plan, so that a search of some dozen runs can set them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import median

import numpy as np

from sumo_perimeter.experiments.search import Ranges, Values
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.signals.files.fixed_plan import SignalTiming
from sumo_perimeter.workflows.retime.junctions import Junction
from sumo_perimeter.workflows.retime.splits import SURGE, near, saturation_cost, share_out
from sumo_perimeter.workflows.retime.sumo_tools import SumoTools

SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 30, 120
WHOLE = ("cycle_s", "coordinated")


@dataclass(frozen=True)
class Recipe:
    """`saturation_cost` explains the power, the storage weight and what is admitted."""

    cycle_s: int = 0  # 0: the user has fixed it
    coordinated: int = 0  # 1: one cycle, and the coordinator's offsets. 0: both scale as they are
    power: float = 4.0
    storage_weight: float = 0.0
    trust: float = 1.0  # how far the splits move from those in place
    admitted: float = SURGE  # which meters nobody

    @property
    def name(self) -> str:
        metered = f", admits {self.admitted:.2f}" * (self.admitted < SURGE)
        splits = (
            f"power {self.power:.1f}, storage {self.storage_weight:.1f}, trust {self.trust:.1f}"
        )
        cycle = f"{self.cycle_s} s" if self.cycle_s else "The given cycle"
        return f"{cycle}{', coordinated' * self.coordinated}{metered}, {splits}"

    def timings(self, junctions: Sequence[Junction], tools: SumoTools) -> list[SignalTiming]:
        stretch = self.cycle_s / usual_cycle_s([each.in_place for each in junctions])
        admitted = self.admitted if self.admitted < SURGE else math.inf
        timings = []
        for junction in junctions:
            own = junction.in_place
            cycle_s = self.cycle_s if self.coordinated else own.cycle_s * stretch
            cycle_s = math.ceil(max(cycle_s, _shortest_cycle_s(junction)) - 1e-6)
            cycle_s = junction.fixed_cycle_s or cycle_s
            cost = saturation_cost(junction, cycle_s, self.power, self.storage_weight, admitted)
            costs = cost, near(own.durations_s)
            best_s, kept_s = (share_out(junction, cycle_s, each) for each in costs)
            durations_s = share_out(
                junction, cycle_s, near(kept_s + self.trust * (best_s - kept_s))
            )
            timings.append(own.stretched(durations_s))
        return tools.coordinated(timings) if self.coordinated else timings


def usual_cycle_s(timings: Sequence[SignalTiming]) -> int:
    return round(median(each.cycle_s for each in timings))


def _shortest_cycle_s(junction: Junction) -> float:
    """With every green at its minimum, no controller could drive the signal."""
    return float(junction.least_s.sum()) + 2


def search_space(
    junctions: Sequence[Junction], webster_s: int, calibration: Calibration, scale: float
) -> tuple[list[Values], Ranges]:
    """Recipes that are worth a run on any network, and the ranges to search."""
    own_s = usual_cycle_s([each.in_place for each in junctions])
    least_s = max(0.6 * min(own_s, webster_s), SHORTEST_CYCLE_S)
    most_s = max(min(1.1 * max(own_s, webster_s), LONGEST_CYCLE_S), least_s + 1)
    ranges = {"cycle_s": (least_s, most_s), "coordinated": (0, 1), "power": (1.5, 6)}
    ranges |= {"storage_weight": (0, 2), "trust": (0.5, 1)}
    roomy = Recipe(webster_s, coordinated=1, storage_weight=1)
    starts = [roomy, Recipe(own_s, trust=0.5), Recipe(webster_s)]
    if (carried := _carried_share(junctions, calibration, scale)) < SURGE:
        starts += [Recipe(webster_s, admitted=carried), replace(roomy, admitted=carried)]
        ranges["admitted"] = (0.8 * carried, min(2 * carried, SURGE))
    values = [asdict(each) for each in starts]
    if junctions[0].fixed_cycle_s:
        del ranges["cycle_s"]
        values = [{k: value for k, value in each.items() if k != "cycle_s"} for each in values]
    return values, ranges


def _carried_share(junctions: Sequence[Junction], calibration: Calibration, scale: float) -> float:
    """Of the usual peak at the gates, what the MFD can carry beside the trips that start inside."""
    entering_vph = sum(each.flow_vph @ each.entering for each in junctions)
    if calibration.mfd.critical_veh is None or not entering_vph:
        return math.inf
    inside_vph = scale * np.sum(calibration.history.demand_vph, axis=1).max()
    share = (calibration.mfd.curve.capacity_vph - inside_vph) / entering_vph
    return round(float(max(share, 0.5)), 2)
