"""Every signal's stages and lane groups, for signals that answer each second."""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.junctions import Junctions
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.lane_groups import SERVICE, LaneGroup
from sumo_perimeter.network.perimeter import Perimeter, read_signals
from sumo_perimeter.signals.responsive.sequence import Sequence
from sumo_perimeter.signals.stages import Signal

CountedGroup = tuple[LaneGroup, Array]  # with the vehicles counted on each of its movements


@dataclass(frozen=True, eq=False)
class Responsive:
    """The keys are the numbers of the signals that can answer each second."""

    junctions: Junctions
    signals: dict[int, Signal]
    sequences: dict[int, Sequence]
    lane_groups: list[list[CountedGroup]]  # by signal


def read_responsive(case: Case, perimeter: Perimeter) -> Responsive:
    """A time-of-day plan would take its signal back at each switch, so it keeps its cycles."""
    by_signal, drivable = perimeter.streets.lane_groups.by_signal, read_signals(case)
    signals = {
        number: drivable[id_]
        for number, id_ in enumerate(by_signal)
        if id_ in drivable and not drivable[id_].program.day_plan
    }
    held_links, red_s = dict(enumerate(perimeter.held_links)), perimeter.layout.longest_red_s
    sequences = {k: Sequence(signal, held_links.get(k, {}), red_s) for k, signal in signals.items()}
    turns = iter(perimeter.turns)
    counted = [
        [(each, next(turns, np.zeros(len(each.exits)))) for each in own]
        for own in by_signal.values()
    ]
    return Responsive(_junctions(tuple(by_signal), sequences, counted), signals, sequences, counted)


def service_of(lane_groups: list[CountedGroup], states: list[str]) -> Array:
    """Shape: (state, lane group)."""
    return np.array([lane_group.service(states, turns) for lane_group, turns in lane_groups]).T


def _junctions(
    ids: tuple[str, ...], sequences: dict[int, Sequence], counted: list[list[CountedGroup]]
) -> Junctions:
    stages = np.array([len(sequences[k].stages) if k in sequences else 0 for k in range(len(ids))])
    signal = np.repeat(np.arange(len(ids)), [len(own) for own in counted])
    lane_groups = [lane_group for own in counted for lane_group, _ in own]
    most = max(stages.max(initial=0), 2)
    service, (least_s, intergreen_s) = np.zeros((most, len(signal))), np.zeros((2, most, len(ids)))
    for k, sequence in sequences.items():
        own = slice(stages[k])
        service[own, signal == k] = service_of(counted[k], [it.state for it in sequence.stages])
        least_s[own, k] = [step.least_s for step in sequence.stages]
        intergreen_s[own, k] = [sequence.change_s(step.stage) for step in sequence.stages]
    turns_only = np.array([all(k.turn != "s" for k in each.links) for each in lane_groups], bool)
    return Junctions(
        ids=ids,
        stages=stages,
        signal=signal,
        approach=np.unique([each.edge for each in lane_groups], return_inverse=True)[1],
        gives_way=turns_only & np.isclose(service, SERVICE["g"]).any(axis=0),
        service=service,
        least_green_s=least_s,
        intergreen_s=intergreen_s,
    )
