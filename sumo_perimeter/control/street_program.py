"""The street scale's part of the LP of `mpc` and `smpc`.

Its variables are changes against the course of the last plan, in vehicles per control interval.
"""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.arrays import Array, BoolArray
from sumo_perimeter.control.giving_way import GivingWay
from sumo_perimeter.control.lp import Linear, Program, Rows
from sumo_perimeter.control.pieces import slopes_of
from sumo_perimeter.control.responses import Responses
from sumo_perimeter.control.street_model import Bays

MOST_LOST_VEH = 1000.0
SHORTFALL_COST = 3.0  # about what a vehicle held back in each interval costs over the horizon


@dataclass(frozen=True, eq=False)
class Holding:
    """What each stream keeps back: `base`, and `slopes` for each piece of its table."""

    base: Array  # (street stream,)
    slopes: Array  # (street stream, piece)
    beyond: Array  # (street stream,) the slope past either end of the table


def tangent_holding(table: Responses, held: Array) -> Holding:
    """Straight lines that touch the tables at `held`, so that only red can hold traffic back."""
    streams, slopes = np.arange(len(held)), _slopes(table)
    wide = np.diff(table.strain) > 1e-6
    reached = wide & (table.held[:, :-1] < held[:, None] - 1e-6)
    reached |= wide & (table.strain[:, :-1] < 0) & (held[:, None] >= 0)
    piece = np.where(reached.any(1), wide.shape[1] - 1 - reached[:, ::-1].argmax(1), wide.argmax(1))
    slope = slopes[streams, piece]
    base = table.held[streams, piece] - slope * (table.strain[streams, piece] - table.strain[:, 0])
    return Holding(base, slope[:, None] + 0 * slopes, slope)


def free_holding(table: Responses, free: BoolArray) -> Holding:
    """The `free` streams follow their tables, but may fill the pieces that hold traffic first."""
    tangent = tangent_holding(table, np.zeros(len(free)))
    return Holding(
        np.where(free, table.held[:, 0], tangent.base),
        np.where(free[:, None], _slopes(table), tangent.slopes),
        tangent.beyond,
    )


def _slopes(table: Responses) -> Array:
    return np.clip(slopes_of(table.strain, table.held), 0, 1)


def find_gaps(
    lp: Program, turns: GivingWay, green: Linear, capacity: Linear, slack: Linear
) -> Linear:
    """The capacity that the turns across oncoming traffic leave. Shapes: (street stream,)."""
    most = np.zeros(capacity.shape)
    most[turns.stream] = MOST_LOST_VEH
    lost = lp.variables(most.shape, 0, most)
    limit = green.through(Rows(turns.protected)) + slack[turns.oncoming] * turns.per_slack
    lp.at_most((capacity - lost)[turns.stream], limit + turns.always)
    return capacity - lost


def reach_capacity(lp: Program, bays: Bays, shares: Array, capacity: Linear, now: Array) -> Linear:
    """The change in the capacity that vehicles can reach past the queue beside them.

    `capacity` is the new plan's and `now` the last one's, (street stream,). `shares` is (pair,).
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


def conserve_streams(
    lp: Program, feeding: Rows, table: Responses, holding: Holding, more_capacity: Linear, passed: Linear
) -> tuple[Linear, Linear]:
    """A stream passes on what reaches it, less what it holds, and pays its table's cost.

    `passed` is the change in discharge. Returns the strain, and what is held. Shapes: (street stream,).
    """
    widths = np.diff(table.strain)
    slopes = slopes_of(table.strain, table.cost)
    first = slopes[np.arange(len(slopes)), (widths > 1e-6).argmax(axis=1), None]
    slopes = np.maximum.accumulate(np.where(widths > 1e-6, slopes, first), axis=1)
    pieces = lp.variables(widths.shape, 0, widths)
    under, over = lp.variables((len(widths),)), lp.variables((len(widths),))
    lp.minimise((pieces * slopes).sum() + over * slopes[:, -1] - under * slopes[:, 0])
    strain = pieces.sum() + over - under + table.strain[:, 0]
    held = (pieces * holding.slopes).sum() + (over - under) * holding.beyond + holding.base
    arrivals = passed.through(feeding)
    lp.equal(strain, arrivals - more_capacity)
    lp.equal(passed, arrivals - held)
    return strain, held
