"""The gates' part of the LP of `mpc` and `smpc`: greens, queues, and the inflow that they give.

Flows are in vehicles per control interval. The first step is one interval with random arrivals;
each later step is a block of intervals at the mean arrivals.
"""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.arrays import Array, IntArray
from sumo_perimeter.control.fair_shares import fair_shares, spread_inflow
from sumo_perimeter.control.gate_demand import DISCHARGE_SD, Demand
from sumo_perimeter.control.lp import Linear, Program, Rows, concatenate
from sumo_perimeter.control.model import Model
from sumo_perimeter.control.mpc_settings import MpcSettings
from sumo_perimeter.control.pieces import interpolated, named, slopes_of, split

TAKE_OVER_FULLNESS = 0.6  # 0 at half of the set point, and 1 at the set point
HIGHEST_FLOW_RATIO = 0.7  # beyond it, the delay is the queue's


@dataclass(frozen=True, eq=False)
class GatePlan:
    demand: Demand
    points: Array  # (stream, point) capacities at which the first interval is exact
    discharge: Linear  # (stream,) in the first interval
    inflow: Linear  # (step,) over the whole step
    least_inflow: Array  # (step,) that the minimum greens let in
    held: Linear  # (step,) queuing to enter, at the step's end
    queue: Linear  # (step,) queuing outside the region


class Gates:
    def __init__(self, model: Model, settings: MpcSettings) -> None:
        self._model, self._settings, layout = model, settings, model.layout
        self._layout = layout
        self._per_green = model.stage_capacity_vph * layout.interval_h
        self._fixed = model.fixed_capacity_vph * layout.interval_h
        self._capacity_rows = Rows(self._per_green)
        self._gate_rows = Rows(layout.stage_gate == np.arange(len(layout.gate_ids))[:, None])
        self._stage_s = layout.cycle_s[layout.stage_gate]
        self._most_green = layout.min_green + layout.spare_green[layout.stage_gate]

        own_stage = layout.stream_gate[:, None] == layout.stage_gate
        at_minimum = self._per_green @ layout.min_green + self._fixed
        spare = layout.spare_green[layout.stream_gate]
        self._least = at_minimum + spare * self._per_green.min(1, where=own_stage, initial=1e9)
        self._most = at_minimum + spare * self._per_green.max(1, initial=0)
        self._native = np.clip(self.capacity(layout.native_green), self._least, self._most)
        self._weight = np.where(layout.leaving, settings.exit_weight, settings.perimeter_weight)

    def capacity(self, green: Array) -> Array:
        return self._capacity_rows.times(green) + self._fixed

    def first_green(self, lp: Program, previous: Array, fullness: float, inertia: float) -> Linear:
        """The greens to be run. Leaving the last plan and the native one costs, by `inertia`."""
        layout, settings = self._layout, self._settings
        anchors = [layout.min_green, previous, layout.native_green, self._most_green]
        points = np.sort(np.stack(anchors, axis=1))
        cost = settings.change_cost * np.abs(points - previous[:, None])
        cost += settings.native_cost * np.abs(points - layout.native_green[:, None])
        # Until the region fills, an actuated gate's own detectors know its queues better.
        own = np.isin(layout.stage_gate, layout.actuated_gates) & (fullness < TAKE_OVER_FULLNESS)
        green = lp.variables(previous.shape, np.where(own, layout.native_green, layout.min_green))
        lp.minimise(
            interpolated(
                split(lp, green, points), points, cost * (inertia * self._stage_s)[:, None]
            )
        )
        self._fill_cycles(lp, green)
        return green

    def plan(
        self, lp: Program, green: Linear, demand: Demand, fullness: float, weight: float = 1.0
    ) -> GatePlan:
        """Queues from `green` onwards. Their cost is added to `lp`, times `weight`."""
        share, outside = self._model.inflow_share, ~self._layout.leaving
        arrivals = demand.arrivals.mean(0)
        limits = self._queue_limits(arrivals)
        points = self._points(demand)
        pieces = split(lp, self._capacity_of(green), points)
        left_over = demand.left_over(points)
        cost = self._queue_cost(left_over, limits) + self._red_delay(arrivals[0], points)
        lp.minimise(interpolated(pieces, points, cost * weight))

        first_queue = interpolated(pieces, points, left_over)
        waiting = demand.waiting.mean(0)
        # A stream that the minimum greens keep clear needs no later steps.
        blocks = self._settings.blocks
        busy = (np.maximum(waiting, arrivals.max(0)) > self._least) | (
            not self._settings.accelerated
        )
        kept = np.flatnonzero(busy)
        queue = self._later_queues(lp, first_queue[kept], arrivals[1:, kept], limits, kept, weight)

        arriving = np.vstack([waiting, arrivals[1:] * blocks[1:, None]])
        inflow = arriving @ share
        held = (queue * share[kept]).sum()
        discharge = waiting - first_queue
        later_inflow = held[:-1] + inflow[1:] - held[1:]
        total = named(lp, concatenate([(discharge * share).sum()[None], later_inflow]))
        if fullness * self._settings.surge_cost > 0:
            reach = demand.discharge(points[:, [0, -1]])
            fair = fair_shares(self._model, self._settings, demand, reach)
            cost_veh = self._settings.surge_cost * fullness * weight
            spread_inflow(lp, discharge * share, total[0], fair, cost_veh)
        return GatePlan(
            demand=demand,
            points=points,
            discharge=discharge,
            inflow=total,
            least_inflow=np.minimum(arrivals, self._least) @ share * blocks,
            held=held,
            queue=(queue * outside[kept]).sum(),
        )

    def released(self, plan: GatePlan, green: Linear, discharge: Array) -> Linear:
        """An upper bound on the first inflow, tight at the capacities that give `discharge`."""
        passed = plan.demand.discharge(plan.points)
        slopes = slopes_of(plan.points, passed)
        piece = (passed[:, 1:-1] < discharge[:, None] - 1e-6).sum(axis=1)
        at = np.arange(len(piece)), piece
        tangent = passed[at] + slopes[at] * (self._capacity_of(green) - plan.points[at])
        return (tangent * self._model.inflow_share).sum()

    def _capacity_of(self, green: Linear) -> Linear:
        return green.through(self._capacity_rows) + self._fixed

    def _fill_cycles(self, lp: Program, green: Linear) -> None:
        """A signal must spend all of its green time somewhere."""
        lp.equal(green.through(self._gate_rows), self._layout.total_green)

    def _points(self, demand: Demand) -> Array:
        """Close together about the demand, where the costs bend. Shape: (stream, point)."""
        waiting = demand.waiting
        sd = np.sqrt(waiting.var(0) + demand.arrivals[:, 0].mean(0) + DISCHARGE_SD**2)
        near = waiting.mean(0)[:, None] + sd[:, None] * np.array([-1, 0, 0.8, 1.8])
        fixed = np.stack([self._least, self._native, self._most], axis=1)
        return np.sort(np.clip(np.hstack([near, fixed]), fixed[:, :1], fixed[:, -1:]))

    def _red_delay(self, arrivals: Array, capacity: Array) -> Array:
        """Webster's uniform delay, in vehicle-intervals. Shapes: (stream,), (stream, point)."""
        layout = self._layout
        saturation = np.maximum(self._model.saturation_vph * layout.interval_h, 1e-9)
        red = np.clip(1 - capacity / saturation[:, None], 0, 1)
        flow_ratio = np.minimum(arrivals / saturation, HIGHEST_FLOW_RATIO)
        cycles = layout.cycle_s[layout.stream_gate] / layout.interval_s
        weight = self._settings.red_delay_weight * self._settings.perimeter_weight
        return (weight * arrivals * cycles / (2 * (1 - flow_ratio)))[:, None] * red**2

    def _queue_limits(self, arrivals: Array) -> list[tuple[Array, float]]:
        """Soft limits on each stream's queue, and the cost of a vehicle beyond each."""
        settings, layout = self._settings, self._layout
        # At the end of red, a queue also holds that red's arrivals.
        storage = np.maximum(layout.storage_veh - arrivals[0] / 2, 0)
        patience = arrivals[0] * settings.wait_limit_s / layout.interval_s
        limits = [(storage, settings.spillback_cost), (patience, settings.wait_cost)]
        return [(limit, cost) for limit, cost in limits if cost > 0]

    def _queue_cost(self, queue: Array, limits: list[tuple[Array, float]]) -> Array:
        """Shapes: (stream, point)."""
        beyond = (cost * np.maximum(queue - limit[:, None], 0) for limit, cost in limits)
        return sum(beyond, self._weight[:, None] * queue)

    def _later_queues(
        self,
        lp: Program,
        first: Linear,
        arrivals: Array,
        limits: list[tuple[Array, float]],
        kept: IntArray,
        weight: float,
    ) -> Linear:
        """Queues grow by arrivals, and shrink by at most their capacity. Shape: (step, kept)."""
        layout, blocks = self._layout, self._settings.blocks[1:, None]
        green = lp.variables(
            (len(blocks), len(layout.stage_gate)), layout.min_green, self._most_green
        )
        self._fill_cycles(lp, green)
        endless = np.full(len(layout.stream_ids), 1e6)
        points = np.sort(np.stack([0 * endless, *(limit for limit, _ in limits), endless], axis=1))
        slopes = slopes_of(points, self._queue_cost(points, limits))[kept]
        pieces = lp.variables((len(blocks), *slopes.shape), 0, np.diff(points[kept]))
        lp.minimise(pieces * (slopes * blocks[..., None] * weight))

        queue = concatenate([first[None], pieces.sum()])
        discharge = queue[:-1] + arrivals * blocks - queue[1:]
        lp.at_most(discharge, self._capacity_of(green)[:, kept] * blocks)
        entering = layout.entering[kept]
        least = np.minimum(arrivals, self._least[kept]) * blocks
        lp.at_most(least[:, entering], discharge[:, entering])
        return queue
