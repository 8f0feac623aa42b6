"""Lets a gate start an entry's green later than the rest of its stage.

An entry usually shares its stage with the exit opposite, so a shorter stage also keeps vehicles
in. A late start is a stage of its own before that one, in which the entry still has red. It lasts
no time under the native plan, and shows no green that the stage after it does not.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from sumo_perimeter.network.lane_groups import LaneGroup
from sumo_perimeter.network.signals.programs import Phase
from sumo_perimeter.network.signals.stages import Signal, Stage

NAME = "late start"


def with_late_starts(
    signal: Signal, entries: Iterable[LaneGroup], others: Iterable[LaneGroup]
) -> Signal:
    """Their phases come after the program's own, which so keep their numbers."""
    if signal.program.type == "NEMA" or signal.day_plans:
        return signal
    other_links = {link.index for lane_group in others for link in lane_group.links if link.signal}
    groups = [{link.index for link in lane_group.links if link.signal} for lane_group in entries]
    groups = [group for group in groups if group.isdisjoint(other_links)]
    phases, order, stages = list(signal.program.phases), list(signal.order), []
    for stage in signal.stages:
        first = next(k for k in stage.phases if _before(signal, k) not in stage.phases)
        phase, before = phases[first], phases[_before(signal, first)]
        starting = (group for group in groups if all(before.state[k] == "r" for k in group))
        held = set().union(*starting) & phase.greens
        longest_s = _longest_s(phase, stage)
        # With nobody else to serve, a shorter stage does the same.
        if held and phase.greens & other_links - before.greens and longest_s >= 1:
            state = "".join("r" if k in held else shown for k, shown in enumerate(phase.state))
            order.insert(order.index(first), len(phases))
            stages.append(Stage((len(phases),), (0.0,), 0.0))
            phases.append(Phase(0.0, state, 0.0, name=NAME, max_s=longest_s))
            if phase.max_s < math.inf:
                phases[first] = replace(phase, max_s=phase.max_s - longest_s)
        stages.append(stage)
    if len(stages) == len(signal.stages):
        return signal
    for index, following in zip(order, order[1:] + order[:1], strict=True):
        phases[index] = replace(phases[index], next=(following,))
    program = replace(signal.program, phases=tuple(phases))
    return replace(signal, program=program, order=tuple(order), stages=tuple(stages))


def _before(signal: Signal, phase: int) -> int:
    return signal.order[signal.order.index(phase) - 1]


def _longest_s(phase: Phase, stage: Stage) -> float:
    """The greens that run through both share the phase's maxDur."""
    if (room_s := phase.max_s - phase.duration_s) == math.inf:
        return room_s
    return min(room_s, max(room_s / 2, stage.native_s - stage.min_s)) // 1
