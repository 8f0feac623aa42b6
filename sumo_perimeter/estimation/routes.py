"""What each edge of each reported route means for the region and the gates."""

import numpy as np

from sumo_perimeter.arrays import IntArray
from sumo_perimeter.network.streets import Streets

# A stream's approach reaches back to the signal before it, or this far.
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
        ("approach", np.int32),  # the stream that vehicles here queue for; else -1
        ("joins", bool),  # the first leg of that approach
        ("inner", np.int32),  # the inner stream that vehicles here queue for; else -1
        ("crosses_inner", bool),  # its stop line, on passing to the next leg
        ("stay_legs", np.int32),  # inside the region in a row, from this one on
        ("to_stop_line_m", np.float32),  # from the leg's start
        ("inside_before_m", np.float32),  # driven inside the region before the leg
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
        self._inner = streets.inner.by_turn
        self._stream = streets.movement_stream.tolist()
        self._length_m = streets.edge_length_m.tolist()
        self._inside = streets.edge_inside.tolist()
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
        inner, stay_legs = -1, 0
        for index in reversed(range(len(edges))):
            edge, after = edges[index], min(index + 1, len(edges) - 1)
            movement = self._movement.get((edge, edges[after]), -1)
            enters, leaves = inside[after] > inside[index], inside[after] < inside[index]
            crossed = self._inner.get((edge_ids[index], edge_ids[after]), -1)
            if movement >= 0:
                approach, inner, to_stop_line_m = self._stream[movement], -1, 0.0
            elif crossed >= 0:
                approach, inner, to_stop_line_m = -1, crossed, 0.0
            elif self._signalised[edge] or enters or leaves or to_stop_line_m > APPROACH_REACH_M:
                approach = inner = -1
            elif approach >= 0:
                rows[-1][_JOINS] = False
            to_stop_line_m += self._length_m[edge]
            inside_m -= self._length_m[edge] * inside[index]
            will_leave = will_leave or leaves
            region = [inside[index], will_leave, enters, leaves]
            stay_legs = (stay_legs + 1) * inside[index]
            gate = [movement, approach, approach >= 0]
            within = [inner, crossed >= 0, stay_legs]
            rows.append([edge, end - 1, *region, *gate, *within, to_stop_line_m, inside_m])
        self.legs[self._used : end] = [tuple(row) for row in reversed(rows)]
        self._used = end


_JOINS = list(LEG.fields or ()).index("joins")


def ranges(starts: IntArray, lengths: IntArray) -> IntArray:
    """Every `range(start, start + length)`, joined."""
    lengths = np.maximum(lengths, 0)
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
