"""The few numbers that decide a whole plan, so that a search of some dozen runs can set them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from sumo_perimeter.network.signals.fixed_plan import SignalTiming
from sumo_perimeter.workflows.retime.junctions import Junction
from sumo_perimeter.workflows.retime.splits import near, saturation_cost, share_out
from sumo_perimeter.workflows.retime.sumo_tools import SumoTools


@dataclass(frozen=True)
class Recipe:
    cycle_s: int
    power: float = 4
    storage_weight: float = 0
    admitted: float = math.inf
    trust: float = 1
    coordinated: bool = False


def timings_of(
    recipe: Recipe, junctions: Sequence[Junction], tools: SumoTools
) -> list[SignalTiming]:
    timings = []
    usual_s = median(each.in_place.cycle_s for each in junctions)
    for junction in junctions:
        own = junction.in_place
        cycle_s = (
            recipe.cycle_s if recipe.coordinated else round(own.cycle_s * recipe.cycle_s / usual_s)
        )
        cost = saturation_cost(
            junction, cycle_s, recipe.power, recipe.storage_weight, recipe.admitted
        )
        durations_s = share_out(junction, cycle_s, cost)
        if recipe.trust < 1:
            scaled_s = share_out(junction, cycle_s, near(own.durations_s))
            durations_s = share_out(
                junction, cycle_s, near(scaled_s + recipe.trust * (durations_s - scaled_s))
            )
        timings.append(
            SignalTiming(own.signal, durations_s, round(own.offset_s * cycle_s / own.cycle_s))
        )
    return tools.coordinated(timings) if recipe.coordinated else timings
