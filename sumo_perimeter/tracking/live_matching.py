"""Turns GPS points into reports as they come.

A vehicle is followed along a guessed route, and matched anew only when it leaves that.
"""

from collections import deque
from dataclasses import dataclass, field
from itertools import count, pairwise

import numpy as np

from sumo_perimeter.model.reports import PAST_THE_LINE_M, Place, Points, Reports
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.tracking.matched import RouteLine
from sumo_perimeter.tracking.matching import NOISE_M, SHORTEST_TRIP_M, StreetMatcher
from sumo_perimeter.tracking.next_turns import NextTurns
from sumo_perimeter.tracking.traces import Trace

OFF_ROUTE_M = 1.5 * NOISE_M  # for two points in a row
SILENT_S, SILENT_ROUNDS = 15.0, 3  # after both, its trip has ended
TRAIL_POINTS, TRAIL_GAP_M = 12, 15.0  # what is kept to match it anew
LEAST_PULL, FULL_PULL_M = 0.2, 100.0  # of a point, against the distance that the speeds add up to


@dataclass(eq=False)
class _Probe:
    time_s: float
    speed_mps: float
    trail: deque[tuple[float, ...]] = field(default_factory=lambda: deque(maxlen=TRAIL_POINTS))
    driven_m: float = 0.0
    trail_ends_m: float = -np.inf  # of `driven_m`
    missed: int = 0  # rounds
    number: int = -1  # in the reports, once it is matched
    route: list[int] = field(default_factory=list)  # driven, and then guessed
    line: RouteLine | None = None
    along_m: float = 0.0
    place: int = 0  # in the route
    strayed: int = 0  # points in a row


class LiveMatcher:
    """Call `take` with each round of points, and `reports` as often as you like."""

    def __init__(self, graph: RoadGraph, matcher: StreetMatcher, turns: NextTurns) -> None:
        self._graph, self._matcher, self._turns = graph, matcher, turns
        self._probes: dict[int, _Probe] = {}
        self._numbers = count()
        self._routes: dict[int, tuple[str, ...]] = {}
        self._finished: list[int] = []

    def take(self, points: Points) -> None:
        time_s = points.time_s
        for probe in self._probes.values():
            probe.missed += 1
        rows = points.vehicle.tolist(), points.position_m, points.speed_mps.tolist()
        for vehicle, point_m, speed_mps in zip(*rows, strict=True):
            if vehicle not in self._probes:
                self._probes[vehicle] = _Probe(time_s, speed_mps)
            self._move(self._probes[vehicle], time_s, point_m, speed_mps)
        for vehicle, probe in list(self._probes.items()):
            if probe.missed >= SILENT_ROUNDS and time_s - probe.time_s >= SILENT_S:
                self._finish(self._probes.pop(vehicle))

    def reports(self, time_s: float) -> Reports:
        rows = [
            (k.number, k.place, self._position_m(k, k.line, time_s), k.speed_mps)
            for k in self._probes.values()
            if k.line
        ]
        table = np.array(rows, dtype=float).reshape(-1, 4).T
        vehicle, route_index = table[:2].astype(np.intp)
        routes, finished = self._routes, self._finished
        self._routes, self._finished = {}, []
        place, lanes = np.full(len(rows), int(Place.LANE)), [""] * len(rows)
        return Reports(
            time_s, vehicle, place, lanes, route_index, table[2], table[3], routes, finished
        )

    def _move(self, probe: _Probe, time_s: float, point_m: np.ndarray, speed_mps: float) -> None:
        moved_m = (probe.speed_mps + speed_mps) / 2 * (time_s - probe.time_s)
        probe.time_s, probe.speed_mps, probe.missed = time_s, speed_mps, 0
        probe.driven_m += moved_m
        if is_news := probe.driven_m - probe.trail_ends_m >= TRAIL_GAP_M:
            probe.trail.append((time_s, *point_m, speed_mps))
            probe.trail_ends_m = probe.driven_m
        if probe.line:
            expected_m, reach_m = probe.along_m + moved_m, 2 * NOISE_M + moved_m / 2
            seen_m, off_m = probe.line.nearest(point_m, expected_m - reach_m, expected_m + reach_m)
            probe.strayed = probe.strayed + 1 if off_m > OFF_ROUTE_M else 0
            if not probe.strayed:
                pull = min(LEAST_PULL + moved_m / FULL_PULL_M, 1)
                probe.along_m = expected_m + pull * (seen_m - expected_m)
                self._advance(probe, probe.line)
            else:
                probe.along_m = expected_m
        is_lost = not probe.line or probe.strayed > 1
        if is_lost and is_news and probe.driven_m > SHORTEST_TRIP_M + NOISE_M:
            self._match(probe)

    def _advance(self, probe: _Probe, line: RouteLine) -> None:
        """Just past a junction, all the ways out of it are still near."""
        reached = int(line.starts_m.searchsorted(probe.along_m - OFF_ROUTE_M)) - 1
        if reached <= probe.place:
            return
        for turn in pairwise(probe.route[probe.place : reached + 1]):
            self._turns.count(*turn)
        probe.place, ahead = reached, probe.route[reached:]
        if not self._turns.meets_a_signal(ahead) and self._turns.leads_on(ahead[-1]):
            self._guess_on(probe, probe.route[: reached + 1])

    def _match(self, probe: _Probe) -> None:
        trail = np.array(probe.trail)
        trace = Trace(trail[:, 0], trail[:, 1:3], trail[:, 3])
        trace = trace[self._matcher.on_network(trace.position_m)]
        trips = list(self._matcher.match(trace)) if len(trace) > 1 else []
        if not trips or trips[-1].time_s[-1] < probe.time_s:
            return
        trip, driven = trips[-1], probe.route[: probe.place + 1]
        edges = trip.edges.tolist()
        # The latest edge on which the old route and the new one agree.
        recent = range(len(driven) - 1, max(len(driven) - len(edges) - 2, -1), -1)
        shared = next((k for k in recent if driven[k] in edges), None)
        if shared is None:
            self._finish(probe)
            probe.number, probe.place, route = next(self._numbers), 0, edges
        else:
            route = driven[:shared] + edges[edges.index(driven[shared]) :]
            probe.place = shared
        line = self._guess_on(probe, route)
        probe.along_m = line.starts_m[len(route) - 1] + trip.along_m[-1] - trip.starts_m[-1]
        probe.strayed = 0
        self._advance(probe, line)

    def _guess_on(self, probe: _Probe, driven: list[int]) -> RouteLine:
        self._set_route(probe, driven + self._turns.guess(driven[-1]))
        probe.line = RouteLine([self._graph.shapes_m[edge] for edge in probe.route])
        return probe.line

    def _finish(self, probe: _Probe) -> None:
        if probe.line:
            self._set_route(probe, probe.route[: probe.place + 1])
            self._finished.append(probe.number)

    def _set_route(self, probe: _Probe, route: list[int]) -> None:
        probe.route = route
        self._routes[probe.number] = tuple(self._graph.edge_ids[edge] for edge in route)

    def _position_m(self, probe: _Probe, line: RouteLine, time_s: float) -> float:
        """A lane's length may differ from that of its shape.

        It lies past the edge's end until the turn is sure, or the silent vehicle's trip has ended.
        """
        along_m = probe.along_m + probe.speed_mps * (time_s - probe.time_s)
        start_m, end_m = line.starts_m[probe.place], line.ends_m[probe.place]
        share = min(max((along_m - start_m) / max(end_m - start_m, 0.1), 0), 1)
        past_m = min(max(along_m - end_m, 0), 2 * PAST_THE_LINE_M)
        return float(share * self._graph.length_m[probe.route[probe.place]] + past_m)
