"""The lane groups at every signal, gate or not: where the network's queues form."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.network.lane_groups import LaneGroup, group_lanes
from sumo_perimeter.network.roads import Link, Roads
from sumo_perimeter.network.storage import reaches_the_maps_edge, shared_lanes, storage_veh
from sumo_perimeter.signals.programs import Program


@dataclass(frozen=True, eq=False)
class StreetLaneGroups:
    """The gates' lane groups come first, in the layout's order. Shapes: (group,)."""

    by_signal: dict[str, list[LaneGroup]]
    programs: dict[str, Program]  # of those signals
    ids: tuple[str, ...]
    by_turn: dict[tuple[str, str], int]  # (from edge, to edge) -> lane group
    lanes: Array
    speed_mps: Array
    inside: BoolArray  # it queues in the region
    storage_veh: Array
    endless: BoolArray  # its queue grows off the map, where it blocks nobody
    shared_lanes: list[tuple[int, int, float]]


def lane_groups_by_signal(roads: Roads, signals: Collection[str]) -> dict[str, list[LaneGroup]]:
    approaches: dict[str, list[Link]] = defaultdict(list)
    for link in roads.links:
        if link.road:
            approaches[link.lane.edge].append(link)
    lane_groups: dict[str, list[LaneGroup]] = {signal: [] for signal in signals}
    for links in approaches.values():
        signal = next((link.signal for link in links if link.signal), None)
        if signal in lane_groups:
            lane_groups[signal] += group_lanes(links)
    return lane_groups


def find_street_lane_groups(
    roads: Roads, programs: Mapping[str, Program], gate_ids: list[str], region: frozenset[str]
) -> StreetLaneGroups:
    others = sorted(programs.keys() - set(gate_ids))
    by_signal = {
        signal: group
        for signal, group in lane_groups_by_signal(roads, [*gate_ids, *others]).items()
        if signal in gate_ids or _has_greens(programs[signal], group)
    }
    lane_groups = [lane_group for group in by_signal.values() for lane_group in group]
    return StreetLaneGroups(
        by_signal=by_signal,
        programs={signal: programs[signal] for signal in by_signal},
        ids=tuple(lane_group.lanes[0].id for lane_group in lane_groups),
        by_turn={
            link.movement: i
            for i, lane_group in enumerate(lane_groups)
            for link in lane_group.links
        },
        lanes=np.array([len(lane_group.main_lanes) for lane_group in lane_groups], float),
        speed_mps=np.array(
            [max(lane.speed_mps for lane in lane_group.lanes) for lane_group in lane_groups]
        ),
        inside=np.array([lane_group.edge in region for lane_group in lane_groups], bool),
        storage_veh=storage_veh(roads, lane_groups, region),
        endless=reaches_the_maps_edge(roads, lane_groups, region),
        shared_lanes=shared_lanes(roads, lane_groups, region),
    )


def _has_greens(program: Program, lane_groups: list[LaneGroup]) -> bool:
    """Unlike a level crossing, or a signal that is switched off."""
    letters = min((len(phase.state) for phase in program.phases), default=0)
    lit = all(link.index < letters for lane_group in lane_groups for link in lane_group.links)
    return bool(lane_groups) and lit and not program.type.startswith(("rail", "off"))
