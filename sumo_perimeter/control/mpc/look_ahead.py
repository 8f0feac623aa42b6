"""How much of the LP's plan is worth its cost, gate by gate.

The LP prices a few cycles, about one trajectory. It cannot tell a jam that will clear from one
that will lock, nor see how long a held gate takes to catch up. So its plan and the native one
are followed further, and each gate's greens move from the better of the two only as far as pays.
"""

from collections.abc import Callable

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.control.mpc.lineariser import Lineariser
from sumo_perimeter.control.mpc.spillback import Spillback
from sumo_perimeter.control.mpc.street_flow import InitialState

BLOCKED_WEIGHT = 5.0  # times `blocking_cost`
MOVE_COST_H = 1.0  # for a second: the forecast knows nothing of platoons, offsets or red delay
FORESEEN_H = 1.0  # blocked under the native plan: with less, the jam has a cause that it misses
ROUNDS = 2
LEAST_MOVE_S = 0.5

Cost = Callable[[Array], Array]  # (plan, stage) to (plan,)


class LookAhead:
    """Plans have the shape (stage,)."""

    def __init__(self, lineariser: Lineariser, samples: int, blocking_cost: float) -> None:
        model = lineariser.model
        self._layout = layout = model.layout
        self._spillback = Spillback(lineariser, samples)
        self._blocked_cost = BLOCKED_WEIGHT * blocking_cost
        inflow = model.inflow_share @ model.stage_capacity_vph
        least = layout.native_green * (inflow <= layout.least_at_its_gate(inflow))
        shut = layout.share_spare_green(least)
        self._shut = np.where(layout.stages_at(layout.entering), shut, layout.native_green)

    def revise(
        self, now: InitialState, previous: Array, planned: Array, free: BoolArray, risk: float
    ) -> Array:
        """Only the `free` stages leave the `planned` greens. `risk` is that of a gridlock."""
        layout, native, shut = self._layout, self._layout.native_green, self._shut
        spent_h, blocked_h = self._spillback.forecast(now, np.array([native, planned]))
        if blocked_h[0] < FORESEEN_H:
            return planned
        trusted = planned if np.argmin(spent_h + self._blocked_cost * blocked_h) else native

        def cost(plans: Array) -> Array:
            spent_h, blocked_h = self._spillback.forecast(now, plans)
            moved_h = MOVE_COST_H * self._moved_s(plans - trusted)
            return risk * (spent_h + self._blocked_cost * blocked_h) + moved_h

        halfway = [(previous + native) / 2, (previous + shut) / 2, (planned + native) / 2]
        starts = np.where(free, [previous, native, planned, *halfway], planned)
        green = starts[cost(starts).argmin()]
        for _ in range(ROUNDS):
            aims = np.array([native, (green + native) / 2, planned, (green + shut) / 2])
            moves = self._paying_moves(green, free * (aims - green), cost)
            if not len(moves):
                break
            # Gates that feed the same street would together overdo it.
            plans = green + np.cumsum(moves, axis=0)
            green = plans[cost(plans).argmin()]
        return layout.towards(previous, green)

    def _paying_moves(self, green: Array, ways: Array, cost: Cost) -> Array:
        """Each gate's part of the way that suits it, the best first. Shapes: (..., stage)."""
        gates = np.arange(len(self._layout.gate_ids))
        moves = (gates[:, None] == self._layout.stage_gate)[:, None] * ways  # (gate, way, stage)
        tried = self._moved_s(moves) > LEAST_MOVE_S
        costs = cost(np.vstack([green, green + moves[tried]]))
        gain = np.zeros(tried.shape)
        gain[tried] = costs[0] - costs[1:]
        best = gain.max(axis=1)
        paying = np.argsort(-best)[: np.count_nonzero(best > 0)]
        return moves[paying, gain.argmax(axis=1)[paying]]

    def _moved_s(self, change: Array) -> Array:
        return np.abs(change) @ self._layout.cycle_s[self._layout.stage_gate] / 2
