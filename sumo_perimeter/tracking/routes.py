"""What each edge of each reported route means for the region and the signals."""

from itertools import pairwise

import numpy as np

from sumo_perimeter.basics.arrays import IntArray
from sumo_perimeter.network.streets import Streets

# A lane group's approach reaches back to the signal before it, or this far.
APPROACH_REACH_M = 500.0

LEG = np.dtype(
    [
        ("edge", np.int32),
        ("last", np.int32),  # the route's last leg
        ("inside", bool),
        ("will_leave", bool),  # the route leaves the region from here on
        ("enters", bool),  # on passing to the next leg
        ("leaves", bool),
        ("movement", np.int32),  # at a gate, on passing to the next leg; else -1
        ("approach", np.int32),  # the street lane group that vehicles here queue for; else -1
        ("joins", bool),  # the first leg of that approach
        ("crosses", bool),  # its stop line, on passing to the next leg
        ("first_signal", bool),  # no stop line lies before that approach
        (
            "next_lane_group",
            np.int32,
        ),  # the first whose stop line lies beyond this leg's end; else -1
        ("next_lane_group_s", np.float32),  # to drive from this leg's end to there
        ("to_stop_line_m", np.float32),  # from the leg's start
        ("inside_before_m", np.float32),  # driven inside the region before the leg
        ("onward", np.int8),  # the next of several regions that the route meets outside; else -1
    ]
)


class RouteTable:
    """Routes laid end to end in `legs`, a leg for each edge. Equal routes are stored once."""

    def __init__(self, streets: Streets) -> None:
        self.legs = np.zeros(1024, LEG)
        self._used = 0
        self._first_leg: dict[int, int] = {}
        self._edge = {edge_id: edge for edge, edge_id in enumerate(streets.edge_ids)}
        turns = zip(streets.movement_from.tolist(), streets.movement_to.tolist(), strict=True)
        self._movement = {turn: movement for movement, turn in enumerate(turns)}
        self._lane_group = streets.lane_groups.by_turn
        self._free_s = (streets.edge_length_m / streets.edge_speed_mps).tolist()
        self._length_m = streets.edge_length_m.tolist()
        self._inside = streets.edge_inside.tolist()
        self._other_region = np.where(streets.edge_inside, -1, streets.edge_region).tolist()
        self._signalised = streets.edge_signalised.tolist()

    def first_leg(self, edge_ids: tuple[str, ...]) -> int:
        key = hash(edge_ids)  # the ids themselves would grow to be most of a long run's memory
        if key not in self._first_leg:
            self._first_leg[key] = self._used
            self._append(edge_ids)
        return self._first_leg[key]

    def _append(self, edge_ids: tuple[str, ...]) -> None:
        edges = [self._edge[edge_id] for edge_id in edge_ids]
        end = self._used + len(edges)
        if end > len(self.legs):
            self.legs = np.concatenate([self.legs, np.zeros(end // 2 + len(edges), LEG)])
        inside = [self._inside[edge] for edge in edges]
        inside_m = sum(self._length_m[edge] for edge in edges if self._inside[edge])
        rows: list[list[object]] = []
        approach, to_stop_line_m, will_leave = -1, 0.0, False
        next_lane_group, next_lane_group_s, next_region = -1, 0.0, -1
        crossed = [self._lane_group.get(turn, -1) for turn in pairwise(edge_ids)] + [-1]
        first_crossing = next((i for i, lane_group in enumerate(crossed) if lane_group >= 0), -1)
        for index in reversed(range(len(edges))):
            edge, after = edges[index], min(index + 1, len(edges) - 1)
            movement = self._movement.get((edge, edges[after]), -1)
            enters, leaves = inside[after] > inside[index], inside[after] < inside[index]
            onward = [
                crossed[index] >= 0,
                index <= first_crossing,
                next_lane_group,
                next_lane_group_s,
            ]
            if crossed[index] >= 0:
                approach = next_lane_group = crossed[index]
                to_stop_line_m = next_lane_group_s = 0.0
            elif self._signalised[edge] or enters or leaves or to_stop_line_m > APPROACH_REACH_M:
                approach = -1
            elif approach >= 0:
                rows[-1][_JOINS] = False
            to_stop_line_m += self._length_m[edge]
            next_lane_group_s += self._free_s[edge]
            inside_m -= self._length_m[edge] * inside[index]
            will_leave = will_leave or leaves
            if self._other_region[edge] >= 0:
                next_region = self._other_region[edge]
            region = [inside[index], will_leave, enters, leaves]
            queue = [movement, approach, approach >= 0]
            rows.append(
                [edge, end - 1, *region, *queue, *onward, to_stop_line_m, inside_m, next_region]
            )
        self.legs[self._used : end] = [tuple(row) for row in reversed(rows)]
        self._used = end


_JOINS = list(LEG.fields or ()).index("joins")


def ranges(starts: IntArray, lengths: IntArray) -> IntArray:
    """Every `range(start, start + length)`, joined."""
    lengths = np.maximum(lengths, 0)
    return (starts - (lengths.cumsum() - lengths)).repeat(lengths) + np.arange(lengths.sum())
