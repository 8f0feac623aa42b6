"""Settles a scenario's region, and says how well it can be metered."""

from itertools import compress

import numpy as np

from sumo_perimeter.basics.arrays import BoolArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.perimeter import left_alone_sentences, why_left_alone
from sumo_perimeter.network.region_files import RegionSpec
from sumo_perimeter.network.region_graph import RoadGraph, connected_parts, read_graph
from sumo_perimeter.network.region_polygon import edges_in_polygon
from sumo_perimeter.network.region_proposal import propose_regions
from sumo_perimeter.network.region_traffic import Traffic
from sumo_perimeter.scenario.survey import affordable_share, survey

LEAST_METERED_SHARE = 0.6
LEAST_LANE_KM = 3.0


class NoRegion(InputError):
    """None can be proposed. The network's own signals can run all the same."""


def choose_region(case: Case, spec: RegionSpec | None) -> tuple[frozenset[str], list[str], str]:
    """The region's road edges, notes for the user, and why none can be metered if that is so.

    With no `spec`, a region is proposed.
    """
    graph = read_graph(case.net_file, case.additional_files)
    try:
        return *_surveyed_region(case, graph, spec), ""
    except NoRegion as reason:
        inner = ~(graph.is_source | graph.is_sink)
        edges = frozenset(compress(graph.edge_ids, inner if inner.any() else ~inner))
        return edges, [f"{reason} All its inner roads stand for the region."], str(reason)


def _surveyed_region(
    case: Case, graph: RoadGraph, spec: RegionSpec | None
) -> tuple[frozenset[str], list[str]]:
    if spec is None and not graph.gated.any():
        causes = left_alone_sentences(why_left_alone(case.net_file, case.additional_files))
        mend = "Add signals with netedit, or with netconvert --tls.set or --tls.guess."
        raise NoRegion(
            f"{case.name}: the network has no signal that can be driven, so nothing can be "
            f"metered. {' '.join(causes) or mend}"
        )
    inside = _given_region(graph, spec) if spec else None
    traffic, share = surveyed_traffic(case, graph)
    if inside is None:
        inside = _proposed_region(case, traffic)
    edges = frozenset(graph.edge_ids[edge] for edge in np.flatnonzero(inside))
    notes = _describe(traffic, inside, f"from {spec.source}" if spec else "proposed")
    if share < 1:
        notes[0] += f" These are counted on {share:.0%} of the demand."
    return edges, notes


def surveyed_traffic(case: Case, graph: RoadGraph) -> tuple[Traffic, float]:
    """With the share of the demand that it holds."""
    share = affordable_share(case, len(graph.edge_ids))
    trips = ((trip.edges, trip.spent_s) for trip in survey(case, share=share))
    return Traffic.from_trips(graph, trips), share


def _given_region(graph: RoadGraph, spec: RegionSpec) -> BoolArray:
    known = graph.index.keys() | graph.other_edge_ids
    if unknown := [edge for edge in spec.edges if edge not in known and edge[:1] != ":"]:
        more = f" {len(unknown) - 1} more are unknown." if len(unknown) > 1 else ""
        raise InputError(
            f"{spec.source}: the network has no edge '{unknown[0][:80]}'."
            f"{nearest_hint(unknown[0], known)}{more}"
        )
    listed = set(spec.edges)
    inside = (
        edges_in_polygon(graph, spec)
        if spec.polygons
        else np.array([edge in listed for edge in graph.edge_ids])
    )
    if not inside.any():
        raise InputError(f"{spec.source}: the region holds no road. Make it larger.")
    if inside.all():
        raise InputError(
            f"{spec.source}: the region holds every road, so nothing enters it. "
            "Leave the roads that lead to its signals outside."
        )
    return inside


def _proposed_region(case: Case, traffic: Traffic) -> BoolArray:
    if not traffic.turn_veh.any() or not traffic.edge_time_s.any():
        raise NoRegion(
            f"{case.name}: no road vehicle crosses a junction between the begin and the end. "
            "Check these two times against the departures in the route files."
        )
    inside = next(propose_regions(traffic), None)
    if inside is None:
        raise NoRegion(
            f"{case.name}: found no region whose inflow passes a signal that can be driven. "
            "Give one with --region."
        )
    return inside


def _describe(traffic: Traffic, inside: BoolArray, origin: str) -> list[str]:
    graph, inflow = traffic.graph, traffic.inflow(inside)
    lane_km = (graph.length_m * graph.lanes)[inside].sum() / 1000
    notes = [
        f"Region ({origin}): {inside.sum()} edges, {lane_km:.1f} lane-km, with "
        f"{len(graph.gates(inside))} signals on its ways in. They meter {inflow.metered_share:.0%} "
        f"of its inflow ({inflow.gated} of {inflow.gated + inflow.ungated} entries); "
        f"{inflow.started_inside} more trips start inside."
    ]
    if inflow.metered_share < LEAST_METERED_SHARE:
        notes.append(
            f"Warning: under {LEAST_METERED_SHARE:.0%} of the inflow passes a gate, so perimeter "
            "control can do little here. Draw the boundary through signals on the busy roads."
        )
    if lane_km < LEAST_LANE_KM:
        notes.append("Warning: a region this small may have no clear MFD.")
    if (parts := len(set(connected_parts(graph, inside)[inside]))) > 1:
        notes.append(f"Warning: the region is in {parts} separate parts, but has one MFD.")
    return notes
