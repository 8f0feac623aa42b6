"""Where people cross at a signal: as the map shows it, or as a real junction's arms suggest."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sumo_perimeter.network.roads import Edge, Link, Roads
from sumo_perimeter.signals.walking_times import Crossing

ONE_ARM_DEGREES = 30  # the carriageways of one road leave a junction closer together than this


def find_crossings(roads: Roads, assumes: bool) -> dict[str, list[Crossing]]:
    """By signal. Few real maps show crossings, so `assumes` adds one for each arm without."""
    lit: dict[str, list[Link]] = defaultdict(list)  # by junction
    for link in (link for link in roads.links if link.signal):
        lit[roads.edges[link.lane.edge].junctions[1]].append(link)
    crossings, mapped = defaultdict(list), defaultdict[str, set[str]](set)
    for each in roads.crossings:
        links = [link for link in lit.get(each.junction, ()) if link.signal == each.signal]
        foes = [link for link in links if not each.edges.isdisjoint(link.movement)] or links
        crossings[each.signal].append(Crossing(each.length_m, each.index, _letters(foes)))
        mapped[each.junction] |= each.edges
    if assumes and roads.is_projected:
        meeting = defaultdict(list)
        for edge in (edge for edge in roads.edges.values() if edge.road_lanes):
            for junction in set(edge.junctions) & lit.keys():
                meeting[junction].append(edge)
        for junction, edges in meeting.items():
            for arm in _arms(junction, edges):
                ids, width_m = {edge.id for edge in arm}, sum(edge.width_m for edge in arm)
                if ids.isdisjoint(mapped[junction]) and (beside := _parallel(ids, lit[junction])):
                    assumed = Crossing(round(width_m, 2), None, parallel=_letters(beside))
                    crossings[str(beside[0].signal)].append(assumed)
    return crossings


def _letters(links: list[Link]) -> frozenset[int]:
    return frozenset(link.index for link in links)


def _arms(junction: str, edges: list[Edge]) -> Iterator[list[Edge]]:
    """The edges that meet there, grouped by the direction in which they lie."""

    def degrees(edge: Edge) -> float:
        outwards_m = edge.shape_m if edge.junctions[0] == junction else edge.shape_m[::-1]
        east_m, north_m = outwards_m[1] - outwards_m[0]
        return math.degrees(math.atan2(north_m, east_m))

    edges = sorted(edges, key=degrees)
    bearings = np.array([*map(degrees, edges)])
    gaps = np.diff(bearings, prepend=bearings[-1] - 360)
    firsts = np.flatnonzero(gaps > ONE_ARM_DEGREES).tolist() or [0]
    for first, following in zip(firsts, [*firsts[1:], firsts[0] + len(edges)], strict=True):
        yield (edges * 2)[first:following]


def _parallel(arm: set[str], links: list[Link]) -> list[Link]:
    """The through traffic that passes the arm, and all that of a road which ends here."""
    through = [link for link in links if link.road and link.turn == "s"]
    going_on = {link.lane.edge for link in through}
    turning = (link for link in links if link.road and link.turn in "lLrR")
    ending = [link for link in turning if link.lane.edge not in going_on]
    passing = [link for link in through if link.to_edge not in arm]
    return [link for link in passing + ending if link.lane.edge not in arm]
