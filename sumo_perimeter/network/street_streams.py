"""The lane groups at every signal, gate or not: where the network's queues form."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.network.roads import Link, Roads
from sumo_perimeter.network.signals.programs import Program
from sumo_perimeter.network.storage import reaches_the_maps_edge, shared_lanes, storage_veh
from sumo_perimeter.network.streams import Stream, group_lanes


@dataclass(frozen=True, eq=False)
class StreetStreams:
    """The gates' streams come first, in the layout's order. Each array has the shape (stream,)."""

    by_signal: dict[str, list[Stream]]
    programs: dict[str, Program]  # of those signals
    ids: tuple[str, ...]
    by_turn: dict[tuple[str, str], int]  # (from edge, to edge) -> stream
    lanes: Array
    speed_mps: Array
    inside: BoolArray  # it queues in the region
    storage_veh: Array
    endless: BoolArray  # its queue grows off the map, where it blocks nobody
    shared_lanes: list[tuple[int, int, float]]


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


def find_street_streams(
    roads: Roads, programs: Mapping[str, Program], gate_ids: list[str], region: frozenset[str]
) -> StreetStreams:
    others = sorted(programs.keys() - set(gate_ids))
    by_signal = {
        signal: group
        for signal, group in streams_by_signal(roads, [*gate_ids, *others]).items()
        if signal in gate_ids or _has_greens(programs[signal], group)
    }
    streams = [stream for group in by_signal.values() for stream in group]
    return StreetStreams(
        by_signal=by_signal,
        programs={signal: programs[signal] for signal in by_signal},
        ids=tuple(stream.lanes[0].id for stream in streams),
        by_turn={link.movement: i for i, stream in enumerate(streams) for link in stream.links},
        lanes=np.array([len(stream.main_lanes) for stream in streams], float),
        speed_mps=np.array([max(lane.speed_mps for lane in stream.lanes) for stream in streams]),
        inside=np.array([stream.edge in region for stream in streams], bool),
        storage_veh=storage_veh(roads, streams, region),
        endless=reaches_the_maps_edge(roads, streams, region),
        shared_lanes=shared_lanes(roads, streams, region),
    )


def _has_greens(program: Program, streams: list[Stream]) -> bool:
    """Unlike a level crossing, or a signal that is switched off."""
    letters = min((len(phase.state) for phase in program.phases), default=0)
    lit = all(link.index < letters for stream in streams for link in stream.links)
    return bool(streams) and lit and not program.type.startswith(("rail", "off"))
