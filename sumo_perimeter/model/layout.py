"""The perimeter as arrays: all that a controller knows of the network."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray, tally

LONGEST_RED_S = 150.0


class LaneGroupKind(IntEnum):
    IN = 0  # queues outside the region, and some or all of it enters
    OUT = 1  # queues inside the region, so its vehicles are part of the accumulation
    SIDE = 2  # queues outside and stays outside
    INNER = 3  # queues inside the region, at a signal that is not on its edge


@dataclass(frozen=True, eq=False)
class Layout:
    """Gates, their adjustable stages, the lane groups that these serve, and their lanes.

    Stages, lane groups and lanes are numbered across all gates, gate by gate.
    A green is a ratio: a stage's seconds over its own gate's cycle.
    """

    interval_s: float  # time between decisions
    gate_ids: tuple[str, ...]
    cycle_s: Array  # (gate,)

    stage_gate: IntArray  # (stage,)
    stage_phase: IntArray  # (stage,) index of its first phase in the gate's program
    native_green: Array  # (stage,)
    min_green: Array  # (stage,)

    lane_group_ids: tuple[str, ...]
    lane_group_gate: IntArray  # (group,)
    lane_group_kind: IntArray  # (group,) LaneGroupKind
    service: Array  # (group, stage) share of the saturation flow that the stage gives, 0 to 1
    fixed_green: Array  # (group,) service from the phases that cannot be adjusted
    storage_veh: Array  # (group,) queue that fits before the junction upstream is blocked

    lane_ids: tuple[str, ...]
    group_of_lane: IntArray  # (lane,)

    actuated_gates: tuple[int, ...] = ()  # told their native greens, they adapt them themselves
    max_green: Array | None = None  # (stage,) infinite where the program gives no maxDur
    largest_change_s: float = math.inf  # of a stage, from one cycle to the next

    # (group,) the entries whose green can start late, or be left out of a cycle; by default none
    holdable: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    shortest_shown: Array | float = 0.0  # (group,) the share of its green that its minimum is
    longest_red_s: float = LONGEST_RED_S  # that a hold may cause

    def __post_init__(self) -> None:
        if not self.holdable.any():
            object.__setattr__(self, "holdable", np.zeros(len(self.lane_group_ids), bool))

    @property
    def interval_h(self) -> float:
        return self.interval_s / 3600

    @cached_property
    def entering(self) -> BoolArray:
        return np.equal(self.lane_group_kind, LaneGroupKind.IN)

    @cached_property
    def leaving(self) -> BoolArray:
        return np.equal(self.lane_group_kind, LaneGroupKind.OUT)

    @cached_property
    def inside(self) -> BoolArray:
        return self.leaving | np.equal(self.lane_group_kind, LaneGroupKind.INNER)

    @cached_property
    def least_shown(self) -> Array:
        """About the least mean share of its green that the longest red leaves. Shape: (group,)."""
        cycle_s = self.cycle_s[self.lane_group_gate]
        green_s = np.minimum(self.native_service, 1) * cycle_s
        cycles = (self.longest_red_s + self.shortest_shown * green_s) // cycle_s
        in_every_cycle = np.maximum((cycle_s - self.longest_red_s) / green_s, self.shortest_shown)
        least = np.where(cycles > 1, self.shortest_shown / np.maximum(cycles, 1), in_every_cycle)
        return np.where(self.holdable, np.minimum(least, 1), 1.0)

    @cached_property
    def lane_count(self) -> Array:
        """Shape: (group,)."""
        return self.sum_by_lane_group(np.ones(len(self.lane_ids)))

    @cached_property
    def total_green(self) -> Array:
        """What each gate shares among its stages. Shape: (gate,)."""
        return self.sum_by_gate(self.native_green)

    @cached_property
    def spare_green(self) -> Array:
        """What each gate has left after the minimum greens. Shape: (gate,)."""
        return self.total_green - self.sum_by_gate(self.min_green)

    @cached_property
    def longest_green(self) -> Array:
        """Shape: (stage,)."""
        longest = self.min_green + self.spare_green[self.stage_gate]
        return longest if self.max_green is None else np.minimum(longest, self.max_green)

    @cached_property
    def largest_change(self) -> Array:
        """Shape: (stage,)."""
        return self.largest_change_s / self.cycle_s[self.stage_gate]

    @cached_property
    def native_service(self) -> Array:
        """Each lane group's share of the native cycle, weighted by its service. Shape: (group,)."""
        return np.maximum(self.service @ self.native_green + self.fixed_green, 1e-3)

    def least_at_its_gate(self, by_stage: Array) -> Array:
        """Shapes: (stage,)."""
        least = np.full(len(self.gate_ids), np.inf)
        np.minimum.at(least, self.stage_gate, by_stage)
        return least[self.stage_gate]

    def stages_at(self, lane_groups: BoolArray) -> BoolArray:
        """Those of every gate that has one of these lane groups. Shapes: (group,) to (stage,)."""
        return np.isin(self.stage_gate, self.lane_group_gate[lane_groups])

    def sum_by_gate(self, by_stage: Array) -> Array:
        return tally(self.stage_gate, len(self.gate_ids), by_stage)

    def sum_by_lane_group(self, by_lane: Array) -> Array:
        return tally(self.group_of_lane, len(self.lane_group_ids), by_lane)

    def share_spare_green(self, weights: Array) -> Array:
        """Minimum greens, plus each gate's spare green in proportion to `weights` (stage,).

        A gate whose weights are all zero keeps its native greens. What passes a stage's maximum
        goes to the others.
        """
        weights = np.maximum(weights, 0)
        total = self.sum_by_gate(weights)[self.stage_gate]
        shared = self.spare_green[self.stage_gate] * weights / np.maximum(total, 1e-12)
        green = np.where(total > 1e-12, self.min_green + shared, self.native_green)
        excess = self.sum_by_gate(np.maximum(green - self.longest_green, 0))
        if excess.max(initial=0) < 1e-12:
            return green
        room = np.maximum(self.longest_green - green, 0)
        taken = excess / np.maximum(self.sum_by_gate(room), 1e-12)
        return np.minimum(green, self.longest_green) + room * taken[self.stage_gate]

    def feasible(self, green: Array) -> Array:
        """The plan that a real signal can run: every limit kept, and the cycle exactly filled."""
        return self.share_spare_green(green - self.min_green)

    def in_proportion(self, weights: Array) -> Array:
        """The feasible plan that splits each cycle as these weights do. Shapes: (stage,)."""
        per_weight = self.total_green / np.maximum(self.sum_by_gate(weights), 1e-9)
        return self.feasible(weights * per_weight[self.stage_gate])

    def towards(self, previous: Array, green: Array) -> Array:
        """As far from one feasible plan to another as each gate may go in one cycle."""
        steps = np.ones(len(self.gate_ids))
        np.maximum.at(steps, self.stage_gate, np.abs(green - previous) / self.largest_change)
        far = steps[self.stage_gate]
        return np.where(far > 1 + 1e-6, previous + (green - previous) / far, green)
