"""The turns at the gates that give way to oncoming traffic."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.layout import Layout
from sumo_perimeter.model.permissive_turns import OpposedTurns
from sumo_perimeter.network.lane_groups import LaneGroup
from sumo_perimeter.network.roads import Link
from sumo_perimeter.signals.stages import Signal

LEAST_SHARE = 0.03


def opposed_turns(
    layout: Layout,
    signals: tuple[Signal, ...],
    lane_groups: tuple[LaneGroup, ...],
    turns: tuple[Array, ...],
) -> OpposedTurns:
    """`turns` holds the vehicles counted on each lane group's movements."""
    rows, protected = [], []
    for index, (lane_group, gate) in enumerate(
        zip(lane_groups, layout.lane_group_gate, strict=True)
    ):
        signal, stages = signals[gate], layout.stage_gate == gate
        states = [signal.program.phases[phase].state for phase in layout.stage_phase[stages]]
        yielding = [link for link in lane_group.links if _gives_way(link, states)]
        exits = np.isin(lane_group.exits, [link.to_edge for link in yielding])
        share = turns[index] @ exits / max(turns[index].sum(), 1)
        permissive_turns = [s for s in states if any(s[link.index] == "g" for link in yielding)]
        oncoming = [
            other
            for other in np.flatnonzero(layout.lane_group_gate == gate)
            if lane_groups[other].edge != lane_group.edge
            and _has_priority(lane_groups[other], permissive_turns)
        ]
        # Where the traffic enters the region, too much capacity is the safer error.
        if share >= LEAST_SHARE and oncoming and not layout.entering[index]:
            busiest = max(oncoming, key=lambda other: turns[other].sum())
            rows.append((index, busiest, share))
            protected.append(np.zeros(len(stages)))
            protected[-1][stages] = [any(s[k.index] == "G" for k in yielding) for s in states]
    lane_group_, oncoming_, share_ = np.array(rows).reshape(-1, 3).T
    return OpposedTurns(
        lane_group_.astype(np.intp),
        oncoming_.astype(np.intp),
        share_,
        np.reshape(protected, (len(rows), len(layout.stage_gate))),
    )


def _gives_way(link: Link, states: list[str]) -> bool:
    return bool(link.signal) and link.turn != "s" and any(s[link.index] == "g" for s in states)


def _has_priority(lane_group: LaneGroup, states: list[str]) -> bool:
    return any(
        state[link.index] == "G" for link in lane_group.links if link.signal for state in states
    )
