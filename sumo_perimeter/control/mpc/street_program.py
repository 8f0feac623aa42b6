"""The street scale's part of the LP of `mpc` and `smpc`.

Its variables are changes against the trajectory of the last plan, in vehicles per control interval.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.control.lp.piecewise import interpolated, slopes_of
from sumo_perimeter.control.lp.program import Linear, Program, Rows, concatenate
from sumo_perimeter.control.mpc.cost_tables import CostTables
from sumo_perimeter.control.mpc.lineariser import Problem
from sumo_perimeter.model.permissive_turns import PermissiveTurns
from sumo_perimeter.model.street_model import Bays, StreetModel

LEAST_SLOPE = 0.02
MOST_LOST_VEH = 1000.0
SHORTFALL_COST = 3.0  # about what a vehicle held back in each interval costs over the horizon


@dataclass(frozen=True, eq=False)
class Holding:
    """What each lane group keeps back: linear in its perturbation. Shapes: (street group,).

    The tables are convex, so their tangents never promise to hold more than red really does.
    """

    base: Array
    slope: Array
    free: IntArray  # the lane groups that `hold_freely` instead

    @classmethod
    def touching(
        cls, table: CostTables, held: Array | None = None, free: BoolArray | None = None
    ) -> "Holding":
        """The tangents where the tables hold `held`; at no perturbation, if that holds as many."""
        held = np.zeros(len(table.held)) if held is None else held
        lane_groups, wide = np.arange(len(held)), np.diff(table.perturbation) > 1e-6
        before = (table.held[:, :-1] < held[:, None] - 1e-6) | (
            (table.perturbation[:, :-1] < 0) & (held[:, None] >= 0)
        )
        last = np.where(wide & before, np.arange(wide.shape[1]), -1).max(axis=1)
        piece = np.maximum(last, wide.argmax(axis=1))
        slope = np.clip(slopes_of(table.perturbation, table.held), 0, 1)[lane_groups, piece]
        base = table.held[lane_groups, piece] - slope * table.perturbation[lane_groups, piece]
        return cls(base, slope, lane_groups[:0] if free is None else lane_groups[free])


def usable_capacity(
    lp: Program,
    streets: StreetModel,
    problem: Problem,
    green: Linear,
    capacity: Linear,
    passed: Linear,
) -> Linear:
    """The change in what each lane group can really pass. Shapes: (street group,), but `green`."""
    nominal, turns, bays = problem.nominal, streets.permissive_turns, streets.bays
    open_share, slack = nominal.mean(nominal.open_share), nominal.mean(nominal.slack)
    capacity, before = capacity * open_share, problem.capacity * open_share
    capacity = find_gaps(lp, turns, green, capacity, slack + capacity - before - passed)
    before = turns.limit(before, slack, problem.green)
    return reach_capacity(lp, bays, bays.shares(nominal.mean(nominal.queue)), capacity, before)


def find_gaps(
    lp: Program, turns: PermissiveTurns, green: Linear, capacity: Linear, slack: Linear
) -> Linear:
    """The capacity that the turns across oncoming traffic leave. Shapes: (street group,)."""
    lost = lp.variables_where(
        np.isin(np.arange(capacity.shape[0]), turns.lane_group), MOST_LOST_VEH
    )
    limit = green.through(_protected(turns)) + slack[turns.oncoming] * turns.per_slack
    lp.at_most((capacity - lost)[turns.lane_group], limit + turns.always)
    return capacity - lost


@lru_cache(maxsize=1)
def _protected(turns: PermissiveTurns) -> Rows:
    return Rows(turns.protected)


def reach_capacity(lp: Program, bays: Bays, shares: Array, capacity: Linear, now: Array) -> Linear:
    """The change in the capacity that vehicles can reach past the queue beside them.

    `capacity` is the new plan's and `now` the last one's, (street group,). `shares` is (pair,).
    """
    limits = shares * now[bays.blocker]
    loosest_first = np.argsort(-limits)
    binding = loosest_first[(limits < now[bays.blocked])[loosest_first]]
    source, factor = np.arange(len(now)), np.ones(len(now))
    source[bays.blocked[binding]] = bays.blocker[binding]  # of repeated indices, the last one stays
    factor[bays.blocked[binding]] = shares[binding]
    reached = capacity[source] * factor
    # Its own green must still keep pace.
    blocked = np.unique(bays.blocked[binding])
    shortfall = lp.variables(blocked.shape)
    lp.at_most(reached[blocked] - shortfall, capacity[blocked])
    lp.minimise(shortfall * SHORTFALL_COST)
    return reached - now[source] * factor


def conserve_lane_groups(
    lp: Program,
    table: CostTables,
    holding: Holding,
    arrivals: Linear,
    perturbation: Linear,
    passed: Linear,
) -> Linear:
    """A lane group passes on what reaches it, less what it holds, and pays for its queue.

    Returns what it holds. Shapes: (street group,).
    """
    lane_groups = np.arange(len(holding.base))
    pay_for_queues(lp, table, perturbation, np.setdiff1d(lane_groups, holding.free))
    freely = hold_freely(lp, table, perturbation, holding.free)
    lane_groups[holding.free] = len(lane_groups) + np.arange(len(holding.free))
    held = concatenate([perturbation * holding.slope + holding.base, freely])[lane_groups]
    lp.equal(passed, arrivals - held)
    return held


def hold_freely(lp: Program, table: CostTables, perturbation: Linear, free: IntArray) -> Linear:
    """What the `free` lane groups hold if they may use the steep pieces of their tables first.

    That overstates what red can do, but unlike a tangent it sees past a green with time to spare.
    """
    points = table.perturbation[free]
    pieces = lp.variables(points[:, 1:].shape, 0, np.diff(points))
    under, over = lp.variables(free.shape), lp.variables(free.shape)
    lp.equal(perturbation[free], pieces.sum() + points[:, 0] + over - under)
    slopes = table.slopes[free]
    lp.minimise((pieces * slopes).sum() + over * slopes[:, -1] - under * slopes[:, 0])
    return interpolated(pieces, points, table.held[free])


def pay_for_queues(lp: Program, table: CostTables, perturbation: Linear, paying: IntArray) -> None:
    """Adds the tables' costs. Pieces that hardly bend are left out, which keeps the LP small."""
    points, slopes = table.perturbation[paying], table.slopes[paying]
    lp.minimise(perturbation[paying] * slopes[:, 0])
    steeper = slopes - slopes[:, :1]
    bends = steeper > LEAST_SLOPE
    bent = np.flatnonzero(bends.any(axis=1))
    points, steeper, bends = points[bent], steeper[bent], bends[bent]
    widths = np.diff(points)
    widths[:, -1] = np.inf
    pieces = lp.variables_where(bends & (widths > 1e-6), widths)
    lp.at_most(
        perturbation[paying[bent]] - pieces.sum(), points[np.arange(len(bent)), bends.argmax(1)]
    )
    lp.minimise(pieces * steeper)


def marginal_cost(table: CostTables) -> Array:
    """Of perturbation, on the last plan's trajectory. Shape: (street group,)."""
    slopes, after = table.slopes, (table.perturbation[:, :-1] < 0).sum(axis=1, keepdims=True)
    beside = np.clip(after + np.array([-1, 0]), 0, slopes.shape[1] - 1)
    return np.take_along_axis(slopes, beside, axis=1).mean(axis=1)
