"""What the macroscopic plant simulates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.mfd import Mfd
from sumo_perimeter.model.model import Model

_WINDOW = np.linspace(0.8, 1.2, 81)


@dataclass(frozen=True)
class RoundedMfd:
    """`outline` averaged over ±20% of the accumulation, then scaled back to its capacity."""

    outline: Mfd

    def __call__(self, accumulation_veh: ArrayLike) -> Array:
        return self._scale * self._averaged(accumulation_veh)

    def _averaged(self, accumulation_veh: ArrayLike) -> Array:
        return self.outline.completion_vph(np.multiply.outer(accumulation_veh, _WINDOW)).mean(-1)

    @cached_property
    def _scale(self) -> float:
        near_the_top = self.outline.critical_veh * np.linspace(0.5, 2, 151)
        return self.outline.capacity_vph / float(self._averaged(near_the_top).max())


@dataclass(frozen=True, eq=False)
class MacroCase:
    """A model and its true demand.

    The demand has a row for each control interval from `begin_s`. Its last row holds from then on.
    """

    model: Model
    arrivals_vph: Array  # (interval, group) the columns of lane groups that leave are not read
    demand_vph: Array  # (interval, 2) D11 and D12
    outflow_share: Array  # (group,) of all that leaves; ungated exits take the rest
    end_s: float
    begin_s: float = 0.0
    through_share: float = 0.0  # of the gated inflow, what will leave the region again
    initial_n11: float = 0.0
    initial_n12: float = 0.0
    true_mfd: Callable[[float], ArrayLike] | None = None  # by default `model.curve`, rounded
    regions: tuple["MacroCase", ...] = ()  # as in the model; of these, the arrivals are not read
    onward_share: Array | None = None  # (region,) of one of those: of its n12

    @cached_property
    def _mfd(self) -> Callable[[float], ArrayLike]:
        return self.true_mfd or RoundedMfd(self.model.curve)

    def completion_vph(self, accumulation_veh: float) -> float:
        """The true MFD, before its scatter."""
        return float(np.maximum(self._mfd(accumulation_veh), 0))

    def demand_from(self, interval: int, count: int) -> tuple[Array, Array]:
        """Arrivals (count, group) outside the region, and demand (count, 2), in veh/h."""
        rows = interval + np.arange(count)
        arrivals = self.arrivals_vph.take(rows, axis=0, mode="clip") * ~self.model.layout.leaving
        return arrivals, self.demand_vph.take(rows, axis=0, mode="clip")
