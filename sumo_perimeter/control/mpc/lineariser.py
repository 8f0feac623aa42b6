"""From a situation and the last plan to the tables that the LP is built from."""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.control.mpc.greens import Greens
from sumo_perimeter.control.mpc.settings import MpcSettings
from sumo_perimeter.control.mpc.cost_tables import Responses, queue_limits, strain_points, tabulate
from sumo_perimeter.control.mpc.street_flow import Course, Situation, follow
from sumo_perimeter.model.model import Model

NEEDS_GAPS = 0.9  # of what a turn passes with no gap: a higher demand depends on gaps
SOON_INTERVALS = 3


@dataclass(frozen=True, eq=False)
class Problem:
    """Unless stated, an array has the shape (street stream,)."""

    now: Situation
    green: Array  # (stage,) the last plan
    capacity: Array  # that it gives
    course: Course  # that it would take
    table: Responses
    may_hold: BoolArray  # the streams that can be metered


class Poser:
    def __init__(self, model: Model, settings: MpcSettings) -> None:
        self.model, self._settings = model, settings
        self.streets = model.streets or model.gates_as_streets()
        self.greens, self.gates = Greens(model, settings), len(model.layout.stream_ids)
        self.regions = model.each_region
        self.inflow_shares = [self.padded(region.inflow_share) for region in self.regions]
        self.inflow_share = np.sum(self.inflow_shares, axis=0)  # into any of them

    def padded(self, by_stream: Array | BoolArray) -> Array:
        """Shapes: (stream,) to (street stream,)."""
        return np.concatenate([by_stream, np.zeros(len(self.streets.inside) - self.gates)])

    def capacity(self, green: Array) -> Array:
        """Shapes: (stage,) to (street stream,)."""
        fixed = self.streets.capacity_vph[self.gates :] * self.model.layout.interval_h
        return np.append(self.greens.capacity(green), fixed)

    def course(self, now: Situation, green: Array) -> Course:
        return follow(self.streets, now, self.capacity(green), green)

    def region_gain(self, place: int, now: Situation, course: Course) -> Array:
        """What a region gains beside the MFD's completions. Shape: (sample, interval).

        A vehicle that a gate holds inside stays there, whatever the MFD says.
        """
        leaving = self.padded(self.regions[place].layout.leaving)
        held = (course.arrivals - course.discharge) @ leaving
        return (course.discharge @ self.inflow_shares[place] + held).T + now.ungated[place]

    def pose(self, now: Situation, green: Array) -> Problem:
        capacity, course = self.capacity(green), self.course(now, green)
        table = self._table(now, course, capacity[: self.gates])
        return Problem(now, green, capacity, course, table, self._may_hold(now, course, green))

    def _table(self, now: Situation, course: Course, capacity: Array) -> Responses:
        settings, greens, gates = self._settings, self.greens, self.gates
        arrivals = course.mean(course.arrivals)
        anchors = np.zeros((len(arrivals), 3))
        anchors[:gates] = capacity[:, None] - np.c_[greens.least, greens.native, greens.most]
        anchors *= course.mean(course.open_share)[:, None]
        most = np.where(self.inflow_share > 0, anchors[:, 0], np.inf)
        strain = strain_points(now, course, anchors, most)

        limits = queue_limits(self.streets, settings, arrivals)
        if settings.wait_cost:
            patience = arrivals * settings.wait_limit_s / self.model.layout.interval_s
            limits.append((patience, self.padded(np.full(gates, settings.wait_cost))))
        table = tabulate(now, course, strain, limits)
        table.cost[:gates] += greens.red_delay(arrivals[:gates], capacity[:, None] - strain[:gates])
        return table

    def _may_hold(self, now: Situation, course: Course, green: Array) -> BoolArray:
        """Not a stream whose gaps an oncoming turn depends on: its queue would close them all."""
        turns, may_hold = self.streets.giving_way, self.inflow_share > 0
        demand = course.arrivals[:SOON_INTERVALS].mean(axis=(0, 1))
        demand += now.queue.mean(axis=0) / len(course.queue)
        needs_gaps = demand[turns.stream] > NEEDS_GAPS * turns.without_gaps(green)
        may_hold[turns.oncoming[needs_gaps]] = False
        return may_hold
