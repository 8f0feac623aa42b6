"""Gives the fixed-time signals a longer or a shorter cycle."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.signals.programs import Program
from sumo_perimeter.signals.stages import Signal

SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 30, 120  # a native cycle outside these is not moved further out
MOST_CYCLES_IN_ONE = 4  # of a minor signal, in a cycle of its neighbours


def rescaled(signals: Iterable[Signal], factor: float) -> Iterator[tuple[str, Program]]:
    """Coordinated cycles keep their ratios, and each offset stays the same part of its cycle."""
    timed = [each for each in signals if not (each.program.actuated or each.program.day_plan)]
    for family in _coordinated({round(1000 * signal.cycle_s) for signal in timed}):
        group = [signal for signal in timed if round(1000 * signal.cycle_s) in family]
        # Every cycle is a whole number of beats, and each beat gains the same whole seconds.
        beat_s = math.gcd(*family) / 1000
        beats = [round(signal.cycle_s / beat_s) for signal in group]
        least_s, most_s = np.trunc(np.array([*map(_room_s, group)]).T / beats)
        if more_s := int(np.clip(round((factor - 1) * beat_s), least_s.max(), most_s.min())):
            for signal, count in zip(group, beats, strict=True):
                yield signal.id, _lengthened(signal, count * more_s)


def _coordinated(cycles_ms: set[int]) -> list[set[int]]:
    """Families in which each cycle is a half, a third or a quarter of another, or the reverse."""
    families: list[set[int]] = []
    for cycle_ms in sorted(cycles_ms):
        parts_ms = {cycle_ms / times for times in range(2, MOST_CYCLES_IN_ONE + 1)}
        joined = {cycle_ms}.union(*(family for family in families if family & parts_ms))
        families = [family for family in families if not family & joined] + [joined]
    return families


def _room_s(signal: Signal) -> tuple[float, float]:
    """The least and the most that its cycle can gain."""
    least_s, most_s = _limits_s(signal).sum(axis=1)
    # With every green at its minimum, a signal could no longer be driven.
    least_s = min(max(least_s + 1, SHORTEST_CYCLE_S - signal.cycle_s), 0)
    return least_s, min(most_s, max(LONGEST_CYCLE_S - signal.cycle_s, 0))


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
