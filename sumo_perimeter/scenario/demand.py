"""Generates a peak of random trips for a network that has no demand of its own."""

from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.regions.graph import RoadGraph, read_graph
from sumo_perimeter.scenario.schema import DemandSpec

CLEARANCE_S = 5400  # after the last departure
PEAK_VPH_AT_1_LANE_KM = 500  # it grows with the root: a larger town has longer trips too
FROM_MAP_EDGE_SHARE = 0.8
PROFILE = ((0, 0.25, 0.7, 1), (0.4, 1, 1, 0.3))  # shares of the duration, and of the peak


def generate_demand(spec: DemandSpec, case: Case, seed: int, route_file: Path) -> str:
    """Write trips, mostly from the map's edge towards its signals. Returns a note for the user."""
    graph = read_graph(case.net_file, case.additional_files)
    can_start, can_end = _connected_edges(graph, case)
    lane_km = (graph.length_m * graph.lanes)[can_start | can_end].sum() / 1000
    peak_vph = spec.peak_vph or PEAK_VPH_AT_1_LANE_KM * np.sqrt(lane_km)
    random = np.random.default_rng(seed)
    times_s = np.sort(random.uniform(0, spec.duration_s, round(peak_vph * spec.duration_s / 3600)))
    times_s = times_s[random.random(len(times_s)) < np.interp(times_s / spec.duration_s, *PROFILE)]

    local = _attraction(graph) * (can_start & can_end)
    main_road = graph.lanes * np.minimum(graph.speed_mps, 14) ** 3 * _remoteness(graph)

    def draw(at_map_edge: Array, share: float) -> list[str]:
        weights = local / local.sum()
        if at_map_edge.any():
            weights = (1 - share) * weights + share * at_map_edge / at_map_edge.sum()
        return [graph.edge_ids[edge] for edge in random.choice(len(local), len(times_s), p=weights)]

    origins = draw(main_road * (can_start & graph.is_source), FROM_MAP_EDGE_SHARE)
    destinations = draw(main_road * (can_end & graph.is_sink), spec.through_share)
    trips = [
        f'  <trip id="generated{number}" depart="{case.begin_s + time_s:.2f}" '
        f'from={quoteattr(start)} to={quoteattr(end)} departLane="best" departSpeed="max"/>\n'
        for number, (time_s, start, end) in enumerate(
            zip(times_s, origins, destinations, strict=True)
        )
        if graph.street[graph.index[start]] != graph.street[graph.index[end]]
    ]
    route_file.write_text(f"<routes>\n{''.join(trips)}</routes>\n", encoding="utf-8")
    return (
        f"The demand is generated, not measured: random trips over {spec.duration_s / 60:.0f} "
        f"minutes, peaking at {peak_vph:.0f} veh/h. Results say nothing of the real traffic."
    )


def _connected_edges(graph: RoadGraph, case: Case) -> tuple[BoolArray, BoolArray]:
    """The edges from which a car can reach the network's core, and those it can reach from it."""
    count, usable = len(graph.edge_ids), graph.turn_for_cars
    pairs = (graph.turn_from[usable].astype(np.int32), graph.turn_to[usable].astype(np.int32))
    turns = sparse.csr_array((np.ones(usable.sum()), pairs), shape=(count, count))
    labels = csgraph.connected_components(turns, connection="strong")[1]
    sizes = np.bincount(labels, minlength=1)
    if sizes.max() < 2:
        raise InputError(
            f"{case.name}: cars cannot drive round this network, so no demand can be generated. "
            "Give route files."
        )
    core = int(np.argmax(labels == sizes.argmax()))
    backward, forward = (
        np.isin(np.arange(count), csgraph.breadth_first_order(way, core, return_predecessors=False))
        for way in (turns.T, turns)
    )
    return backward, forward


def _distance_from_centre(graph: RoadGraph) -> Array:
    """In units of the signals' spread round their own centre. Shape: (edge,)."""
    stop_lines = np.unique(graph.turn_from[graph.gated])
    points_m = graph.middle_m[stop_lines] if len(stop_lines) else graph.middle_m
    centre_m = points_m.mean(axis=0)
    spread_m = max(np.sqrt(((points_m - centre_m) ** 2).sum(axis=1).mean()), 100)
    return np.linalg.norm(graph.middle_m - centre_m, axis=1) / spread_m


def _attraction(graph: RoadGraph) -> Array:
    return graph.length_m * graph.lanes * (np.exp(-(_distance_from_centre(graph) ** 2)) + 1e-6)


def _remoteness(graph: RoadGraph) -> Array:
    """Tells a road that the map cuts off from a dead end in town."""
    return np.minimum(_distance_from_centre(graph), 1) ** 4
