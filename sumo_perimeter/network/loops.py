"""Loop detectors: where they usually lie, and what each one tells of which lane group."""

from collections.abc import Iterator, Sequence

import numpy as np

from sumo_perimeter.model.reports import LoopMap
from sumo_perimeter.network.case import Loop
from sumo_perimeter.network.lane_groups import LaneGroup
from sumo_perimeter.network.roads import Roads
from sumo_perimeter.network.storage import queuing_edges_m
from sumo_perimeter.network.street_lane_groups import StreetLaneGroups

LOOP_M = 7.5  # a standing car and its gap
COUNTER_M = 0.15  # the length of a loop that only counts
ADVANCE_M = 100.0
COUNTS_WITHIN_M = 50.0  # of the stop line: further back, vehicles may still change lanes


def usual_loops(
    lane_groups: Sequence[LaneGroup], has_internal_lanes: bool = True
) -> Iterator[Loop]:
    """Just past each stop line to count, just before it, and further back to see long queues.

    Before the line, a vehicle that changes lanes or ends its trip would be counted too. So where
    junctions have no lanes inside, the counting loops lie on the line itself, one for each turn.
    """
    yield from dict.fromkeys(
        Loop(f"{link.via}:exit", link.via, 0)
        if link.via and has_internal_lanes
        else Loop(f"{link.lane.id}:{link.to_edge}:exit", link.lane.id, -COUNTER_M, link.to_edge)
        for lane_group in lane_groups
        for link in lane_group.links
    )
    for lane in (lane for lane_group in lane_groups for lane in lane_group.lanes):
        yield Loop(f"{lane.id}:stop", lane.id, max(lane.length_m - LOOP_M, 0))
        if lane.length_m > COUNTS_WITHIN_M + 2 * LOOP_M:
            yield Loop(f"{lane.id}:advance", lane.id, max(lane.length_m - ADVANCE_M, LOOP_M))


def map_loops(
    loops: Sequence[Loop], roads: Roads, streets: StreetLaneGroups, region: frozenset[str]
) -> LoopMap:
    """A loop on no signal's approach is left out."""
    lane_groups = [lane_group for group in streets.by_signal.values() for lane_group in group]
    lanes = {lane.id: lane for edge in roads.edges.values() for lane in edge.lanes}
    own = {
        lane.id: (index, 0.0)
        for index, lane_group in enumerate(lane_groups)
        for lane in lane_group.lanes
    }
    # Further back, the queue over a loop is taken to be that of the approach's widest lane group.
    reaches = queuing_edges_m(roads, lane_groups, region)
    behind = {
        edge: (index, ends_m)
        for index in np.argsort(streets.lanes, kind="stable").tolist()
        for edge, ends_m in [*reaches[index].items()][1:]
    }
    past = {
        link.via: index for index, lane_group in enumerate(lane_groups) for link in lane_group.links
    }
    placed = []
    for loop in loops:
        if loop.lane in past:
            placed.append((loop, past[loop.lane], 0.0))
        elif loop.to_edge:
            placed.append((loop, own[loop.lane][0], 0.0))
        elif (lane := lanes.get(loop.lane)) and (
            found := own.get(lane.id) or behind.get(lane.edge)
        ):
            to_end_m = lane.length_m - loop.position_m if loop.position_m >= 0 else -loop.position_m
            placed.append((loop, found[0], found[1] + max(to_end_m, 0.1)))
    by_distance = sorted(placed, key=lambda each: -each[2])
    nearest = {
        (loop.lane, loop.to_edge): loop
        for loop, _, back_m in by_distance
        if back_m <= COUNTS_WITHIN_M
    }
    counting = {loop for lane_group in lane_groups for loop in _counting(lane_group, nearest)}
    return LoopMap(
        ids=tuple(loop.id for loop, _, _ in placed),
        lane_group=np.array([lane_group for _, lane_group, _ in placed], int),
        back_m=np.array([back_m for _, _, back_m in placed]),
        counts=np.array([loop in counting for loop, _, _ in placed], bool),
    )


def _counting(lane_group: LaneGroup, nearest: dict[tuple[str, str], Loop]) -> list[Loop]:
    """The loops that all its vehicles cross once, if there are such.

    `nearest` is by lane, and by the next edge for a loop that counts one turn.
    """
    for places in (
        [(link.via, "") for link in lane_group.links],
        [(link.lane.id, link.to_edge) for link in lane_group.links],
        [(lane.id, "") for lane in lane_group.main_lanes],
    ):
        if all(place in nearest for place in places):
            return [nearest[place] for place in places]
    return []
