"""Loop detectors: where they usually lie, and what each one tells of which stream."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.documents import read_xml
from sumo_perimeter.model.reports import LoopMap
from sumo_perimeter.network.case import Loop
from sumo_perimeter.network.roads import Roads
from sumo_perimeter.network.storage import queuing_edges_m
from sumo_perimeter.network.streams import Stream
from sumo_perimeter.network.street_streams import StreetStreams

LOOP_M = 7.5  # a standing car and its gap
ADVANCE_M = 100.0
COUNTS_WITHIN_M = 50.0  # of the stop line: further back, vehicles may still change lanes


def usual_loops(streams: Sequence[Stream]) -> Iterator[Loop]:
    """Just past each stop line to count, just before it, and further back to see long queues.

    Before the line, a vehicle that changes lanes or ends its trip would be counted too.
    """
    yield from (
        Loop(f"{link.via}:exit", link.via, 0)
        for stream in streams
        for link in stream.links
        if link.via
    )
    for lane in (lane for stream in streams for lane in stream.lanes):
        yield Loop(f"{lane.id}:stop", lane.id, max(lane.length_m - LOOP_M, 0))
        if lane.length_m > COUNTS_WITHIN_M + 2 * LOOP_M:
            yield Loop(f"{lane.id}:advance", lane.id, max(lane.length_m - ADVANCE_M, LOOP_M))


def read_loops(path: Path) -> tuple[Loop, ...]:
    """From a SUMO additional file."""
    loops = []
    for row in (
        each.attrib for each in read_xml(path).iter() if each.tag in ("inductionLoop", "e1Detector")
    ):
        try:
            loops.append(Loop(row["id"], row["lane"], float(row["pos"])))
        except (KeyError, ValueError):
            raise InputError(
                f"{path}: the loop '{row.get('id', '')}' cannot be read. "
                "Give it an id, a lane and a pos in metres."
            ) from None
    if not loops:
        raise InputError(
            f"{path}: it holds no <inductionLoop>. Name a SUMO additional file that does."
        )
    return tuple(loops)


def map_loops(
    loops: Sequence[Loop], roads: Roads, streets: StreetStreams, region: frozenset[str]
) -> LoopMap:
    """A loop on no signal's approach is left out."""
    streams = [stream for group in streets.by_signal.values() for stream in group]
    lanes = {lane.id: lane for edge in roads.edges.values() for lane in edge.lanes}
    own = {lane.id: (index, 0.0) for index, stream in enumerate(streams) for lane in stream.lanes}
    # Further back, the queue over a loop is taken to be that of the approach's widest stream.
    reaches = queuing_edges_m(roads, streams, region)
    behind = {
        edge: (index, ends_m)
        for index in np.argsort(streets.lanes, kind="stable").tolist()
        for edge, ends_m in [*reaches[index].items()][1:]
    }
    past = {link.via: index for index, stream in enumerate(streams) for link in stream.links}
    placed = []
    for loop in loops:
        if loop.lane in past:
            placed.append((loop, past[loop.lane], 0.0))
        elif (lane := lanes.get(loop.lane)) and (
            found := own.get(lane.id) or behind.get(lane.edge)
        ):
            to_end_m = lane.length_m - loop.position_m if loop.position_m >= 0 else -loop.position_m
            placed.append((loop, found[0], found[1] + max(to_end_m, 0.1)))
    by_distance = sorted(placed, key=lambda each: -each[2])
    nearest = {loop.lane: loop for loop, _, back_m in by_distance if back_m <= COUNTS_WITHIN_M}
    counting = {loop for stream in streams for loop in _counting(stream, nearest)}
    return LoopMap(
        ids=tuple(loop.id for loop, _, _ in placed),
        stream=np.array([stream for _, stream, _ in placed], int),
        back_m=np.array([back_m for _, _, back_m in placed]),
        counts=np.array([loop in counting for loop, _, _ in placed], bool),
    )


def _counting(stream: Stream, nearest: dict[str, Loop]) -> list[Loop]:
    """The loops that all its vehicles cross once, if there are such. `nearest` is by lane."""
    for lanes in ([link.via for link in stream.links], [lane.id for lane in stream.main_lanes]):
        if all(lane in nearest for lane in lanes):
            return [nearest[lane] for lane in lanes]
    return []
