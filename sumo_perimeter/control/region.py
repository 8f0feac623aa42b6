"""The region's part of the LP of `mpc` and `smpc`. Flows are in vehicles per control interval."""

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.control.gates import GatePlan
from sumo_perimeter.control.lp import Linear, Program, concatenate
from sumo_perimeter.control.model import Model
from sumo_perimeter.control.mpc_settings import MpcSettings
from sumo_perimeter.control.pieces import named
from sumo_perimeter.estimation.belief import Belief

# A measured MFD has a flat top: where it starts is far better known than where its peak is.
NEARLY_FULL = 0.97
USUAL_FLOW, WORST_FLOW = 0.95, 0.7  # of the MFD's: where the set point starts and stops falling


def set_point_veh(model: Model, settings: MpcSettings, belief: Belief) -> float:
    """Infinite where the calibration found no congested branch.

    It is lowered while the region flows worse than its MFD says: a jam is growing somewhere in it,
    or the calibration is too hopeful.
    """
    if model.triangle.slopes[-1] >= 0:
        return np.inf
    limit_veh = settings.set_point * model.curve.reaches_veh(NEARLY_FULL)
    usual_vph = USUAL_FLOW * model.curve.completion_vph(min(belief.accumulation.mean, limit_veh))
    if belief.completion_vph is None or belief.completion_vph >= usual_vph:
        return limit_veh
    return (
        limit_veh * max(belief.completion_vph / float(usual_vph), WORST_FLOW) ** settings.wariness
    )


def conserve_vehicles(
    lp: Program,
    model: Model,
    settings: MpcSettings,
    start_veh: Array,
    entering: Linear,
    limit_veh: float,
) -> tuple[Linear, Linear]:
    """The accumulation at each step's end (sample, step), and each sample's cost (sample,).

    `start_veh` is (sample,). `entering` is all that comes in during each step, (sample, step).
    """
    blocks, curve, interval_h = settings.blocks, model.curve, model.layout.interval_h
    n = lp.variables(entering.shape)
    first_completed = np.minimum(curve.completion_vph(start_veh) * interval_h, start_veh)
    lp.equal(n[:, 0], start_veh + entering[:, 0] - first_completed)

    completed = n[:, :-1] + entering[:, 1:] - n[:, 1:]
    lp.at_most(0, completed)
    # Past the jam the falling lines are negative. This keeps the LP feasible there.
    past_jam = lp.variables(completed.shape)
    step_h = blocks[1:] * interval_h
    for intercept_vph, slope in zip(curve.intercepts_vph, curve.slopes, strict=True):
        # A merged step completes trips at its mean accumulation. But it must not empty the region
        # twice over, nor climb out of a jam on credit.
        stable = 1 - 1 / np.maximum(slope * step_h, 1)
        late = np.maximum((blocks[1:] - 1) / (2 * blocks[1:]), stable) * (slope > 0)
        at = n[:, 1:] * late + n[:, :-1] * (1 - late)
        lp.at_most(completed, (at * slope + intercept_vph) * step_h + past_jam * (slope < 0))

    cost = (n * (settings.region_weight * blocks)).sum()
    dearest = settings.horizon * (1 + settings.region_weight + settings.overshoot_cost)
    cost += past_jam.sum() * (10 * dearest)
    if np.isfinite(limit_veh):
        overshoot = lp.variables(n.shape)
        lp.at_most(n - overshoot, limit_veh)
        cost += (overshoot * (settings.overshoot_cost * blocks)).sum()
    return n, cost


def adapt_inflow(lp: Program, plan: GatePlan, samples: int) -> tuple[Linear, Linear]:
    """Let each sample hold back more or less than one shared plan does, after the first step.

    Returns the inflow and the extra queue, each (sample, step). The samples' mean is the plan.
    """
    later = lp.variables((samples, plan.inflow.shape[0] - 1), -np.inf)
    lp.equal(later.transposed().sum(), 0)
    lp.at_most(0, later + named(lp, plan.held[1:]))
    extra = concatenate([np.zeros((samples, 1)), later], axis=1)
    inflow = plan.inflow + concatenate([np.zeros((samples, 1)), extra[:, :-1] - extra[:, 1:]], 1)
    lp.at_most(plan.least_inflow[1:], inflow[:, 1:])
    return inflow, extra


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
