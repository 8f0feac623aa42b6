"""Keeps the queues at the inner signals short of the junctions behind them.

A full lane blocks traffic that is bound elsewhere, and a ring of full lanes is a gridlock. So a
vehicle that enters pays a toll for each filling lane on its route. It also earns a reward, since a
region without full lanes passes more than its MFD, which was measured with them.
"""

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.control.gate_demand import excess
from sumo_perimeter.control.gates import GatePlan
from sumo_perimeter.control.lp import Linear, Program, Rows
from sumo_perimeter.control.model import InnerModel, Model
from sumo_perimeter.control.mpc_settings import MpcSettings
from sumo_perimeter.control.pieces import named
from sumo_perimeter.estimation.belief import Belief

# Fills are shares of a stream's storage, counted from where the toll starts.
_FILLS = np.array([-0.3, -0.1, 0.05, 0.2, 0.4])
_WIDTHS = np.append(np.diff(_FILLS), np.inf)
_MIDDLES = _FILLS + np.minimum(_WIDTHS, 0.4) / 2
RISING_FILL = 0.3  # a higher toll beyond it would shut every gate for one full lane
HELD_INTERVALS = 7  # the toll is on the queue that an inflow would build in this time
NARROW_EXPONENT = 0.35  # a stream with little capacity is slow to drain, so its toll is higher


class Bottlenecks:
    def __init__(self, model: Model, inner: InnerModel, settings: MpcSettings) -> None:
        self._inner, self._settings, self._interval_h = inner, settings, model.layout.interval_h
        self._feeding = np.flatnonzero(model.inflow_share > 0)
        use, share = inner.use[self._feeding], model.inflow_share[self._feeding]
        self._fill_per_veh = (use * share[:, None] * HELD_INTERVALS / inner.storage_veh).T
        # No toll would check the reward of a route that passes no inner stream.
        self._reward = settings.admission_reward * share * np.minimum(use.sum(axis=1), 1)
        narrowness = inner.capacity_vph.mean() / inner.capacity_vph
        self._full_toll = settings.lane_toll * narrowness**NARROW_EXPONENT

    def charge(
        self, lp: Program, belief: Belief, plan: GatePlan, fullness: float, weight: float
    ) -> None:
        """Add the tolls and rewards of the first interval's discharge to `lp`, times `weight`."""
        inner, queue = self._inner, belief.inner_queue
        if queue is None:
            return
        discharge = named(lp, plan.discharge[self._feeding])
        lp.minimise(discharge * (-self._reward * fullness * weight))

        passes = inner.capacity_vph * self._interval_h
        growth_vph = belief.demand_vph.mean[0] @ inner.use[-2:] - inner.capacity_vph
        if belief.inner_drift_vph is not None:
            growth_vph += belief.inner_drift_vph
        standing = queue.mean + passes / 2 + HELD_INTERVALS * growth_vph * self._interval_h
        if_shut = standing / inner.storage_veh - self._settings.lane_free_share
        most = plan.demand.discharge(plan.points[:, -1:])[self._feeding, 0]
        at_risk = np.flatnonzero(if_shut + self._fill_per_veh @ most > _FILLS[0])

        pieces = lp.variables((len(at_risk), len(_WIDTHS)), 0, _WIDTHS)
        fill = discharge.through(Rows(self._fill_per_veh[at_risk])) + if_shut[at_risk]
        lp.at_most(fill, pieces.sum() + _FILLS[0])
        sd_veh = np.sqrt(passes + self._settings.lane_doubt * queue.sd**2)
        toll = self._full_toll[:, None] * _expected_share(sd_veh / inner.storage_veh)
        vehicles = inner.storage_veh[:, None] / HELD_INTERVALS  # for each unit of fill
        lp.minimise(pieces * (toll * vehicles * weight)[at_risk])

    def overshoot_cost(self, lp: Program, accumulation: Linear, limit_veh: float) -> Linear:
        """Takes the reward back from those admitted beyond the set point. Shapes: (sample,)."""
        beyond = lp.variables(accumulation.shape)
        lp.at_most(accumulation - beyond, min(limit_veh, 1e9))
        return beyond * self._settings.admission_reward


def _expected_share(sd: Array) -> Array:
    """Of the full toll, when a fill is off by `sd`. Shapes: (inner,) to (inner, piece)."""
    sd = sd[:, None]
    return sd * (excess(_MIDDLES / sd) - excess((_MIDDLES - RISING_FILL) / sd)) / RISING_FILL
