"""Gives the fixed-time signals a longer or a shorter cycle."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.network.signals.programs import Program
from sumo_perimeter.network.signals.stages import Signal

SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 30, 120  # a native cycle outside these is not moved further out


def rescaled(signals: Iterable[Signal], factor: float) -> Iterator[tuple[str, Program]]:
    """Signals that share a cycle go on sharing one, and each offset stays the same part of it."""
    by_cycle = defaultdict(list)
    for signal in signals:
        if not (signal.program.actuated or signal.program.day_plan):
            by_cycle[signal.cycle_s].append(signal)
    for cycle_s, group in by_cycle.items():
        rooms_s = np.array([_limits_s(signal).sum(axis=1) for signal in group])
        # With every green at its minimum, a signal could no longer be driven.
        least_s = min(max(rooms_s[:, 0].max() + 1, SHORTEST_CYCLE_S - cycle_s), 0)
        most_s = min(rooms_s[:, 1].min(), max(LONGEST_CYCLE_S - cycle_s, 0))
        if more_s := int(np.clip(round((factor - 1) * cycle_s), least_s, most_s)):
            yield from ((signal.id, _lengthened(signal, more_s)) for signal in group)


def _limits_s(signal: Signal) -> Array:
    """The least and the most whole seconds that each phase can gain. Shape: (2, phase)."""
    phases = signal.program.phases
    limits_s = np.zeros((2, len(phases)))
    # A stage at its minimum is there for a walk, a tram or a clearance, and needs no more.
    for stage in (stage for stage in signal.stages if stage.min_s < stage.native_s):
        for index, least_s in zip(stage.phases, stage.phase_min_s, strict=True):
            phase = phases[index]
            shortest_s = min(least_s + stage.is_overlap, phase.duration_s)
            limits_s[:, index] = shortest_s - phase.duration_s, phase.max_s - phase.duration_s
    return np.trunc(limits_s)


def _lengthened(signal: Signal, more_s: int) -> Program:
    """Each second goes to the phase that has changed least for its length."""
    program = signal.program
    native_s = np.array([phase.duration_s for phase in program.phases])
    room_s, moved_s = np.abs(_limits_s(signal)[int(more_s > 0)]), np.zeros(len(native_s))
    for _ in range(abs(more_s)):
        moved_s[np.where(moved_s < room_s, (moved_s + 0.5) / native_s, np.inf).argmin()] += 1
    durations_s = (native_s + np.sign(more_s) * moved_s).tolist()
    phases = (replace(p, duration_s=s) for p, s in zip(program.phases, durations_s, strict=True))
    offset_s = program.offset_s
    if offset_s is not None:
        offset_s = round(offset_s * (1 + more_s / signal.cycle_s))
    return replace(program, phases=tuple(phases), offset_s=offset_s)
