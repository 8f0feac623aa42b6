"""The shape of the MFD that a predictive controller plans with."""

from typing import Any, Literal

from pydantic import Field, field_validator

from sumo_perimeter.basics.options import Options
from sumo_perimeter.model.mfd import Mfd
from sumo_perimeter.model.model import Model

NAMED_SHAPES = ("peak", "triangle", "trapezoid", "curve")

Corners = tuple[tuple[float, float], ...]


class ShapeSettings(Options):
    """`mfd` names a shape, or lists a concave curve's corners as [vehicles, vehicles an hour]."""

    mfd: Literal["peak", "triangle", "trapezoid", "curve"] | Corners = "peak"
    trapezoid_top: float = Field(default=0.9, gt=0, le=1)  # share of the triangle's capacity
    critical_share: float = Field(default=1.0, gt=0)  # of the region's size, to plan for

    @field_validator("mfd", mode="before")
    @classmethod
    def _a_name_or_concave(cls, shape: Any) -> Any:
        if shape in NAMED_SHAPES:
            return shape
        try:
            corners = tuple((float(n), float(flow)) for n, flow in shape)
        except (TypeError, ValueError):
            raise ValueError(
                f"use {', '.join(NAMED_SHAPES)}, or corners such as [[300, 6000], [900, 0]]"
            ) from None
        return Mfd(corners).corners

    def planning_mfd(self, model: Model) -> Mfd:
        if self.mfd == "peak":
            shape = _through_the_peak(model)
        elif self.mfd == "trapezoid":
            shape = _cut_off(model.triangle, self.trapezoid_top)
        elif isinstance(self.mfd, str):
            shape = model.curve if self.mfd == "curve" else model.triangle
        else:
            shape = Mfd(self.mfd)
        return shape.stretched(self.critical_share)


def _through_the_peak(model: Model) -> Mfd:
    """The triangle that fits best has its apex where a flat top starts, which is too early."""
    curve, w = model.curve, max(-model.triangle.slopes[-1], 0)
    return Mfd.triangle(curve.capacity_vph / curve.critical_veh, w, curve.critical_veh)


def _cut_off(triangle: Mfd, top: float) -> Mfd:
    v, w, critical = triangle.slopes[0], max(-triangle.slopes[-1], 0), triangle.critical_veh
    beyond = (1 - top) * triangle.capacity_vph / w if w > 1e-6 * v else 0
    return Mfd.trapezoid(v, w, top * critical, critical + beyond)
