"""The multi-scale MPC: the streets over the next few cycles, under the region's MFD."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.base import Controller, Prediction, SolveError
from sumo_perimeter.control.lp.program import Linear, Program, Rows, Solution, concatenate
from sumo_perimeter.control.mpc import region, weak_turns
from sumo_perimeter.control.mpc.initial_state import dimensions, initial_state
from sumo_perimeter.control.mpc.lineariser import Lineariser, Problem
from sumo_perimeter.control.mpc.look_ahead import LookAhead
from sumo_perimeter.control.mpc.risk import GridlockRisk, overfull_veh
from sumo_perimeter.control.mpc.settings import MpcSettings
from sumo_perimeter.control.mpc.street_flow import InitialState, Trajectory
from sumo_perimeter.control.mpc.street_program import (
    Holding,
    conserve_lane_groups,
    marginal_cost,
    usable_capacity,
)
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.model import Model

LARGE_VARIABLES = 8000  # beyond, another pivoting rule is up to three times as fast
MANY_TURNS = 1500  # between street lane groups: beyond, GLOP can stall for many seconds
HELD_BACK_VEH = 0.3  # in an interval: a plan that its greens miss by more is made again
LOOKS_AHEAD = 0.1  # of the risk of a gridlock: below it, the LP's own horizon will do
MANY_LANE_GROUPS = 250  # beyond, to look ahead takes many times as long as the LP
TAKE_OVER = 0.9  # of the risk of a gridlock: below it, an actuated gate's own detectors know better

# For a well-timed plan, which knows more than the model: act late, and on what has been seen.
_CLOSE_TO_THE_PLAN = {"horizon": 3, "foresight": 0.0, "native_cost": 0.05, "starving_cost": 0.3}


@dataclass(frozen=True, eq=False)
class _Plan:
    green: Array  # (stage,)
    held: Array  # (street group,) as planned
    perturbation: Array  # (street group,)


class Mpc(Controller):
    Settings = MpcSettings
    drives_all_signals = bounds_actuation = True
    trial_levels = {
        "gentle": _CLOSE_TO_THE_PLAN | {"set_point": 100.0, "blocking_cost": 1.0},
        "splits-only": {"set_point": 100.0, "free_share": 0.5, "blocking_cost": 1.0},
        "light": _CLOSE_TO_THE_PLAN | {"set_point": 1.5, "blocking_cost": 4.0},
        "medium": {},
        "firm": {"set_point": 0.55, "blocking_cost": 6.0, "overshoot_cost": 4.0},
    }

    def __init__(self, model: Model, settings: Options | None = None, seed: int = 0) -> None:
        super().__init__(model, settings, seed)
        self._previous = model.layout.native_green
        self._tail = (0.0, 1.0)  # its weight, and its share of the samples
        self._plan_with(model)

    @classmethod
    def levels_for(cls, model: Model) -> list[str]:
        """The firmer ones cost time on light days, and in five days chance would choose them."""
        return ["light"]

    def errors(self, count: int) -> Array:
        """The standard errors of the belief to plan for. Shape: (sample, count)."""
        return np.zeros((1, count))

    def decide(self, belief: Belief) -> Array:
        due_s = time.perf_counter() + self.settings.deadline_s
        if belief.streets is None and self._lineariser.model.streets is not None:
            self._plan_with(replace(self._lineariser.model, streets=None))  # a user's estimator
        if not belief.regions and self._lineariser.model.regions:
            self._plan_with(replace(self._lineariser.model, regions=()))
        now = initial_state(self._lineariser.model, belief, self.horizon, self._errors)
        nominal = self._lineariser.nominal(now, self._previous)
        longest = np.maximum(now.queue.mean(axis=0), nominal.queue[-1].mean(axis=0))
        regions = self._lineariser.model.by_region(belief)
        self._risk.update(longest, regions)
        limits_veh = [
            region.set_point_veh(own, self.settings, seen, risk)
            for (own, seen), risk in zip(regions, self._risk.by_region, strict=True)
        ]
        left_alone = self._left_alone(regions, limits_veh)
        problem = self._lineariser.pose(now, self._previous, nominal, self._risk.by_lane_group)
        solve = partial(self._solve, problem, limits_veh, left_alone, due_s)
        table, may_hold = problem.table, problem.may_hold
        # First find what each gate should hold back. Then find the greens that really do so.
        plan = solve(Holding.touching(table, free=may_hold))
        missed = np.abs(plan.held - table.held_at(plan.perturbation))[may_hold]
        if missed.max(initial=0) > HELD_BACK_VEH:
            plan = solve(Holding.touching(table, plan.held * may_hold))
        green = self.model.layout.feasible(plan.green)
        if self._look_ahead and self._risk.highest > LOOKS_AHEAD and not left_alone.all():
            revised = self._look_ahead.revise(
                now, self._previous, green, ~left_alone, self._risk.highest
            )
            green = self._within_limits(now, revised, green, limits_veh)
        self._previous = green
        self.prediction = self._predict(now)
        return green

    def _plan_with(self, model: Model) -> None:
        self._lineariser = Lineariser(model, self.settings)
        interval_s, foresight = model.layout.interval_s, self.settings.foresight
        self._risk = GridlockRisk(self._lineariser.streets, interval_s, foresight)
        self._followed = weak_turns.strongest(self._lineariser.streets.turning)
        self._feeding = Rows(self._followed.T)
        self._errors = self.errors(dimensions(len(self._lineariser.inflow_share)))
        self._look_ahead = None
        if self._can_look_ahead(model):
            blocking_cost = self.settings.blocking_cost
            self._look_ahead = LookAhead(self._lineariser, len(self._errors), blocking_cost)

    def _can_look_ahead(self, model: Model) -> bool:
        """It knows neither a limit on waiting, nor the delay that inner signals are timed for."""
        streets = self._lineariser.streets
        fits = streets.turning.nnz > 0 and len(streets.inside) <= MANY_LANE_GROUPS
        return fits and not (model.layout.other_signals or self.settings.wait_cost)

    def _solve(
        self,
        problem: Problem,
        limits_veh: list[float],
        left_alone: BoolArray,
        due_s: float,
        holding: Holding,
    ) -> _Plan:
        lp, lineariser = Program(), self._lineariser
        green = lineariser.greens.choose(lp, problem.green, left_alone)
        capacity = concatenate(
            [lineariser.greens.capacity_of(green), problem.capacity[lineariser.gates :]]
        )
        passed = lp.variables(capacity.shape, -np.inf)
        more_capacity = usable_capacity(lp, lineariser.streets, problem, green, capacity, passed)
        arrivals = passed.through(self._feeding)
        perturbation = arrivals - more_capacity
        held = conserve_lane_groups(lp, problem.table, holding, arrivals, perturbation, passed)
        if self._followed.nnz < (turning := lineariser.streets.turning).count_nonzero():
            cost = marginal_cost(problem.table)
            lp.minimise(passed * weak_turns.toll(turning, self._followed, cost, holding.slope))
        region.price_opening(lp, lineariser, problem, passed, self._risk.crowding)
        costs = [
            self._hold_region(lp, problem, place, passed, held, limit_veh)
            for place, limit_veh in enumerate(limits_veh)
            if np.isfinite(limit_veh)
        ]
        if costs:
            region.weigh_bad_tail(lp, sum(costs[1:], costs[0]), *self._tail)
        solution = self._optimum(lp, due_s)
        return _Plan(solution[green], solution[held], solution[perturbation])

    def _hold_region(
        self,
        lp: Program,
        problem: Problem,
        place: int,
        passed: Linear,
        held: Linear,
        limit_veh: float,
    ) -> Linear:
        """It gains what more its gates let in, and what they hold back on its way out."""
        lineariser = self._lineariser
        own, share = lineariser.regions[place], lineariser.inflow_shares[place]
        entering = np.flatnonzero(share)
        leaving = np.flatnonzero(own.layout.leaving)
        more = (passed[entering] * share[entering]).sum() + held[leaving].sum()
        gain = lineariser.region_gain(place, problem.now, problem.nominal)
        return region.hold_set_point(
            lp, own, self.settings, problem.now.accumulation[place], gain, more, limit_veh
        )

    def _left_alone(
        self, regions: list[tuple[Model, Belief]], limits_veh: list[float]
    ) -> BoolArray:
        """The actuated gates, while no jam spreads and their regions have room. Shape: (stage,)."""
        layout = self.model.layout
        calm = np.isin(layout.stage_gate, [*layout.actuated_gates, *layout.bounded_gates])
        calm &= self._risk.highest < TAKE_OVER
        for (own, seen), limit_veh in zip(regions, limits_veh, strict=True):
            if seen.accumulation.mean >= limit_veh:
                calm &= ~layout.stages_at(own.layout.entering | own.layout.leaving)
        return calm

    def _optimum(self, lp: Program, due_s: float) -> Solution:
        """The LP is always feasible, so a failure in time is numerical: HiGHS gets a second try."""
        quickest = "glop-large" if lp.size > LARGE_VARIABLES else "glop-small"
        if self._lineariser.streets.turning.nnz > MANY_TURNS:
            quickest = "highs-large"
        for solver in (quickest, "highs"):
            if (left_s := due_s - time.perf_counter()) > 0:
                with suppress(SolveError):
                    return lp.solve(solver, left_s)
        raise SolveError("no optimum before the deadline")

    def _within_limits(
        self, now: InitialState, revised: Array, planned: Array, limits_veh: list[float]
    ) -> Array:
        """The upper scale has the last word: no revision takes a region further past its limit."""
        most_veh = np.minimum(limits_veh, [*map(overfull_veh, self._lineariser.regions)])

        def overshoot(green: Array) -> float:
            n = self._accumulations(now, self._lineariser.nominal(now, green)).mean(axis=1)
            return float(np.maximum(n.T - most_veh, 0).sum())

        beyond = overshoot(revised)
        return planned if beyond and beyond > overshoot(planned) else revised

    def _accumulations(self, now: InitialState, nominal: Trajectory) -> Array:
        """Shape: (region, sample, interval)."""
        lineariser = self._lineariser
        gains = [
            lineariser.region_gain(place, now, nominal) for place in range(len(lineariser.regions))
        ]
        return np.array([*map(region.follow_region, lineariser.regions, now.accumulation, gains)])

    def _predict(self, now: InitialState) -> Prediction:
        lineariser = self._lineariser
        nominal = lineariser.nominal(now, self._previous)
        return Prediction(
            accumulation_veh=self._accumulations(now, nominal).sum(axis=0).mean(axis=0),
            queue_veh=nominal.queue.mean(axis=1) @ lineariser.padded(~self.model.layout.inside),
            discharge_veh=nominal.discharge[0].mean(axis=0)[: lineariser.gates],
        )
