"""What a controller knows before the run: the layout and its calibration."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.calibration.mfd import Mfd
from sumo_perimeter.network.layout import Layout


@dataclass(frozen=True, eq=False)
class InnerModel:
    """The streams at the fixed-time signals inside the region."""

    capacity_vph: Array  # (inner,)
    storage_veh: Array  # (inner,)
    distance_m: Array  # (inner,) that its vehicles drive inside the region to reach it
    # (source, inner) share of the entering vehicles that pass it. Sources: streams, D11 and D12.
    use: Array


@dataclass(frozen=True, eq=False)
class Model:
    layout: Layout
    triangle: Mfd  # the paper's shape: slopes v and -w, which meet at n_cr
    curve: Mfd  # a closer concave fit to the same measurements
    saturation_vph: Array  # (stream,) over all its lanes
    lost_green: Array  # (stream,) ratio of the cycle that is green but moves nobody
    crossing_share: Array  # (stream,) share of its discharge that crosses the region's edge
    inner: InnerModel | None = None

    @cached_property
    def stage_capacity_vph(self) -> Array:
        """The paper's s: discharge per unit of green ratio. Shape: (stream, stage)."""
        return self.saturation_vph[:, None] * self.layout.service

    @cached_property
    def fixed_capacity_vph(self) -> Array:
        """Capacity that no stage changes; negative where time is lost. Shape: (stream,)."""
        fixed = self.saturation_vph * (self.layout.fixed_green - self.lost_green)
        return np.maximum(fixed, -self.stage_capacity_vph @ self.layout.min_green)

    @cached_property
    def inflow_share(self) -> Array:
        """Share of each stream's discharge that enters the region. Shape: (stream,)."""
        return self.crossing_share * self.layout.entering

    def capacity_vph(self, green: Array) -> Array:
        """The most that each stream discharges. Shapes: (stage,) to (stream,)."""
        return self.stage_capacity_vph @ green + self.fixed_capacity_vph
