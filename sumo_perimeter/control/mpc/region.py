"""The region's part of the LP of `mpc` and `smpc`. Flows are in vehicles per control interval."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.lp.piecewise import named
from sumo_perimeter.control.lp.program import Linear, Program
from sumo_perimeter.control.mpc.lineariser import Lineariser, Problem
from sumo_perimeter.control.mpc.settings import MpcSettings
from sumo_perimeter.control.mpc.street_flow import interval_weights
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.model import Model

# A measured MFD has a flat top: where it starts is far better known than where its peak is.
NEARLY_FULL = 0.97
USUAL_FLOW, WORST_FLOW = 0.95, 0.7  # of the MFD's: where the set point starts and stops falling
RELAXED = 1.6  # times the set point, while traffic flows
OPENING_COST = 6.0  # twice what the vehicle would cost in its queue, over the horizon


def set_point_veh(model: Model, settings: MpcSettings, belief: Belief, risk: float) -> float:
    """Infinite where the calibration found no congested branch.

    It is raised while there is no `risk` of a jam. It is lowered while the region flows worse
    than its MFD says, as when the calibration is too hopeful.
    """
    if not model.can_jam:
        return np.inf
    limit_veh = settings.set_point * model.curve.reaches_veh(NEARLY_FULL)
    limit_veh *= RELAXED + (1 - RELAXED) * risk
    usual_vph = USUAL_FLOW * model.curve.completion_vph(min(belief.accumulation.mean, limit_veh))
    if belief.completion_vph is None or belief.completion_vph >= usual_vph:
        return limit_veh
    flow_share = max(belief.completion_vph / float(usual_vph), WORST_FLOW)
    return limit_veh * flow_share**settings.wariness


def follow_region(model: Model, start_veh: Array, inflow: Array) -> Array:
    """The accumulation after each interval. Shapes: (sample,), then (sample, interval)."""
    n, trajectory = start_veh, []
    for entering in inflow.T:
        completed = np.minimum(model.curve.completion_vph(n) * model.layout.interval_h, n)
        trajectory.append(n := n + entering - completed)
    return np.array(trajectory).T


def hold_set_point(
    lp: Program,
    model: Model,
    settings: MpcSettings,
    start_veh: Array,
    inflow: Array,
    more_inflow: Linear,
    limit_veh: float,
) -> Linear:
    """Conserves the region's vehicles, and returns each sample's cost of overshooting (sample,).

    `inflow` is that of the last plan, (sample, interval). `more_inflow` comes in each interval.
    """
    blocks, curve, interval_h = settings.blocks, model.curve, model.layout.interval_h
    starts = np.cumsum(blocks) - blocks
    entering = named(lp, more_inflow[None]) * blocks + np.add.reduceat(inflow, starts, axis=1)
    n = lp.variables(entering.shape, -np.inf)
    lp.equal(n[:, 0], entering[:, 0] + follow_region(model, start_veh, 0 * inflow[:, :1])[:, 0])

    completed = n[:, :-1] + entering[:, 1:] - n[:, 1:]
    # Past the jam the falling lines are negative, and would let the region fill of itself.
    fullest_veh = np.maximum(start_veh, limit_veh)
    most_vph = np.where(
        start_veh > curve.critical_veh, curve.completion_vph(fullest_veh), curve.capacity_vph
    )
    step_h = blocks[1:] * interval_h
    lp.at_most(completed, most_vph[:, None] * step_h)
    for intercept_vph, slope in zip(curve.intercepts_vph, curve.slopes, strict=True):
        if slope <= 0:
            continue
        # A merged step completes trips at its mean accumulation, and no trip twice.
        stable = 1 - 1 / np.maximum(slope * step_h, 1)
        late = np.maximum((blocks[1:] - 1) / (2 * blocks[1:]), stable)
        at = n[:, 1:] * late + n[:, :-1] * (1 - late)
        lp.at_most(completed, (at * slope + intercept_vph) * step_h)

    overshoot = lp.variables(n.shape)
    lp.at_most(n - overshoot, limit_veh)
    weights = np.add.reduceat(interval_weights(settings.horizon), starts)
    return (overshoot * (settings.overshoot_cost * weights)).sum()


def price_opening(
    lp: Program, lineariser: Lineariser, problem: Problem, passed: Linear, crowding: list[float]
) -> None:
    """A crowded region pays for what a gate admits beyond the native plan's capacity.

    That plan may meter without anyone knowing, for a short street whose queue the model misses.
    """
    price = OPENING_COST * np.array(crowding) @ lineariser.inflow_shares
    entering = np.flatnonzero(price)
    native = lineariser.greens.native[entering] * problem.now.efficiency.mean(axis=0)[entering]
    room = native - problem.nominal.mean(problem.nominal.discharge)[entering]
    beyond = lp.variables(entering.shape)
    lp.at_most(passed[entering] - beyond, room)
    lp.minimise(beyond * price[entering])


def weigh_bad_tail(lp: Program, cost: Linear, weight: float, share: float) -> None:
    """Minimise a mix of the samples' mean cost and the mean of their worst `share` (CVaR)."""
    samples = cost.shape[0]
    if samples == 1 or weight == 0:
        lp.minimise(cost * (1 / samples))
        return
    threshold, excess = lp.variables((1,), -np.inf), lp.variables((samples,))
    lp.at_most(cost - threshold, excess)
    lp.minimise(cost * ((1 - weight) / samples))
    lp.minimise(threshold * weight)
    lp.minimise(excess * (weight / (share * samples)))
