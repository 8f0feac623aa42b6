"""Lane groups, and the share of their saturation flow that a signal state lets through."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.network.roads import Lane, Link

# By SUMO's state letter. Yellow is 0 here: the part of it that is used offsets the lost time.
SERVICE = {"G": 1.0, "O": 1.0, "g": 0.5, "o": 0.5, "s": 0.25}
# Vehicles assumed to make each turn until some are counted, by SUMO's `dir`.
PRIOR_COUNT = {"s": 3.0, "t": 0.02, "T": 0.02}
PLATOON_VEH = 10  # what a lane passes in a typical green


@dataclass(frozen=True)
class LaneGroup:
    """The lanes of one approach that shared movements tie together."""

    links: tuple[Link, ...]

    @property
    def edge(self) -> str:
        return self.links[0].lane.edge

    @cached_property
    def lanes(self) -> list[Lane]:
        return list(dict.fromkeys(link.lane for link in self.links))

    @cached_property
    def main_lanes(self) -> list[Lane]:
        return main_lanes(self.lanes)

    @cached_property
    def exits(self) -> list[str]:
        """The edge that each of its movements leads to."""
        return list(dict.fromkeys(link.to_edge for link in self.links))

    def service(self, states: list[str], counts: Array) -> Array:
        """The whole lane group, given its turning counts. Shapes: (movement,) to (state,)."""
        by_link = self._link_service(states)
        counted = dict(zip(self.exits, counts, strict=True))
        main = self.main_lanes
        ways = [link.to_edge for link in self.links if link.lane in main]
        flow = np.array(
            [
                (counted[link.to_edge] + PRIOR_COUNT.get(link.turn, 1.0))
                / max(ways.count(link.to_edge), 1)
                for link in self.links
            ]
        )
        on_lane = np.array([[link.lane == lane for link in self.links] for lane in main])
        by_lane = [_lane_service(by_link[mine], flow[mine] / flow[mine].sum()) for mine in on_lane]
        return np.average(by_lane, axis=0, weights=on_lane @ flow)

    def _link_service(self, states: list[str]) -> Array:
        """Shape: (link, state). A link that no signal controls is always open."""
        return np.array(
            [
                [SERVICE.get(state[link.index], 0.0) if link.signal else 1.0 for state in states]
                for link in self.links
            ]
        )


def main_lanes(lanes: list[Lane]) -> list[Lane]:
    """The lanes that hold the queue: a bus lane counts only where there is no other."""
    return [lane for lane in lanes if lane.general] or lanes


def group_lanes(approach: list[Link]) -> list[LaneGroup]:
    """The lane groups of one edge's road links, from the kerb outwards."""
    lanes_to: dict[str, set[str]] = defaultdict(set)
    for link in approach:
        lanes_to[link.to_edge].add(link.lane.id)
    groups: list[set[str]] = []
    for lanes in lanes_to.values():
        tied = lanes.union(*(group for group in groups if group & lanes))
        groups = [group for group in groups if not group & lanes] + [tied]
    ordered = sorted(approach, key=lambda link: (len(link.lane.id), link.lane.id))
    lane_groups = [LaneGroup(tuple(k for k in ordered if k.lane.id in group)) for group in groups]
    signalised = [
        lane_group for lane_group in lane_groups if any(link.signal for link in lane_group.links)
    ]
    return sorted(signalised, key=lambda lane_group: ordered.index(lane_group.links[0]))


def _lane_service(by_link: Array, share: Array) -> Array:
    """One lane, first in, first out. Shapes: (link, state) and (link,) to (state,)."""
    moving = by_link > 0
    free = share @ moving
    headway = share @ np.divide(1, by_link, out=np.zeros_like(by_link), where=moving)
    # The nth vehicle passes only if neither it nor any ahead of it faces a red.
    unblocked = np.mean(free[:, None] ** np.arange(1, PLATOON_VEH + 1), axis=1)
    return np.minimum(unblocked * free / np.maximum(headway, 1e-12), 1.0)
