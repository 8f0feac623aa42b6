"""The limit that a turn across oncoming traffic puts on its whole lane group.

Metering keeps an entry queuing all through its green. The turn that gives way to it then finds no
gap, and only clears the junction as the green ends. Flows are in vehicles per control interval.
"""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.model.layout import Layout

CLEARING_VEH = 1.6  # in each cycle
GAP_FLOW = 0.7  # of a lane's saturation flow, once the oncoming queue has gone


@dataclass(frozen=True, eq=False)
class OpposedTurns:
    """Unless stated, an array has the shape (turn,)."""

    lane_group: IntArray
    oncoming: IntArray  # the busiest lane group that it gives way to
    share: Array  # of its lane group's vehicles
    protected: Array  # (turn, stage) 1 where it has the right of way


@dataclass(frozen=True, eq=False)
class PermissiveTurns:
    """limit = always + protected @ green + per_slack * the oncoming lane group's unused capacity.

    Unless stated, an array has the shape (turn,).
    """

    lane_group: IntArray
    oncoming: IntArray
    always: Array
    protected: Array  # (turn, stage)
    per_slack: Array

    @classmethod
    def of(cls, turns: OpposedTurns, layout: Layout, saturation_vph: Array) -> "PermissiveTurns":
        lane_vph = (saturation_vph / layout.lane_count)[turns.lane_group]
        cycles = layout.interval_s / layout.cycle_s[layout.lane_group_gate[turns.lane_group]]
        per_slack = GAP_FLOW * lane_vph / np.maximum(saturation_vph[turns.oncoming], 1)
        return cls(
            lane_group=turns.lane_group,
            oncoming=turns.oncoming,
            always=CLEARING_VEH * cycles / turns.share,
            protected=turns.protected * (lane_vph * layout.interval_h / turns.share)[:, None],
            per_slack=per_slack / turns.share,
        )

    @classmethod
    def nowhere(cls, layout: Layout) -> "PermissiveTurns":
        none = np.zeros(0, np.intp)
        return cls(none, none, np.zeros(0), np.zeros((0, len(layout.stage_gate))), np.zeros(0))

    def without_gaps(self, green: Array) -> Array:
        return self.always + self.protected @ green

    def limit(self, capacity: Array, slack: Array, green: Array) -> Array:
        """`capacity`, cut to what the turns allow. Shapes: (..., street group), and (stage,)."""
        most = self.without_gaps(green) + self.per_slack * slack[..., self.oncoming]
        limited = capacity.copy()
        limited[..., self.lane_group] = np.minimum(capacity[..., self.lane_group], most)
        return limited
