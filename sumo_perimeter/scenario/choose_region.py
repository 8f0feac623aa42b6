"""Settles a scenario's region, and says how well it can be metered."""

from itertools import compress, islice
from string import ascii_uppercase

import numpy as np

from sumo_perimeter.basics.arrays import BoolArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.network.case import Case, Region
from sumo_perimeter.network.perimeter import left_alone_sentences, why_left_alone
from sumo_perimeter.network.regions.files import RegionSpec
from sumo_perimeter.network.regions.graph import RoadGraph, connected_parts, read_graph
from sumo_perimeter.network.regions.partition import partition
from sumo_perimeter.network.regions.polygon import edges_in_polygon
from sumo_perimeter.network.regions.proposal import propose_regions
from sumo_perimeter.network.regions.traffic import Traffic
from sumo_perimeter.scenario.scenario import Proposal
from sumo_perimeter.scenario.survey import affordable_share, survey

LEAST_METERED_SHARE = 0.6
LEAST_LANE_KM = 3.0
MISSES_THE_JAM = 0.6  # of the delay that the microscopic proposal holds
SPANS_THE_MAP = 0.85  # of the lanes, without those that lead onto the map or off it


class NoRegion(InputError):
    """None can be proposed. The network's own signals can run all the same."""


def choose_region(
    case: Case, spec: RegionSpec | Proposal | None
) -> tuple[list[Region], list[str], str]:
    """The regions' road edges, notes for the user, and why none can be metered if that is so.

    With no `spec`, one region is proposed from a quick, mesoscopic survey.
    """
    graph = read_graph(case.net_file, case.additional_files)
    try:
        masks, notes = _surveyed_regions(case, graph, spec)
        why_none = ""
    except NoRegion as reason:
        inner, why_none = ~(graph.is_source | graph.is_sink), str(reason)
        masks = {"": inner if inner.any() else ~inner}
        notes = [f"{reason} All its inner roads stand for the region."]
    regions = [
        Region(name, frozenset(compress(graph.edge_ids, mask))) for name, mask in masks.items()
    ]
    return regions, notes, why_none


def _surveyed_regions(
    case: Case, graph: RoadGraph, spec: RegionSpec | Proposal | None
) -> tuple[dict[str, BoolArray], list[str]]:
    given = _given_regions(graph, spec) if isinstance(spec, RegionSpec) else {}
    if not (given or graph.gated.any()):
        causes = left_alone_sentences(why_left_alone(case.net_file, case.additional_files))
        mend = "Add signals with netedit, or with netconvert --tls.set or --tls.guess."
        raise NoRegion(
            f"{case.name}: the network has no signal that can be driven, so nothing can be "
            f"metered. {' '.join(causes) or mend}"
        )
    proposal = spec if isinstance(spec, Proposal) else None
    quick: list[BoolArray] = []
    if not (proposal and proposal.regions):
        traffic, share = surveyed_traffic(case, graph)
        if not given and _has_trips(traffic):
            quick = [*islice(propose_regions(traffic), 1)]
    if quick and _spans_the_map(graph, quick[0]):
        proposal = None
    if proposal:
        traffic, share = surveyed_traffic(case, graph, proposal)
    masks = given or _proposed_regions(case, traffic, proposal, quick)
    origin = f"from {spec.source}" if isinstance(spec, RegionSpec) else "proposed"
    notes = [
        note
        for name, inside in masks.items()
        for note in _describe(traffic, inside, f"{name}, {origin}" if len(masks) > 1 else origin)
    ]
    if share < 1:
        notes[0] += f" These are counted on {share:.0%} of the demand."
    if proposal:
        delay_s = traffic.edge_delay_s
        held = sum(delay_s @ inside for inside in masks.values()) / max(delay_s.sum(), 1e-9)
        notes.append(
            f"At {proposal.scale:g} times the demand, {held:.0%} of the streets' delay is inside."
        )
        if proposal.regions not in (None, "auto", len(masks)):
            notes.append(
                f"Warning: only {len(masks)} of {proposal.regions} regions could be given gates."
            )
    return masks, notes


def surveyed_traffic(
    case: Case, graph: RoadGraph, proposal: Proposal | None = None
) -> tuple[Traffic, float]:
    """With the share of the demand that it holds. For a `proposal`, the run is microscopic."""
    share = 1 if proposal else affordable_share(case, len(graph.edge_ids))
    surveyed = survey(case, mesoscopic=not proposal, share=proposal.scale if proposal else share)
    return Traffic.from_trips(graph, ((trip.edges, trip.spent_s) for trip in surveyed)), share


def _given_regions(graph: RoadGraph, spec: RegionSpec) -> dict[str, BoolArray]:
    """A street that two of them hold belongs to the first."""
    masks: dict[str, BoolArray] = {}
    taken = np.zeros(len(graph.edge_ids), bool)
    for name, part in (spec.parts or {"": spec}).items():
        masks[name] = _given_region(graph, part) & ~taken
        taken = taken | masks[name]
        if not masks[name].any():
            raise InputError(
                f"{spec.source}: the region '{name}' lies wholly within others. Remove it."
            )
    return masks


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


def _has_trips(traffic: Traffic) -> bool:
    return bool(traffic.turn_veh.any() and traffic.edge_time_s.any())


def _spans_the_map(graph: RoadGraph, inside: BoolArray) -> bool:
    """Then it cannot miss the jam, and the microscopic run that would check that is spared."""
    inner_m = graph.length_m * graph.lanes * ~(graph.is_source | graph.is_sink)
    return bool(inner_m @ inside >= SPANS_THE_MAP * inner_m.sum())


def _proposed_regions(
    case: Case, traffic: Traffic, proposal: Proposal | None, quick: list[BoolArray]
) -> dict[str, BoolArray]:
    if not _has_trips(traffic):
        raise NoRegion(
            f"{case.name}: no road vehicle crosses a junction between the begin and the end. "
            "Check these two times against the departures in the route files."
        )
    masks = partition(traffic, proposal.regions or 1) if proposal else []
    # A gridlock smears the delay over the map, so the quick survey gives the cleaner boundary.
    if quick and (not masks or traffic.edge_delay_s @ (quick[0] - MISSES_THE_JAM * masks[0]) >= 0):
        masks = quick
    if not masks:
        raise NoRegion(
            f"{case.name}: found no region whose inflow passes a signal that can be driven. "
            "Give one with --region."
        )
    return dict(zip(ascii_uppercase, masks, strict=False))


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
