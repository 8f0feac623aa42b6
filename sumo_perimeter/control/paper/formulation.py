"""The paper's multi-scale program (sections 3.1, 3.2 and 5.1), for one outlook or many.

It is as printed, except that the outflow may be uneven between the exits, and that only a share
of a lane group may cross the region's edge. Flows are in vehicles per step, and never negative.
"""

from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.control.base import Prediction
from sumo_perimeter.control.lp.program import SOLVERS, Linear, Program, Rows, Solution, concatenate
from sumo_perimeter.control.mfd_shape import ShapeSettings
from sumo_perimeter.control.sampling import Outlook
from sumo_perimeter.model.mfd import Mfd
from sumo_perimeter.model.model import Model

Vehicles = TypeVar("Vehicles", Linear, Array)
# For a vehicle that completes beyond the MFD's bound. Far above any price that a feasible program
# puts on that bound, so its optimum stays as it is.
RECOURSE_COST = 1e4


class PaperSettings(ShapeSettings):
    horizon: int = Field(default=20, ge=1, le=500)
    region_weight: float = Field(default=1.0, gt=0)
    perimeter_weight: float = Field(default=1.0, gt=0)
    milp: bool = False  # the exact inflow min(demand, capacity), with binary variables
    blocks: int | None = Field(default=None, ge=2)  # merge the horizon into this many growing steps
    solver: str = "highs"
    deadline_s: float = Field(default=60.0, gt=0)

    @model_validator(mode="after")
    def _solver_fits(self) -> Self:
        able = ("highs", "scip") if self.milp else tuple(SOLVERS)
        if self.solver not in able:
            problem = "MILP" if self.milp else "LP"
            raise ValueError(f"the solver of the {problem} must be one of {', '.join(able)}")
        return self

    def step_ends(self) -> IntArray:
        """The interval at which each step ends. The first step is always one interval."""
        steps = self.blocks or self.horizon
        if steps >= self.horizon:
            return np.arange(1, self.horizon + 1)
        ends = np.round(np.geomspace(1, self.horizon, steps)).astype(np.intp)
        return np.maximum(ends, np.arange(1, steps + 1))


def completion_bounds_vph(
    mfd: Mfd, part: Vehicles, total: Vehicles, measured_part: Array
) -> list[Vehicles]:
    """O_1j, the completion of `part` (n11 or n12), is the least of these.

    Each piece of the MFD loses flow against free flow, and `part` bears measured_part / n_cr of
    the loss. For a triangle that is the paper's Taylor expansion, term for term. For any concave
    shape it keeps Lemma 1, since no piece loses anything while the first one holds.
    """
    v, borne = mfd.slopes[0], measured_part / mfd.critical_veh
    pieces = zip(mfd.intercepts_vph[1:], mfd.slopes[1:], strict=True)
    return [part * v] + [part * v - (total * (v - slope) - top) * borne for top, slope in pieces]


@dataclass(frozen=True, eq=False)
class Plan:
    """The program's variables. A state starts with its measurement, so it has one more step."""

    green: Linear  # (sample, step, stage) the first step is shared
    accumulation: Linear  # (sample, step + 1, 2) n11 and n12
    queue: Linear  # (sample, step + 1, lane group outside)
    completion: Linear  # (sample, step, 2) O11 and O12
    held_at_exits: Linear  # (sample, step, lane group that leaves) of its share of O12


class Formulation:
    """Builds `program`, which any solver of `lp.SOLVERS` can then solve from cold."""

    def __init__(
        self,
        model: Model,
        outlooks: list[Outlook],
        outflow_share: Array,
        settings: PaperSettings,
        recourse: bool = False,
    ) -> None:
        self.model, self.settings, self.program = model, settings, Program()
        self._leaving, self._outside = model.layout.leaving, ~model.layout.leaving
        self._ends = settings.step_ends()
        self._length = np.diff(self._ends, prepend=0)[:, None]  # (step, 1) intervals
        self._hours = self._length * model.layout.interval_h
        self._measured = np.array([(each.n11, each.n12) for each in outlooks])[:, None]
        self._queued = np.array([each.queue[self._outside] for each in outlooks])[:, None]
        self._arrivals = self._by_step([each.arrivals_vph[:, self._outside] for each in outlooks])
        self._demand = self._by_step([each.demand_vph for each in outlooks])

        self.plan = self._variables(len(outlooks), len(self._ends))
        capacity_vph = self.plan.green.through(Rows(model.stage_capacity_vph))
        self._capacity = (capacity_vph + model.fixed_capacity_vph) * self._hours
        self._limit_total_green()
        self._conserve_queues()
        self._limit_completion(recourse)
        inflow = self._exact_inflow() if settings.milp else self._saturated_inflow()
        self._conserve_accumulation(inflow, self._limit_outflow(outflow_share[self._leaving]))
        self._minimise_time()

    def first_green(self, solution: Solution) -> Array:
        return solution[self.plan.green[0, 0]]

    def prediction(self, solution: Solution) -> Prediction:
        """Means over the samples."""
        plan, model = self.plan, self.model
        discharge = solution[self._capacity[:, 0]]
        waiting = self._queued[:, 0] + self._arrivals[:, 0]
        served = np.minimum(discharge[:, self._outside], waiting)
        saturated = model.layout.entering[self._outside] & (not self.settings.milp)
        discharge[:, self._outside] = np.where(saturated, discharge[:, self._outside], served)
        crossing = np.maximum(model.crossing_share[self._leaving], 1e-9)
        discharge[:, self._leaving] = solution[self._exits[:, 0]] / crossing

        def by_interval(state: Linear) -> Array:
            total = solution[state].sum(axis=-1).mean(axis=0)
            return np.interp(np.arange(1, self._ends[-1] + 1), [0, *self._ends], total)

        return Prediction(
            by_interval(plan.accumulation), by_interval(plan.queue), discharge.mean(axis=0)
        )

    def _by_step(self, flows_vph: list[Array]) -> Array:
        """Vehicles in each step. Shapes: (sample, interval, any) to (sample, step, any)."""
        so_far = np.cumsum(flows_vph, axis=1)[:, self._ends - 1] * self.model.layout.interval_h
        return np.diff(so_far, axis=1, prepend=0)

    def _variables(self, samples: int, steps: int) -> Plan:
        new, least = self.program.variables, self.model.layout.min_green
        first = new(least.shape, least).broadcast((samples, 1, len(least)))
        later = new((samples, steps - 1, len(least)), least)
        return Plan(
            green=concatenate([first, later], axis=1),
            accumulation=concatenate([self._measured, new(self._demand.shape)], axis=1),
            queue=concatenate([self._queued, new(self._arrivals.shape)], axis=1),
            completion=new(self._demand.shape),
            held_at_exits=new((samples, steps, int(self._leaving.sum()))),
        )

    def _limit_total_green(self) -> None:
        layout, green = self.model.layout, self.plan.green
        of_gate = Rows(np.arange(len(layout.gate_ids))[:, None] == layout.stage_gate)
        for once in (green[0, 0], green[:, 1:]):
            self.program.at_most(once.through(of_gate), layout.total_green)

    def _conserve_queues(self) -> None:
        """x' = max(0, x + arrivals - capacity). The cost presses x' down onto that."""
        queue, capacity = self.plan.queue, self._capacity[..., self._outside]
        self.program.at_most(queue[:, :-1] + self._arrivals - capacity, queue[:, 1:])

    def _limit_completion(self, recourse: bool) -> None:
        """The linearised MFD, at the mean of the states that start the step's intervals.

        Deep in a jam it is negative. With `recourse`, the completion may then stay at zero.
        """
        state, late = self.plan.accumulation, (self._length - 1) / (2 * self._length)
        part = state[:, :-1] * (1 - late) + state[:, 1:] * late
        mfd = self.settings.planning_mfd(self.model)
        completion = self.plan.completion
        if recourse:
            beyond = self.program.variables(completion.shape)
            self.program.minimise(beyond * (RECOURSE_COST / len(self._measured)))
            completion = completion - beyond
        for bound_vph in completion_bounds_vph(mfd, part, part.sum()[..., None], self._measured):
            self.program.at_most(completion, bound_vph * self._hours)

    def _limit_outflow(self, share: Array) -> Linear:
        """An exit passes its share of O12, or its capacity. Returns β12. Shape: (sample, step)."""
        held, outbound = self.plan.held_at_exits, self.plan.completion[..., 1]
        crossing = self._capacity * self.model.crossing_share
        self._exits = outbound[..., None] * share - held
        self.program.at_most(self._exits, crossing[..., self._leaving])
        return outbound * max(share.sum(), 1) - held.sum()

    def _saturated_inflow(self) -> Linear:
        """β21 if every green second admits vehicles, waiting or not. Shape: (sample, step)."""
        return (self._capacity * self.model.inflow_share)[..., self.model.layout.entering].sum()

    def _exact_inflow(self) -> Linear:
        """β21 from min(demand, capacity): a lane group is saturated, or is left with no queue."""
        model, layout, program = self.model, self.model.layout, self.program
        entering, among_outside = layout.entering, layout.entering[self._outside]
        queue, arrivals = self.plan.queue[..., among_outside], self._arrivals[..., among_outside]
        admitted = queue[:, :-1] + arrivals - queue[:, 1:]

        least = model.capacity_vph(layout.min_green)[entering] * self._hours
        best_stage_vph = model.stage_capacity_vph.max(axis=1, initial=0)
        spare_vph = best_stage_vph * layout.spare_green[layout.lane_group_gate]
        most = least + spare_vph[entering] * self._hours
        longest = self._queued[..., among_outside] + np.maximum(arrivals - least, 0).cumsum(axis=1)

        saturated = program.variables(arrivals.shape, upper=1, integer=True)
        unused = self._capacity[..., entering] - admitted
        program.at_most(unused, (1 - saturated) * np.maximum(most - arrivals, 0))
        program.at_most(queue[:, 1:], saturated * longest)
        program.at_most(np.minimum(least, arrivals), admitted)  # implied, but it prunes the search
        return (admitted * model.inflow_share[entering]).sum()

    def _conserve_accumulation(self, inflow: Linear, outflow: Linear) -> None:
        state = self.plan.accumulation
        unexplained = state[:, 1:] - state[:, :-1] - self._demand
        self.program.equal(unexplained[..., 0], inflow - self.plan.completion[..., 0])
        self.program.equal(unexplained[..., 1], -outflow)

    def _minimise_time(self) -> None:
        """J_D in vehicle-intervals, averaged over the samples. A merged step is interpolated."""
        samples = self._demand.shape[0]
        for state, weight in (
            (self.plan.accumulation, self.settings.region_weight),
            (self.plan.queue, self.settings.perimeter_weight),
        ):
            early, late = (self._length - 1) / 2, (self._length + 1) / 2
            summed = state[:, :-1] * early + state[:, 1:] * late
            self.program.minimise(summed * (weight / samples))
