"""How long a queue each lane group can hold before it blocks the signal upstream.

Lane groups that queue onto the same edge share it by their numbers of lanes.
"""

from collections import Counter, defaultdict
from functools import lru_cache
from itertools import accumulate

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.network.lane_groups import LaneGroup, main_lanes
from sumo_perimeter.network.roads import Link, Roads

JAM_SPACING_M = 7.5  # SUMO's default car and its gap
LONGEST_QUEUE_M = 500.0


def storage_veh(roads: Roads, lane_groups: list[LaneGroup], region: frozenset[str]) -> Array:
    """Lane groups that queue onto the same edge share it by their lanes. Shape: (group,)."""
    feeders = _main_feeders(roads)
    reaches = [_reach_m(roads, feeders, lane_group.edge, region) for lane_group in lane_groups]
    claims: Counter[str] = Counter()
    for lane_group, reach in zip(lane_groups, reaches, strict=True):
        claims.update(dict.fromkeys(reach, len(lane_group.main_lanes)))
    lane_m = []
    for lane_group, reach in zip(lane_groups, reaches, strict=True):
        own_m = reach.pop(lane_group.edge)
        shared_m = sum(
            length_m * len(main_lanes(roads.edges[edge].road_lanes)) / claims[edge]
            for edge, length_m in reach.items()
        )
        lane_m.append(len(lane_group.main_lanes) * max(own_m + shared_m, JAM_SPACING_M))
    return np.array(lane_m) / JAM_SPACING_M


def queuing_edges_m(
    roads: Roads, lane_groups: list[LaneGroup], region: frozenset[str]
) -> list[dict[str, float]]:
    """For each lane group, the edges that its queue can fill, and how far back each one ends."""
    feeders = _main_feeders(roads)
    reaches = (_reach_m(roads, feeders, lane_group.edge, region) for lane_group in lane_groups)
    return [
        dict(zip(reach, accumulate(reach.values(), initial=0.0), strict=False)) for reach in reaches
    ]


def reaches_the_maps_edge(
    roads: Roads, lane_groups: list[LaneGroup], region: frozenset[str]
) -> BoolArray:
    """Whether no road feeds the last edge that its queue can fill. Shape: (group,)."""
    feeders = _main_feeders(roads)
    last_edges = (
        [*_reach_m(roads, feeders, lane_group.edge, region)][-1] for lane_group in lane_groups
    )
    return np.array([edge not in feeders for edge in last_edges], bool)


def shared_lanes(
    roads: Roads, lane_groups: list[LaneGroup], region: frozenset[str]
) -> list[tuple[int, int, float]]:
    """Where a long queue shuts another lane group out of its lanes, as at a turn bay.

    Each item is the one that is shut out, the one that blocks it, and the queue that does so.
    """
    feeders, by_edge = _main_feeders(roads), defaultdict(list)
    for index, lane_group in enumerate(lane_groups):
        by_edge[lane_group.edge].append(index)
    found = []
    for blocker, lane_group in enumerate(lane_groups):
        lanes, own_m = len(lane_group.main_lanes), 0.0
        for edge, length_m in _reach_m(roads, feeders, lane_group.edge, region).items():
            if own_m and len(main_lanes(roads.edges[edge].road_lanes)) <= lanes:
                bay_veh = lanes * max(own_m / JAM_SPACING_M, 1)
                found += [(i, blocker, bay_veh) for i in by_edge[lane_group.edge] if i != blocker]
                break
            own_m += length_m
    return found


@lru_cache(maxsize=1)
def _main_feeders(roads: Roads) -> dict[str, Link]:
    """For each edge, the link that its queue backs onto: straight on, else from the widest road."""

    widths = {edge.id: len(edge.road_lanes) for edge in roads.edges.values()}

    def rank(link: Link) -> tuple[bool, bool, int]:
        return link.lane.general, link.turn == "s", widths[link.lane.edge]

    feeders: dict[str, Link] = {}
    for link in roads.links:
        if link.road and link.turn not in "tT":
            feeders[link.to_edge] = max(feeders.get(link.to_edge, link), link, key=rank)
    return feeders


def _reach_m(
    roads: Roads, feeders: dict[str, Link], edge: str, region: frozenset[str]
) -> dict[str, float]:
    """The length that a queue can fill of `edge` and of each edge behind it."""
    reach: dict[str, float] = {}
    left_m = LONGEST_QUEUE_M
    while left_m > 0 and edge not in reach:
        reach[edge] = min(roads.edges[edge].lanes[0].length_m, left_m)
        left_m -= reach[edge]
        feeder = feeders.get(edge)
        if feeder is None or feeder.signal or (feeder.lane.edge in region) != (edge in region):
            break
        edge = feeder.lane.edge
    return reach
