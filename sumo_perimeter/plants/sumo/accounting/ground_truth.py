"""Watches every vehicle, for the recorder alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.reports import Reports
from sumo_perimeter.model.truth import Trip, Truth
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.sensors.feed import VARIABLES, Feed
from sumo_perimeter.tracking.census import Census
from sumo_perimeter.tracking.tracker import Tracker

_VEHICLES = 0xA4  # TraCI's CMD_GET_VEHICLE_VARIABLE
_EVERYWHERE_M = 1e7


class GroundTruth:
    def __init__(self, sumo: Any, perimeter: Perimeter) -> None:
        self._simulation, self._perimeter = sumo.simulation, perimeter
        self._feed = Feed(sumo, lambda vehicle_id: True)
        self._tracker = Tracker(perimeter.streets, perimeter.layout)
        self._regions = [Tracker(each.streets, each.layout) for each in perimeter.by_region]
        self._untold: dict[int, tuple[str, tuple[str, ...]]] = {}  # by number: an id and its route
        self.notice = self._feed.notice
        self.notice(sumo.vehicle.getIDList(), ())

    def truth(self, time_s: float, served_s: Array, is_last: bool) -> Truth:
        """Its flows are those since the last call."""
        reports = self._feed.read(time_s, self._states(), self._simulation.getPendingVehicles())
        return replace(
            _truth_of(self._tracker.count(reports), served_s),
            new_trips=self._new_trips(reports, is_last),
            regions=tuple(_truth_of(each.count(reports), served_s) for each in self._regions),
        )

    def _states(self) -> Any:
        """All vehicles in one message, which over a socket is far quicker than asking for each."""
        self._simulation.subscribeContext("", _VEHICLES, _EVERYWHERE_M, VARIABLES)
        states = dict(self._simulation.getContextSubscriptionResults("") or {})
        self._simulation.unsubscribeContext("", _VEHICLES, _EVERYWHERE_M)
        return states

    def _new_trips(self, reports: Reports, is_last: bool) -> tuple[Trip, ...]:
        """Where routes may be cut short, a trip is told once it has ended, or the run has."""
        self._untold |= {number: (id_, ()) for number, id_ in self._feed.newcomers.items()}
        for number in reports.routes.keys() & self._untold.keys():
            self._untold[number] = self._untold[number][0], reports.routes[number]
        settled = reports.finished if self._feed.follows_ends and not is_last else [*self._untold]
        return tuple(self._trip(*self._untold.pop(n)) for n in settled if n in self._untold)

    def _trip(self, vehicle_id: str, route: tuple[str, ...]) -> Trip:
        layout = self._perimeter.layout
        first = self._tracker.routes.first_leg(route)
        legs = self._tracker.routes.legs[first : first + len(route)]
        inside = legs["inside"].tolist()
        if inside[0]:
            kind = "internal" if inside[-1] else "outbound"
        else:
            kind = "inbound" if inside[-1] else "through" if any(inside) else "passing"
        # The gate that lets it in, or else the first one that it meets.
        crossings = zip(legs["enters"].tolist(), legs["movement"].tolist(), strict=True)
        gated = sorted((pair for pair in crossings if pair[1] >= 0), key=lambda pair: not pair[0])
        lane_groups = self._perimeter.streets.movement_lane_group
        gate = layout.gate_ids[layout.lane_group_gate[lane_groups[gated[0][1]]]] if gated else ""
        return Trip(vehicle_id, kind, gate)


def _truth_of(census: Census, served_s: Array) -> Truth:
    flows, occupied = census.flows, np.where(census.edge_vehicles, census.edge_vehicles, np.nan)
    per_hour = 3600 / census.elapsed_s if census.elapsed_s else 0.0
    return Truth(
        time_s=census.time_s,
        n11=census.n11,
        n12=census.n12,
        lane_queue_veh=census.queues.by_lane,
        waiting_to_enter_veh=census.waiting_to_enter,
        vehicles=census.vehicles,
        inflow_vph=flows.entered * per_hour,
        outflow_vph=flows.left * per_hour,
        completion_vph=(flows.left + flows.ended_inside) * per_hour,
        production_vkmph=flows.driven_inside_m / 1000 * per_hour,
        discharge_veh=flows.discharged,
        served_s=served_s,
        edge_vehicles=census.edge_vehicles,
        edge_speed_mps=census.edge_speed_mps / occupied,
        started_vph=flows.started_inside * per_hour,
        onward_veh=census.onward,
    )
