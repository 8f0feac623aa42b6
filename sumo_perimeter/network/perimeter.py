"""From a SUMO network and a region to its gates, stages and lane groups."""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from statistics import mode

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.model.layout import LaneGroupKind, Layout
from sumo_perimeter.model.reports import LoopMap
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.chains import find_chains
from sumo_perimeter.network.crossings import find_crossings
from sumo_perimeter.network.lane_groups import LaneGroup
from sumo_perimeter.network.loops import map_loops
from sumo_perimeter.network.roads import Link, Roads, read_roads
from sumo_perimeter.network.storage import storage_veh
from sumo_perimeter.network.street_lane_groups import StreetLaneGroups, find_street_lane_groups
from sumo_perimeter.network.streets import Streets
from sumo_perimeter.signals.cyclic.late_starts import (
    HeldLinks,
    held_links,
    shortest_share,
    signal_groups,
)
from sumo_perimeter.signals.files.loading import active_programs
from sumo_perimeter.signals.programs import NotDrivable, Program
from sumo_perimeter.signals.stages import Signal, find_stages
from sumo_perimeter.signals.walking_times import Crossing

SHORTEST_INTERVAL_S, GATELESS_INTERVAL_S = 30, 60.0


@dataclass(frozen=True, eq=False)
class Perimeter:
    """All that is known of the network before any traffic has run on it."""

    layout: Layout
    streets: Streets
    signals: tuple[Signal, ...]  # (gate,)
    lane_groups: tuple[LaneGroup, ...]  # (group,)
    turns: tuple[Array, ...]  # for each lane group: vehicles counted on each of its movements
    phase_service: tuple[Array, ...]  # for each gate: (its lane group, phase of its program)
    ungated_entries: tuple[tuple[str, str], ...]  # (from edge, to edge)
    left_alone: dict[str, str]  # signal on the region's edge -> why it is no gate
    loops: LoopMap | None
    why_no_gate: str  # the message for a user who wants to meter; empty if there are gates
    held_links: tuple[HeldLinks, ...] = ()  # (gate,)
    never_held: dict[str, str] = field(default_factory=dict)  # an entry's lane group -> why

    def require_gates(self) -> None:
        if self.why_no_gate:
            raise InputError(self.why_no_gate)

    @property
    def by_region(self) -> list["Perimeter"]:
        """For each of several regions: the same gates, with their lane groups as it sees them."""
        views = []
        for streets in map(self.streets.of_region, range(len(self.streets.region_names))):
            inside = frozenset(compress(streets.edge_ids, streets.edge_inside))
            gates = self.layout.lane_group_gate.tolist()
            on_its_edge = {
                gate
                for lane_group, gate in zip(self.lane_groups, gates, strict=True)
                if any((lane_group.edge in inside) != (edge in inside) for edge in lane_group.exits)
            }
            kinds = [
                _kind(s, inside, gate in on_its_edge)
                for s, gate in zip(self.lane_groups, gates, strict=True)
            ]
            holdable = self.layout.holdable & np.equal(kinds, LaneGroupKind.IN)
            layout = replace(self.layout, lane_group_kind=np.array(kinds, int), holdable=holdable)
            views.append(replace(self, layout=layout, streets=streets))
        return views

    def reweighted(self, movement_counts: Array) -> "Perimeter":
        """With the service that follows from vehicles counted by movement. Shape: (movement,)."""
        by_gate: list[list[Array]] = [[] for _ in self.signals]
        ends = np.cumsum([len(lane_group.exits) for lane_group in self.lane_groups], dtype=int)
        by_lane_group = np.split(np.asarray(movement_counts, dtype=float), ends)[:-1]
        for lane_group, gate, counts in zip(
            self.lane_groups, self.layout.lane_group_gate, by_lane_group, strict=True
        ):
            by_gate[gate].append(lane_group.service(_states(self.signals[gate]), counts))
        phase_service = tuple(np.array(rows) for rows in by_gate)
        layout = _with_service(self.layout, self.signals, phase_service)
        return replace(self, layout=layout, turns=tuple(by_lane_group), phase_service=phase_service)


def read_perimeter(case: Case) -> Perimeter:
    roads, region = read_roads(case.net_file), case.region_edges
    programs = _programs(roads, case)
    drivable, reasons = _read_signals(roads, programs, case.assumes_crossings)
    place = dict.fromkeys(region, -1) | {
        e: k for k, part in enumerate(case.regions) for e in part.edges
    }
    crossing = [k for k in roads.links if place.get(k.lane.edge) != place.get(k.to_edge)]
    left_alone = {k.signal: reasons[k.signal] for k in crossing if k.signal in reasons}
    gate_ids = sorted({k.signal for k in crossing if k.road and k.signal in drivable})
    why_no_gate = case.why_no_region or (
        "" if gate_ids else _no_gate(case, roads, drivable, left_alone)
    )
    everywhere = find_street_lane_groups(roads, programs, gate_ids, region)
    by_gate = [everywhere.by_signal[gate] for gate in gate_ids]
    signals = tuple(drivable[gate] for gate in gate_ids)
    lane_groups = [lane_group for group in by_gate for lane_group in group]
    gated = {link.movement for lane_group in lane_groups for link in lane_group.links}
    ungated = sorted({link.movement for link in crossing if link.road} - gated)
    streets = _streets(roads, by_gate, case, place, everywhere)
    storage = storage_veh(roads, lane_groups, region)
    unserved = Perimeter(
        layout=_layout(signals, by_gate, storage, region),
        streets=streets,
        signals=signals,
        lane_groups=tuple(lane_groups),
        turns=(),
        phase_service=(),
        ungated_entries=tuple(pair for pair in ungated if pair[1] in region),
        left_alone=left_alone,
        why_no_gate=why_no_gate,
        loops=map_loops(case.loops, roads, everywhere, region) if case.loops else None,
    )
    uncounted = np.zeros(len(streets.movement_lane_group))
    return _with_holds(unserved, roads, place).reweighted(uncounted)


def read_signals(case: Case) -> dict[str, Signal]:
    """All that can be driven, gates or not."""
    roads = read_roads(case.net_file)
    programs = _programs(roads, case)
    return _read_signals(roads, programs, case.assumes_crossings)[0]


def drivable_signals(net_file: Path, additional_files: Iterable[Path] = ()) -> set[str]:
    """The signals that would be gates if they stood on the region's edge."""
    roads = read_roads(net_file)
    return set(_read_signals(roads, active_programs(roads.logics, additional_files))[0])


def why_left_alone(net_file: Path, additional_files: Iterable[Path] = ()) -> dict[str, str]:
    """The reason for each signal that cannot be a gate."""
    roads = read_roads(net_file)
    return _read_signals(roads, active_programs(roads.logics, additional_files))[1]


def left_alone_sentences(reasons: dict[str, str]) -> list[str]:
    """One for each kind, with a count and an example."""
    by_reason = defaultdict(list)
    for signal, reason in reasons.items():
        by_reason[reason].append(signal)
    return [
        f"Signal '{first}' {f'and {len(more)} like it are' if more else 'is'} left alone: {why}."
        for why, (first, *more) in by_reason.items()
    ]


def _programs(roads: Roads, case: Case) -> dict[str, Program]:
    span_s = case.begin_s, case.end_s
    return active_programs(roads.logics, case.additional_files, span_s, case.saved_programs)


def _links_by_signal(roads: Roads) -> dict[str, list[Link]]:
    links: dict[str, list[Link]] = defaultdict(list)
    for link in roads.links:
        if link.signal:
            links[link.signal].append(link)
    return links


def _read_signals(
    roads: Roads, programs: dict[str, Program], assumes_crossings: bool = False
) -> tuple[dict[str, Signal], dict[str, str]]:
    """The drivable signals, and the reason for each of the others."""
    drivable, reasons, crossings = {}, {}, find_crossings(roads, assumes_crossings)
    for signal, controlled in _links_by_signal(roads).items():
        road_links = {link.index for link in controlled if link.road}
        try:
            if signal not in programs or programs[signal].type.startswith("rail"):
                raise NotDrivable("it is a rail signal or a level crossing")
            if not road_links:
                raise NotDrivable("it controls no road traffic")
            if any(len(phase.state) <= max(road_links) for phase in programs[signal].phases):
                raise NotDrivable("its program has fewer letters than it has links")
            own = crossings.get(signal, [])
            drivable[signal] = _with_day_plans(signal, programs[signal], road_links, own)
        except NotDrivable as reason:
            reasons[signal] = str(reason)
    return drivable, reasons


def _with_day_plans(
    signal: str, program: Program, road_links: set[int], crossings: list[Crossing]
) -> Signal:
    plans = []
    for other in program.day_plan.programs if program.day_plan else ():
        with suppress(NotDrivable):
            plans.append(find_stages(signal, other, road_links, crossings))
    return replace(find_stages(signal, program, road_links, crossings), day_plans=tuple(plans))


def _with_holds(perimeter: Perimeter, roads: Roads, place: dict[str, int]) -> Perimeter:
    """An entry is a lane group with a movement into a region, even from another one."""
    layout, by_gate, never_held = perimeter.layout, [], dict[str, str]()
    holdable, shortest = np.zeros_like(layout.entering), np.ones(len(layout.entering))
    controlled = _links_by_signal(roads)

    def enters(link: Link) -> bool:
        return place.get(link.to_edge) not in (None, place.get(link.lane.edge))

    for gate, signal in enumerate(perimeter.signals):
        own = np.flatnonzero(layout.lane_group_gate == gate).tolist()
        entries = {k: it for k in own if any(map(enters, (it := perimeter.lane_groups[k]).links))}
        theirs = {link for entry in entries.values() for link in entry.links}
        others = {link.index for link in controlled[signal.id] if link not in theirs}
        others.update(each.index for each in roads.crossings if each.signal == signal.id)
        entering = {link.index for link in theirs if link.signal and enters(link)}
        lit = {k: {link.index for link in it.links if link.signal} for k, it in entries.items()}
        links, reasons = held_links(signal, lit, entering, others)
        by_gate.append(links)
        never_held |= {layout.lane_group_ids[k]: reason for k, reason in reasons.items()}
        groups = signal_groups(signal, links)
        for k in entries.keys() - reasons.keys():
            holdable[k], shortest[k] = True, shortest_share(signal, groups, k)
    layout = replace(layout, holdable=holdable, shortest_shown=shortest)
    return replace(perimeter, layout=layout, held_links=tuple(by_gate), never_held=never_held)


def _no_gate(
    case: Case, roads: Roads, drivable: dict[str, Signal], left_alone: dict[str, str]
) -> str:
    if case.region_edges.isdisjoint(roads.edges):
        mend = "It holds none of the network's edges: check its edge ids or its coordinates."
    elif drivable:
        mend = (
            "Draw its boundary through signalised junctions, such as "
            f"{', '.join(sorted(drivable)[:3])}, or give no region and have one proposed."
        )
    else:
        mend = (
            "The network has no signal that can be driven: "
            "add some with netedit, or with netconvert --tls.set or --tls.guess."
        )
    skipped = "".join(f" {sentence}" for sentence in left_alone_sentences(left_alone))
    return (
        f"{case.net_file}: the region has no gate, as no signal that can be driven "
        f"controls a road into or out of it.{skipped} {mend}"
    )


def _states(signal: Signal) -> list[str]:
    return [phase.state for phase in signal.program.phases]


def _kind(lane_group: LaneGroup, region: frozenset[str], on_its_edge: bool) -> LaneGroupKind:
    if lane_group.edge in region:
        return LaneGroupKind.OUT if on_its_edge else LaneGroupKind.INNER
    return LaneGroupKind.SIDE if region.isdisjoint(lane_group.exits) else LaneGroupKind.IN


def _layout(
    signals: tuple[Signal, ...],
    by_gate: list[list[LaneGroup]],
    storage: Array,
    region: frozenset[str],
) -> Layout:
    """With no service yet."""
    lane_groups = [lane_group for group in by_gate for lane_group in group]
    stages = [stage for signal in signals for stage in signal.stages]
    cycle_s = np.array([signal.cycle_s for signal in signals])
    stage_gate = np.repeat(np.arange(len(signals)), [len(signal.stages) for signal in signals])
    kinds = [_kind(lane_group, region, on_its_edge=True) for lane_group in lane_groups]
    actuated = [gate for gate, signal in enumerate(signals) if signal.program.actuated]
    return Layout(
        interval_s=_interval_s(cycle_s),
        gate_ids=tuple(signal.id for signal in signals),
        cycle_s=cycle_s,
        stage_gate=stage_gate,
        stage_phase=np.array([stage.phases[0] for stage in stages], int),
        native_green=np.array([stage.native_s for stage in stages]) / cycle_s[stage_gate],
        min_green=np.array([stage.min_s for stage in stages]) / cycle_s[stage_gate],
        lane_group_ids=tuple(lane_group.lanes[0].id for lane_group in lane_groups),
        lane_group_gate=np.repeat(np.arange(len(signals)), [len(group) for group in by_gate]),
        lane_group_kind=np.array(kinds, int),
        service=np.zeros((len(lane_groups), len(stages))),
        fixed_green=np.zeros(len(lane_groups)),
        storage_veh=storage,
        lane_ids=tuple(lane.id for lane_group in lane_groups for lane in lane_group.lanes),
        group_of_lane=np.repeat(
            np.arange(len(lane_groups)), [len(lane_group.lanes) for lane_group in lane_groups]
        ),
        max_green=np.array([s.max_s(stage) for s in signals for stage in s.stages])
        / cycle_s[stage_gate],
        actuated_gates=tuple(actuated),
    )


def _interval_s(cycle_s: Array) -> float:
    """The commonest cycle, or as many of them as make a time worth deciding for."""
    usual_s = mode(sorted(cycle_s.tolist()) or [GATELESS_INTERVAL_S])
    return usual_s * math.ceil(SHORTEST_INTERVAL_S / usual_s)


def _with_service(
    layout: Layout, signals: tuple[Signal, ...], phase_service: tuple[Array, ...]
) -> Layout:
    service, fixed_green = np.zeros_like(layout.service), np.zeros_like(layout.fixed_green)
    for gate, (signal, by_phase) in enumerate(zip(signals, phase_service, strict=True)):
        lane_groups, stages = layout.lane_group_gate == gate, layout.stage_gate == gate
        service[np.ix_(lane_groups, stages)] = by_phase[:, layout.stage_phase[stages]]
        fixed = sorted(set(signal.order).difference(*(stage.phases for stage in signal.stages)))
        fixed_s = np.array([signal.program.phases[phase].duration_s for phase in fixed])
        fixed_green[lane_groups] = by_phase[:, fixed] @ fixed_s / signal.cycle_s
    return replace(layout, service=service, fixed_green=fixed_green)


def _streets(
    roads: Roads,
    by_gate: list[list[LaneGroup]],
    case: Case,
    place: dict[str, int],
    everywhere: StreetLaneGroups,
) -> Streets:
    edges = list(roads.edges.values())
    number = {edge.id: index for index, edge in enumerate(edges)}
    signalised = {link.lane.edge for link in roads.links if link.signal}
    lane_groups = [lane_group for group in by_gate for lane_group in group]
    movements = np.array(
        [
            (number[lane_group.edge], number[to_edge], index)
            for index, lane_group in enumerate(lane_groups)
            for to_edge in lane_group.exits
        ],
        int,
    ).reshape(-1, 3)
    stop_lines = [
        [roads.edges[lane_group.edge].shape_m[-1] for lane_group in group] for group in by_gate
    ]
    return Streets(
        edge_ids=tuple(number),
        edge_length_m=np.array([edge.lanes[0].length_m for edge in edges]),
        edge_speed_mps=np.array(
            [max(lane.speed_mps for lane in edge.road_lanes or edge.lanes) for edge in edges]
        ),
        edge_lanes=np.array([len(edge.road_lanes) for edge in edges]),
        edge_inside=np.array([edge.id in place for edge in edges]),
        edge_signalised=np.array([edge.id in signalised for edge in edges]),
        edge_shapes=tuple(edge.shape_m for edge in edges),
        movement_from=movements[:, 0],
        movement_to=movements[:, 1],
        movement_lane_group=movements[:, 2],
        gate_position_m=np.array([np.mean(points, axis=0) for points in stop_lines]).reshape(-1, 2),
        lane_groups=everywhere,
        chains=find_chains(roads),
        region_names=tuple(region.name for region in case.regions),
        edge_region=np.array([place.get(edge.id, -1) for edge in edges]),
    )
