"""Where the connected vehicles are on the signals' approaches."""

from typing import NamedTuple

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.estimation.base import Knowledge
from sumo_perimeter.model.reports import Observation, Place, Reports
from sumo_perimeter.tracking.routes import RouteTable

REACH_M = 250.0
SLOW_MPS = 2.0


class Sightings(NamedTuple):
    """By lane group, and the nearest to its stop line first. Shapes: (sighting,)."""

    lane_group: IntArray
    away_m: Array
    speed_mps: Array
    has_stood: BoolArray  # on this approach
    is_new: BoolArray  # it had not, at its last report


class Spotter:
    def __init__(self, knowledge: Knowledge) -> None:
        self._routes, self._gps = RouteTable(knowledge.streets), knowledge.gps_rounds()
        # By vehicle: its first leg, 1 if it has moved, and the lane group in which it has stood.
        self._vehicles = np.full((3, 1024), -1)

    def spot(self, rounds: list[Observation]) -> tuple[float, Sightings] | None:
        """The latest of these rounds, with its time."""
        matched = self._gps.take(rounds) if self._gps else rounds
        spotted = [(each.reports.time_s, self._sightings(each.reports)) for each in matched]
        return spotted[-1] if spotted else None

    def _sightings(self, reports: Reports) -> Sightings:
        for number, route in reports.routes.items():
            while number >= self._vehicles.shape[1]:
                self._vehicles = np.hstack([self._vehicles, np.full_like(self._vehicles, -1)])
            self._vehicles[0, number] = self._routes.first_leg(route)
        (first_leg, has_moved, stood_in), legs = self._vehicles, self._routes.legs
        driving = reports.place <= Place.JUNCTION
        vehicle, speed_mps = reports.vehicle[driving], reports.speed_mps[driving]
        # In a junction, it is at the start of its next edge.
        is_past = reports.place[driving] == Place.JUNCTION
        leg = first_leg[vehicle] + reports.route_index[driving]
        leg = np.minimum(leg + is_past, legs["last"][leg])
        lane_group = legs["approach"][leg]
        away_m = legs["to_stop_line_m"][leg] - reports.position_m[driving] * ~is_past
        is_slow = speed_mps < SLOW_MPS
        has_moved[vehicle[~is_slow]] = 1  # one that has just set out is in no queue
        had_stood = stood_in[vehicle] == lane_group
        has_stood = had_stood | (is_slow & (has_moved[vehicle] > 0))
        stood_in[vehicle] = np.where(has_stood, lane_group, -1)
        near = np.flatnonzero((lane_group >= 0) & (away_m < REACH_M))
        near = near[np.argsort(lane_group[near] * 2 * REACH_M + away_m[near])]
        return Sightings(
            lane_group[near].astype(np.intp),
            np.maximum(away_m[near], 0),
            speed_mps[near],
            has_stood[near],
            (has_stood > had_stood)[near],
        )
