"""What an estimator tells a controller."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sumo_perimeter.basics.arrays import Array


@dataclass(frozen=True)
class Estimate:
    mean: float
    sd: float


@dataclass(frozen=True, eq=False)
class Estimates:
    mean: Array
    sd: Array


@dataclass(frozen=True, eq=False)
class StreetBelief:
    """The lane groups of every signal, the gates' first."""

    queue: Estimates  # (street group,) what its last green left
    entries_vph: Estimates  # (step, street group) traffic that no signal sends it
    discharge_vph: Array  # (street group,) in its last cycle
    efficiency: Array  # (street group,) what its queue moves up by, over the model's capacity


@dataclass(frozen=True, eq=False)
class Belief:
    """The state now, and the demand over the next control intervals ("steps")."""

    time_s: float
    accumulation: Estimate  # n11 + n12
    internal_share: Estimate  # the OD split: n11 over the accumulation
    queue: Estimates  # (group,) what its last green left, with those beyond the map's edge
    lane_queue: Estimates  # (lane,) at this instant, so with the arrivals during red
    outflow_share: Estimates  # (group,) of all that leaves; ungated exits take the rest
    arrivals_vph: Estimates  # (step, group)
    demand_vph: Estimates  # (step, 2) D11 and D12: trips that start inside or enter ungated
    through_share: float = 0.0  # of the gated inflow, what will leave the region again
    penetration: float = 1.0  # as the estimator sees it
    completion_vph: float | None = None  # what the region's present speed amounts to
    relative_stay: Array | None = None  # (group,) its vehicles' time inside, over the mean
    inner_queue: Estimates | None = None  # (inner,) a part of `streets.queue`
    streets: StreetBelief | None = None
    blocked: Estimates | None = None  # (street,) of `Model.blocking`: 0 flows; 1 to 3 is stuck
    regions: tuple["Belief", ...] = ()  # as in the model
    onward_veh: Array | None = None  # (region,) of one of those: its n12 that is bound for each
    day_level: float = 1.0  # today's demand, over the history's
    penetration_doubt: float = 0.0  # s.d. of its logarithm, if estimated; every count shares it

    @property
    def n11(self) -> float:
        """Vehicles in the region that end their trip before they leave it."""
        return self.accumulation.mean * self.internal_share.mean

    @property
    def n12(self) -> float:
        """Vehicles in the region that will leave it."""
        return self.accumulation.mean - self.n11

    def made_of(self, regions: Sequence["Belief"]) -> "Belief":
        """With these regions, if there are any, and the sum of their accumulations."""
        if not regions:
            return self
        parts = [region.accumulation for region in regions]
        total = Estimate(sum(each.mean for each in parts), math.hypot(*(each.sd for each in parts)))
        return replace(self, accumulation=total, regions=tuple(regions))
