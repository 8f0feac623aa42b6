"""The multi-scale MPC, mended for real traffic."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.control.base import Controller, Prediction, SolveError
from sumo_perimeter.control.bottlenecks import Bottlenecks
from sumo_perimeter.control.gate_demand import Demand
from sumo_perimeter.control.gates import GatePlan, Gates
from sumo_perimeter.control.lp import Linear, Program, Solution, concatenate
from sumo_perimeter.control.model import Model
from sumo_perimeter.control.mpc_settings import MpcSettings
from sumo_perimeter.control.region import (
    adapt_inflow,
    conserve_vehicles,
    set_point_veh,
    weigh_bad_tail,
)
from sumo_perimeter.control.sampling import Outlook, expected
from sumo_perimeter.estimation.belief import Belief
from sumo_perimeter.options import Options

# The LP is solved again if its greens would admit this share of the capacity more than it planned.
HELD_BACK_TOLERANCE = 0.03
LARGE_VARIABLES = 8000  # about 75 gates; beyond, another pivoting rule is up to three times as fast


@dataclass(frozen=True, eq=False)
class _Problem:
    lp: Program
    green: Linear  # (stage,)
    plans: list[GatePlan]  # one that the samples share, or one for each
    surplus: Linear  # (plan,) first inflow beyond the planned discharge
    accumulation: Linear  # (sample, step)


class Mpc(Controller):
    Settings = MpcSettings

    def __init__(self, model: Model, settings: Options | None = None, seed: int = 0) -> None:
        super().__init__(model, settings, seed)
        self._gates = Gates(model, self.settings)
        inner = model.inner if self.settings.lane_toll else None
        self._bottlenecks = Bottlenecks(model, inner, self.settings) if inner else None
        self._previous = model.layout.native_green
        self._tail = (0.0, 1.0)  # its weight, and its share of the samples

    def outlooks(self, belief: Belief) -> list[Outlook]:
        return [expected(belief, self.horizon)]

    def decide(self, belief: Belief) -> Array:
        due_s = time.perf_counter() + self.settings.deadline_s
        problem = self._build(belief)
        solution = self._solve(problem.lp, due_s)
        if self._forbid_holding_back(problem, solution):
            solution = self._solve(problem.lp, due_s)
        self._previous = self.model.layout.feasible(solution[problem.green])
        self.prediction = self._prediction(problem, solution)
        return self._previous

    def _solve(self, lp: Program, due_s: float) -> Solution:
        """The LP is always feasible, so a failure in time is numerical: HiGHS gets a second try."""
        first = self.settings.solver
        if first == "auto":
            first = "glop-large" if lp.size > LARGE_VARIABLES else "glop-small"
        for solver in dict.fromkeys([first, "highs"]):
            if (left_s := due_s - time.perf_counter()) > 0:
                with suppress(SolveError):
                    return lp.solve(solver, left_s)
        raise SolveError("no optimum before the deadline")

    def _build(self, belief: Belief) -> _Problem:
        settings, outlooks, lp = self.settings, self.outlooks(belief), Program()
        samples, blocks = len(outlooks), settings.blocks
        queue = np.array([outlook.queue for outlook in outlooks])
        arrivals = self._by_step([outlook.arrivals_vph for outlook in outlooks])
        ungated = self._by_step([outlook.demand_vph for outlook in outlooks]).sum(-1) * blocks
        start_veh = np.array([outlook.n11 + outlook.n12 for outlook in outlooks])
        limit_veh = set_point_veh(self.model, settings, belief)
        guarded = self._bottlenecks if belief.inner_queue else None
        if guarded:
            limit_veh *= 1 + settings.headroom
        fullness = np.clip(2 * belief.accumulation.mean / limit_veh - 1, 0, 1)

        stay = np.ones(queue.shape[1]) if belief.relative_stay is None else belief.relative_stay
        inertia = 1 - fullness if guarded else 1  # tolls must be free to move the greens
        green = self._gates.first_green(lp, self._previous, fullness, inertia)
        groups = np.array_split(np.arange(samples), 1 if settings.accelerated else samples)
        plans = [
            self._gates.plan(
                lp,
                green,
                Demand(queue[group], arrivals[group], stay, ungated[group, 0].mean()),
                fullness,
                1 / len(groups),
            )
            for group in groups
        ]
        if guarded:
            for plan in plans:
                guarded.charge(lp, belief, plan, fullness, 1 / len(plans))
        inflow = concatenate([plan.inflow[None] for plan in plans])
        held_cost = Linear.of(0)
        if len(plans) < samples:
            inflow, held = adapt_inflow(lp, plans[0], samples)
            held_cost = (held * (settings.perimeter_weight * blocks)).sum()
        surplus = lp.variables((len(plans),))
        entering = inflow + ungated + surplus[:, None] * (np.arange(len(blocks)) == 0)
        accumulation, cost = conserve_vehicles(
            lp, self.model, settings, start_veh, entering, limit_veh
        )
        if guarded:
            cost += guarded.overshoot_cost(lp, accumulation[:, 0], limit_veh)
        weigh_bad_tail(lp, cost + held_cost, *self._tail)
        return _Problem(lp, green, plans, surplus, accumulation)

    def _by_step(self, flows_vph: list[Array]) -> Array:
        """Means over each block, in vehicles per interval. Shape: (sample, step, column)."""
        blocks = self.settings.blocks
        sums = np.add.reduceat(np.array(flows_vph), np.cumsum(blocks) - blocks, axis=1)
        return sums * (self.model.layout.interval_h / blocks[:, None])

    def _forbid_holding_back(self, problem: _Problem, solution: Solution) -> bool:
        """The LP may plan to keep waiting vehicles that its greens would release.

        If it did, charge the region with what the greens really admit, and return True.
        """
        model, gates = self.model, self._gates
        capacity = gates.capacity(solution[problem.green])[:, None]
        planned = [solution[plan.discharge] for plan in problem.plans]
        really = [plan.demand.discharge(capacity)[:, 0] for plan in problem.plans]
        held_back = (np.mean(really, axis=0) - np.mean(planned, axis=0)) @ model.inflow_share
        if held_back <= HELD_BACK_TOLERANCE * model.curve.capacity_vph * model.layout.interval_h:
            return False
        for index, (plan, discharge) in enumerate(zip(problem.plans, planned, strict=True)):
            released = gates.released(plan, problem.green, discharge)
            problem.lp.at_most(released, plan.inflow[0] + problem.surplus[index])
        return True

    def _prediction(self, problem: _Problem, solution: Solution) -> Prediction:
        ends, steps = np.cumsum(self.settings.blocks), np.arange(1, self.horizon + 1)
        queue = np.mean([solution[plan.queue] for plan in problem.plans], axis=0)
        return Prediction(
            accumulation_veh=np.interp(steps, ends, solution[problem.accumulation].mean(axis=0)),
            queue_veh=np.interp(steps, ends, queue),
            discharge_veh=np.mean([solution[plan.discharge] for plan in problem.plans], axis=0),
        )
