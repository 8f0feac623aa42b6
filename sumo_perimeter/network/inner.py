"""The lane groups at the fixed-time signals inside the region: where its queues form."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.network.programs import NotDrivable, Program
from sumo_perimeter.network.roads import Link, Roads
from sumo_perimeter.network.storage import storage_veh
from sumo_perimeter.network.streams import Stream, group_lanes


@dataclass(frozen=True, eq=False)
class InnerStreams:
    """Each array has the shape (inner,)."""

    ids: tuple[str, ...]
    by_turn: dict[tuple[str, str], int]  # (from edge, to edge) -> inner stream
    lanes: Array
    green_s: Array  # in each cycle, weighted by the share of the saturation flow that it gives
    cycle_s: Array
    storage_veh: Array


def streams_by_signal(roads: Roads, signals: Collection[str]) -> dict[str, list[Stream]]:
    approaches: dict[str, list[Link]] = defaultdict(list)
    for link in roads.links:
        if link.road:
            approaches[link.lane.edge].append(link)
    streams: dict[str, list[Stream]] = {signal: [] for signal in signals}
    for links in approaches.values():
        signal = next((link.signal for link in links if link.signal), None)
        if signal in streams:
            streams[signal] += group_lanes(links)
    return streams


def find_inner_streams(
    roads: Roads, programs: Mapping[str, Program], region: frozenset[str]
) -> InnerStreams:
    """`programs` are those of the signals that are not gates.

    An actuated signal is left out, as its capacity follows its queues.
    """
    streams, timings = [], []
    for signal, group in streams_by_signal(roads, programs).items():
        program = programs[signal]
        try:
            phases = [] if program.actuated else [program.phases[i] for i in program.cycle()]
        except NotDrivable:
            continue
        states, seconds = [p.state for p in phases], np.array([p.duration_s for p in phases])
        letters = min(map(len, states), default=0)
        for stream in group:
            if stream.edge in region and all(link.index < letters for link in stream.links):
                streams.append(stream)
                service = stream.service(states, np.zeros(len(stream.exits)))
                timings.append((service @ seconds, seconds.sum()))
    green_s, cycle_s = np.array(timings).reshape(-1, 2).T
    return InnerStreams(
        ids=tuple(stream.lanes[0].id for stream in streams),
        by_turn={link.movement: i for i, stream in enumerate(streams) for link in stream.links},
        lanes=np.array([len(stream.main_lanes) for stream in streams], float),
        green_s=green_s,
        cycle_s=cycle_s,
        storage_veh=storage_veh(roads, streams, region),
    )
