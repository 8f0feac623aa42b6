"""The macroscopic fundamental diagram: trips completed per hour against accumulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sumo_perimeter.basics.arrays import Array

POINT_S = 180  # a measured point is a mean over about this long


@dataclass(frozen=True)
class Mfd:
    """A concave, piecewise-linear curve from the origin through `corners`.

    It goes on past the last corner with the last slope, and never below zero.
    """

    corners: tuple[tuple[float, float], ...]  # (accumulation in veh, completion in veh/h)

    def __post_init__(self) -> None:
        accumulations = [0.0, *(n for n, _ in self.corners)]
        if not self.corners or np.any(np.diff(accumulations) <= 0):
            raise ValueError("the MFD's corners need positive, rising accumulations")
        if self.slopes[0] <= 0 or np.any(np.diff(self.slopes) > 1e-6 * self.slopes[0]):
            raise ValueError("the MFD must rise from the origin and be concave")

    @classmethod
    def triangle(cls, v_per_h: float, w_per_h: float, critical_veh: float) -> "Mfd":
        """The paper's G(n) = min(v n, (v + w) n_cr - w n)."""
        return cls.trapezoid(v_per_h, w_per_h, critical_veh, critical_veh)

    @classmethod
    def trapezoid(
        cls, v_per_h: float, w_per_h: float, top_from_veh: float, top_to_veh: float
    ) -> "Mfd":
        top_vph = v_per_h * top_from_veh
        top = [(n, top_vph) for n in sorted({top_from_veh, top_to_veh})]
        return cls((*top, (top_to_veh + 1, top_vph - w_per_h)))

    @cached_property
    def slopes(self) -> Array:
        """Per hour. Shape: (piece,)."""
        steps = np.diff([(0.0, 0.0), *self.corners], axis=0)
        return steps[:, 1] / steps[:, 0]

    @cached_property
    def intercepts_vph(self) -> Array:
        """The curve is the least of `intercepts_vph + slopes * n`. Shape: (piece,)."""
        corners = np.array(self.corners)
        return corners[:, 1] - self.slopes * corners[:, 0]

    @property
    def capacity_vph(self) -> float:
        return max(flow for _, flow in self.corners)

    @property
    def critical_veh(self) -> float:
        """The least accumulation that reaches the capacity."""
        return next(n for n, flow in self.corners if flow >= self.capacity_vph * (1 - 1e-9))

    def completion_vph(self, accumulation_veh: ArrayLike) -> Array:
        lines = self.intercepts_vph + self.slopes * np.asarray(accumulation_veh)[..., None]
        return np.maximum(lines.min(axis=-1), 0)

    def stretched(self, factor: float) -> "Mfd":
        """The curve of a region `factor` times as large, with the same slopes."""
        return Mfd(tuple((n * factor, flow * factor) for n, flow in self.corners))
