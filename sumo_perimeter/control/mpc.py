"""The multi-scale MPC: the streets over the next few cycles, under the region's MFD."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sumo_perimeter.arrays import Array, BoolArray
from sumo_perimeter.control.base import Controller, Prediction, SolveError
from sumo_perimeter.control.greens import Greens
from sumo_perimeter.control.lp import Linear, Program, Rows, Solution, concatenate
from sumo_perimeter.control.model import Model
from sumo_perimeter.control.mpc_settings import MpcSettings
from sumo_perimeter.control.region import (
    follow_region,
    hold_set_point,
    set_point_veh,
    weigh_bad_tail,
)
from sumo_perimeter.control.responses import Responses, interval_weights, tabulate
from sumo_perimeter.control.situations import dimensions, situation
from sumo_perimeter.control.street_flow import Course, Situation, follow
from sumo_perimeter.control.street_program import (
    Holding,
    conserve_streams,
    find_gaps,
    free_holding,
    reach_capacity,
    tangent_holding,
)
from sumo_perimeter.estimation.belief import Belief
from sumo_perimeter.options import Options
from sumo_perimeter.control import knobs as K

LARGE_VARIABLES = 8000  # beyond, another pivoting rule is up to three times as fast
HELD_BACK_VEH = 0.3  # for an interval: a plan that its greens miss by more is made again


@dataclass(frozen=True, eq=False)
class _Problem:
    now: Situation
    course: Course  # under the last plan
    table: Responses
    usable: Array  # (street stream,) share of more capacity that the queues downstream allow
    limit_veh: float
    left_alone: BoolArray  # (stage,)


@dataclass(frozen=True, eq=False)
class _Plan:
    green: Array  # (stage,)
    held: Array  # (street stream,) as planned
    strain: Array  # (street stream,)


class Mpc(Controller):
    Settings = MpcSettings

    def __init__(self, model: Model, settings: Options | None = None, seed: int = 0) -> None:
        super().__init__(model, settings, seed)
        self._streets = model.streets or model.gates_as_streets()
        self._greens = Greens(model, self.settings)
        self._feeding = Rows(self._streets.feeding)
        self._gates, streams = len(model.layout.stream_ids), len(self._streets.inside)
        self._inflow_share = self._padded(model.inflow_share)
        self._previous = model.layout.native_green
        self._scores = np.zeros((1, dimensions(streams)))
        self._tail = (0.0, 1.0)  # its weight, and its share of the samples

    def decide(self, belief: Belief) -> Array:
        due_s = time.perf_counter() + self.settings.deadline_s
        problem, entering = self._pose(belief), self._inflow_share > 0
        table, turns = problem.table, self._streets.giving_way
        # Holding a stream back would stop an oncoming turn that depends on its gaps.
        demand = problem.course.arrivals[:3].mean(axis=(0,1)) + problem.now.queue.mean(axis=0) / self.horizon
        entering[turns.oncoming[demand[turns.stream] > K.NEED * turns.without_gaps(self._previous)]] = False
        # First find what each gate should hold back. Then find the greens that really do so.
        plan = self._solve(problem, free_holding(table, entering), due_s)
        missed = np.abs(plan.held - table.held_at(plan.strain))[entering]
        if missed.max(initial=0) > HELD_BACK_VEH:
            plan = self._solve(problem, tangent_holding(table, plan.held * entering), due_s)
        self._previous = self.model.layout.feasible(plan.green)
        self.prediction = self._predict(problem.now)
        return self._previous

    def _pose(self, belief: Belief) -> _Problem:
        model, settings, greens, gates = self.model, self.settings, self._greens, self._gates
        if belief.streets is None and model.streets is not None:
            self.__init__(replace(model, streets=None), settings, self.seed)
            model = self.model
        now = situation(model, belief, self.horizon, self._scores)
        capacity = self._capacity(self._previous)
        course = follow(self._streets, now, capacity, self._previous)
        weights = interval_weights(self.horizon)
        usable = weights @ course.open_share.mean(axis=1)
        anchors = np.zeros((len(capacity), 3))
        anchors[:gates] = capacity[:gates, None] - np.c_[greens.least, greens.native, greens.most]
        anchors *= usable[:, None]
        most_strain = np.where(self._inflow_share > 0, anchors[:, 0], np.inf)
        table = tabulate(self._streets, settings, now, course, anchors, most_strain)
        arrivals = weights @ course.arrivals.mean(axis=1)
        table.cost[:gates] += greens.red_delay(
            arrivals[:gates], capacity[:gates, None] - table.strain[:gates]
        )
        limit_veh = set_point_veh(model, settings, belief)
        # Until the region fills, an actuated gate's own detectors know its queues better.
        filling = belief.accumulation.mean >= settings.take_over * limit_veh
        left_alone = np.isin(model.layout.stage_gate, model.layout.actuated_gates) & (not filling)
        return _Problem(now, course, table, usable, limit_veh, left_alone)

    def _solve(self, problem: _Problem, holding: Holding, due_s: float) -> _Plan:
        lp, greens, now = Program(), self._greens, problem.now
        green = greens.choose(lp, self._previous, problem.left_alone)
        before, bays = self._capacity(self._previous), self._streets.bays
        capacity = concatenate([greens.capacity_of(green), before[self._gates :]]) * problem.usable
        queue = interval_weights(self.horizon) @ problem.course.queue.mean(axis=1)
        passed, before = lp.variables(before.shape, -np.inf), before * problem.usable
        slack = interval_weights(self.horizon) @ problem.course.slack.mean(axis=1)
        turns = self._streets.giving_way
        # An oncoming queue that outlasts the green takes every gap.
        capacity = find_gaps(lp, turns, green, capacity, slack + capacity - before - passed)
        before = turns.limit(before, slack, self._previous)
        more_capacity = reach_capacity(lp, bays, bays.shares(queue), capacity, before)
        strain, held = conserve_streams(
            lp, self._feeding, problem.table, holding, more_capacity, passed
        )
        if np.isfinite(problem.limit_veh):
            entering = np.flatnonzero(self._inflow_share)
            more_inflow = (passed[entering] * self._inflow_share[entering]).sum()
            more_inflow += held[np.flatnonzero(self.model.layout.leaving)].sum() * K.HOLD
            inflow = self._gain(now, problem.course)
            cost = hold_set_point(
                lp, self.model, self.settings, now.accumulation, inflow, more_inflow, problem.limit_veh
            )
            weigh_bad_tail(lp, cost, *self._tail)
        solution = self._optimum(lp, due_s)
        return _Plan(solution[green], solution[held], solution[strain])

    def _optimum(self, lp: Program, due_s: float) -> Solution:
        """The LP is always feasible, so a failure in time is numerical: HiGHS gets a second try."""
        first = self.settings.solver
        if first == "auto":
            first = "glop-large" if lp.size > LARGE_VARIABLES else "glop-small"
        for solver in dict.fromkeys([first, "highs"]):
            if (left_s := due_s - time.perf_counter()) > 0:
                with suppress(SolveError):
                    return lp.solve(solver, left_s)
        raise SolveError("no optimum before the deadline")

    def _capacity(self, green: Array) -> Array:
        """Shapes: (stage,) to (street stream,)."""
        fixed = self._streets.capacity_vph[self._gates :] * self.model.layout.interval_h
        return np.append(self._greens.capacity(green), fixed)

    def _padded(self, by_stream: Array) -> Array:
        return np.pad(by_stream, (0, len(self._streets.inside) - len(by_stream)))

    def _gain(self, now: Situation, course: Course) -> Array:
        """What the region gains beside the MFD's completions. Shape: (sample, interval).

        A vehicle that a gate holds inside stays there, whatever the MFD says.
        """
        held = (course.arrivals - course.discharge) @ self._padded(1.0 * self.model.layout.leaving)
        return (course.discharge @ self._inflow_share + held).T + now.ungated

    def _predict(self, now: Situation) -> Prediction:
        self.course = course = follow(self._streets, now, self._capacity(self._previous), self._previous)
        inflow = self._gain(now, course)
        return Prediction(
            accumulation_veh=follow_region(self.model, now.accumulation, inflow).mean(axis=0),
            queue_veh=course.queue.mean(axis=1) @ self._padded(1.0 * ~self.model.layout.leaving),
            discharge_veh=course.discharge[0].mean(axis=0)[: self._gates],
        )
