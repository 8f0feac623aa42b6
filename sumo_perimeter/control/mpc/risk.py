"""When to take over: the risk of a gridlock, from 0 to 1.

One full street is a bottleneck: to meter for it delays many who were not bound there. Several
that feed each other are the start of a gridlock. So queues are priced for their blocking only
as far as their neighbourhood fills, and while traffic flows the plan in place is left to work.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.mpc.region import NEARLY_FULL
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.street_model import StreetModel

LEAST_TURN_SHARE = 0.05  # that makes two lane groups neighbours
FILLING_FROM, FILLED_AT = 0.4, 1.2  # of a lane group's storage
FADES_S = 300  # metering lowers the risk that it answers, and must not end for that alone
BACKLOG_H = 1 / 6  # a queue at a gate counts as a demand spread over this time

# Each sign counts by degrees, between these two values.
SPREADING = (0.5, 1.2)  # the filling within two turns; one full street gives 0.6
OVERFULL = (1.0, 1.25)  # of the accumulation at which the MFD levels off
CROWDED, OVERLOADED = (0.8, 1.0), (1.0, 1.12)  # of the MFD's capacity
USUAL_DAY = (0.85, 0.95)  # of the history's demand
TOO_HEAVY = (1.15, 1.3)  # of the MFD's capacity, however light the day

# On light days the towns' own plans cleared fillings of 2 to 4, and accumulations of up to 1.4.
LIGHT_DAY_FILLING, LIGHT_DAY_FULLNESS = 4.0, 1.4


class GridlockRisk:
    def __init__(self, streets: StreetModel, interval_s: float, foresight: float) -> None:
        self.by_lane_group = np.zeros(len(streets.inside))  # (street group,)
        self.by_region: list[float] = []  # the highest of the above, or that of an overload
        self.crowding: list[float] = []  # by region: it could carry no more traffic
        self._streets, self._kept = streets, np.exp(-interval_s / FADES_S)
        self._foresight = foresight
        joined = sparse.csr_array(streets.turning > LEAST_TURN_SHARE, dtype=float)
        joined = joined + joined.T + sparse.eye_array(len(self.by_lane_group))
        self._near = sparse.csr_array(joined @ joined > 0, dtype=float)

    @property
    def highest(self) -> float:
        return float(self.by_lane_group.max(initial=0))

    def update(self, queue: Array, regions: Sequence[tuple[Model, Belief]]) -> None:
        """Shape: (street group,)."""
        lightness = min(_lightness(*each) for each in regions)
        loads = [_load(own, seen, seen.queue.mean / BACKLOG_H) for own, seen in regions]
        self.crowding = [_sign(load, CROWDED) for load in loads]
        overloads = [(1 - lightness) * _sign(load, OVERLOADED) for load in loads]
        fullness = max(_fullness(*each) for each in regions)
        overfull = _sign(fullness / LIGHT_DAY_FULLNESS**lightness, OVERFULL)
        filling = (queue / self._streets.storage_veh).clip(FILLING_FROM, FILLED_AT) - FILLING_FROM
        around = self._near @ (filling * self._streets.inside)
        spreading = np.interp(around / LIGHT_DAY_FILLING**lightness, SPREADING, [0, 1])
        now = np.maximum(spreading, max(overfull, self._foresight * max(overloads)))
        self.by_lane_group = np.maximum(now, self._kept * self.by_lane_group)
        self.by_region = [max(self.highest, each) for each in overloads]


def overfull_veh(model: Model) -> float:
    """The accumulation that puts every street at risk."""
    return OVERFULL[1] * model.curve.reaches_veh(NEARLY_FULL) if model.can_jam else np.inf


def _sign(value: float, span: tuple[float, float]) -> float:
    return float(np.interp(value, span, [0, 1]))


def _lightness(model: Model, belief: Belief) -> float:
    """On a light day, a few full streets clear by themselves.

    Few vehicles may also mean a small share of them, and a heavy day must not pass for light.
    """
    level = belief.day_level * (1 + belief.penetration_doubt)
    return 1 - max(_sign(level, USUAL_DAY), _sign(_load(model, belief, 0), TOO_HEAVY))


def _fullness(model: Model, belief: Belief) -> float:
    return belief.accumulation.mean / model.curve.reaches_veh(NEARLY_FULL) if model.can_jam else 0


def _load(model: Model, belief: Belief, backlog_vph: Array | float) -> float:
    """What the plan in place would admit, over what the MFD can carry."""
    if not model.can_jam:
        return 0.0
    waiting_vph = belief.arrivals_vph.mean.mean(axis=0) + backlog_vph
    admitted_vph = np.minimum(waiting_vph, model.capacity_vph(model.layout.native_green))
    inflow_vph = model.inflow_share @ admitted_vph + belief.demand_vph.mean.mean(axis=0).sum()
    return float(inflow_vph / model.curve.capacity_vph)
