"""The multi-scale MPC: the gates' queues and the blocked streets, under the region's MFD."""

import time
from contextlib import suppress

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, tally
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.base import CAUTION_LEVELS, Controller, Prediction, SolveError
from sumo_perimeter.control.lp.program import Linear, Program, Solution
from sumo_perimeter.control.mpc import entries, region
from sumo_perimeter.control.mpc.greens import Greens
from sumo_perimeter.control.mpc.initial_state import InitialState, dimensions, initial_state
from sumo_perimeter.control.mpc.queues import follow_queues, queue_costs
from sumo_perimeter.control.mpc.region import Reservoir
from sumo_perimeter.control.mpc.settings import MpcSettings
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.plan import Plan

# On a light day a blocked street clears by itself: at 0.8 of the usual demand, the caution is half.
USUAL_DAY, LIGHT_DAY_POWER = 0.95, 4
LATEST_STRETCH = 0.2  # of the MFD, as the caution nears 0: its flat top is used to the end
WORTH_ACTUATION_VEH = 4.0  # in an interval: to hold back fewer, no gate gives up its actuation
CROWDED = 0.8  # from here on, an entry that cannot be held is metered by its stage
TINY = 1e-6


class Mpc(Controller):
    Settings = MpcSettings
    drives_all_signals = True
    trial_levels = CAUTION_LEVELS

    def __init__(self, model: Model, settings: Options | None = None, seed: int = 0) -> None:
        super().__init__(model, settings, seed)
        self._greens, self._errors = Greens(model, self.settings), self.errors(dimensions(model))
        self._previous = model.layout.native_green
        self._held = np.zeros(len(model.layout.lane_group_ids), bool)
        self._tail = (0.0, 1.0)  # its weight, and its share of the samples

    def errors(self, count: int) -> Array:
        """The standard errors of the belief to plan for. Shape: (sample, count)."""
        return np.zeros((1, count))

    def decide(self, belief: Belief) -> Plan:
        layout, settings, greens, lp = self.model.layout, self.settings, self._greens, Program()
        due_s = time.perf_counter() + settings.deadline_s
        now = initial_state(self.model, belief, self.horizon, self._errors)
        guarded = [k for k in now.regions if k.can_collapse] if settings.caution else []
        caution = settings.caution * min(belief.day_level / USUAL_DAY, 1) ** LIGHT_DAY_POWER
        set_point = settings.set_point * (1 + LATEST_STRETCH * max(1 - caution, 0))
        blocked = self._blocked_ahead(now, caution)
        may_hold = layout.holdable & (settings.caution > 0)
        crowding = 0 * blocked
        for each in guarded:
            crowding += each.model.inflow_share * each.crowding(set_point)
        by_split = ~layout.holdable & ((blocked > entries.SHUT_AT / 2) | (crowding > CROWDED))

        # An actuated gate's own detectors know its splits better, until it meters.
        actuated = np.isin(layout.stage_gate, layout.actuated_gates)
        reach = greens.reach(self._previous, actuated & ~layout.stages_at(self._held | by_split))
        green = greens.fill_cycles(lp, self._previous, *reach)
        capacity, (least, most) = greens.capacity_of(green), map(greens.capacity, reach)
        # A held entry waits anyway, so its stage's time may go to those inside.
        arrivals = now.arrivals[0].mean(axis=0) * ~self._held
        greens.pay_for_red(lp, capacity, least, most + TINY, arrivals)

        least = np.where(may_hold, least * layout.least_shown, least)
        points = np.linspace(least, most + TINY, entries.PIECES + 1).T
        costs = queue_costs(self.model, settings, now, points)
        shown = entries.show_greens(lp, capacity, points, may_hold)
        use = entries.use_of(points, costs, by_split, greens.capacity(self._previous))
        price = entries.price_of(blocked, crowding, points, greens.capacity(layout.native_green))
        passed = entries.serve_queues(lp, shown, points, costs, use, price)
        self._guard(lp, guarded, passed, set_point)

        solution = self._optimum(lp, due_s)
        allowed = solution[shown].sum(axis=1) + least
        share = allowed / np.maximum(solution[capacity], TINY)
        kept_back = (costs.passed[:, -1] - solution[passed]) * may_hold
        self._held = may_hold & (share < 0.999) & self._is_worth_holding(kept_back)
        self._previous = layout.feasible(solution[green])
        served = np.where(self._held, allowed, solution[capacity])
        self.prediction = self._predict(belief, now, served)
        share[allowed < least + TINY] = 0  # the signal itself keeps to the longest red
        return Plan(self._previous, np.where(self._held, share, 1.0))

    def _blocked_ahead(self, now: InitialState, caution: float) -> Array:
        """What each entry's vehicles pay for. Shape: (group,)."""
        # One blocked street is a bottleneck. Each one more brings a ring of them nearer.
        # With less caution the first few cost nothing, so a day that flows is left alone.
        spread = np.maximum(caution * (2 + now.blocked_streets) - 1, 0)
        (weight, share), ahead = self._tail, np.sort(now.blocked_ahead * spread[:, None], axis=0)
        worst = ahead[int((1 - share) * len(ahead)) :].mean(axis=0)
        return (1 - weight) * ahead.mean(axis=0) + weight * worst

    def _guard(
        self, lp: Program, guarded: list[Reservoir], passed: Linear, set_point: float
    ) -> None:
        delays = [each.delay(lp, passed, set_point) for each in guarded]
        if delays:
            region.weigh_bad_tail(lp, sum(delays[1:], delays[0]), *self._tail)

    def _is_worth_holding(self, kept_back: Array) -> BoolArray:
        """An actuated gate runs a fixed cycle while it holds. Shapes: (group,)."""
        layout = self.model.layout
        by_gate = tally(layout.lane_group_gate, len(layout.gate_ids), kept_back)
        is_trifle = by_gate[layout.lane_group_gate] < WORTH_ACTUATION_VEH
        return ~(is_trifle & np.isin(layout.lane_group_gate, layout.actuated_gates))

    def _optimum(self, lp: Program, due_s: float) -> Solution:
        """The LP is always feasible, so a failure in time is numerical: HiGHS gets a second try."""
        for solver in ("glop-small", "highs"):
            if (left_s := due_s - time.perf_counter()) > 0:
                with suppress(SolveError):
                    return lp.solve(solver, left_s)
        raise SolveError("no optimum before the deadline")

    def _predict(self, belief: Belief, now: InitialState, capacity: Array) -> Prediction:
        layout = self.model.layout
        later = (queue[..., 0] for queue, _ in follow_queues(now, capacity[:, None]))
        queue = np.array([now.queue, *later])
        discharge = np.maximum(now.arrivals - np.diff(queue, axis=0), 0)
        # The LP's queue is what a green leaves. At any instant, others wait at a red light too.
        at_red = layout.sum_by_lane_group(belief.lane_queue.mean) - belief.queue.mean
        return Prediction(
            accumulation_veh=np.sum([k.follow(discharge) for k in now.regions], 0).mean(axis=0),
            queue_veh=np.maximum(queue[1:].mean(axis=1) + at_red, 0) @ ~layout.inside,
            discharge_veh=discharge[0].mean(axis=0),
        )
