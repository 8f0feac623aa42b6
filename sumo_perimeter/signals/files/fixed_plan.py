"""Fixed-time plans: the limits that they keep, and SUMO's file for them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, SubElement, fromstring, indent, tostring

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.signals.files.day_plans import overruling
from sumo_perimeter.signals.programs import Phase, Program
from sumo_perimeter.signals.stages import Signal

PROGRAM_ID = "retimed"


@dataclass(frozen=True, eq=False)
class SignalTiming:
    signal: Signal
    durations_s: Array  # (phase,) in the order of its cycle
    offset_s: float  # the time at which a cycle starts

    @property
    def cycle_s(self) -> float:
        return round(float(self.durations_s.sum()), 3)

    @classmethod
    def in_place(cls, signal: Signal, begin_s: float) -> "SignalTiming":
        """An actuated signal has none, so these are its nominal durations."""
        durations_s = np.array([signal.program.phases[k].duration_s for k in signal.order])
        offset_s = begin_s if signal.program.offset_s is None else signal.program.offset_s
        return cls(signal, durations_s, offset_s - _lead_s(signal, durations_s))

    def with_durations(self, durations_s: Array) -> "SignalTiming":
        """Its offset stays where it is, at the phase that the signal's own program counts from."""
        moved_s = _lead_s(self.signal, self.durations_s) - _lead_s(self.signal, durations_s)
        return replace(self, durations_s=durations_s, offset_s=self.offset_s + moved_s)

    def stretched(self, durations_s: Array) -> "SignalTiming":
        """That offset stays the same part of the cycle."""
        offset_s = (self.offset_s + _lead_s(self.signal, self.durations_s)) % self.cycle_s
        offset_s = round(offset_s * round(durations_s.sum(), 3) / self.cycle_s)
        return SignalTiming(self.signal, durations_s, offset_s - _lead_s(self.signal, durations_s))


def _lead_s(signal: Signal, durations_s: Array) -> float:
    """From the cycle's start to the phase that the program's offset counts from."""
    return float(durations_s[: signal.program.offset_phase].sum())


def limits_s(signal: Signal) -> tuple[Array, Array]:
    """The least and the most that each phase may last. Shapes: (phase,) in its cycle's order.

    Intergreens and fixed phases hold, and so does a stage that only clears the junction or serves
    a crossing.
    """
    phases = signal.program.phases
    least_s = np.array([phase.duration_s for phase in phases])
    most_s = least_s.copy()
    for stage in signal.stages:
        for index, lowest_s in zip(stage.phases, stage.phase_min_s, strict=True):
            if not signal.program.is_fixed(phases[index]):
                # At its minimum, an overlap would read as an intergreen to a controller.
                least_s[index] = min(lowest_s + stage.is_overlap, phases[index].duration_s)
                most_s[index] = phases[index].max_s
    return least_s[list(signal.order)], most_s[list(signal.order)]


def plan_text(timings: Sequence[SignalTiming], earlier: str = "") -> str:
    """An additional file. SUMO runs the program that it loads last, so nothing else is needed.

    `earlier` is the file that it replaces, whose other signals and time-of-day plans it takes over.
    """
    by_signal: dict[str, list[SignalTiming]] = {}
    for timing in timings:
        by_signal.setdefault(timing.signal.id, []).append(timing)
    replaced = {timing.signal.id for timing in timings if not timing.signal.program.day_plan}
    root, kept = Element("additional"), fromstring(earlier or "<a/>")
    root.extend(each for each in kept if each.tag != "tlLogic" or each.get("id") not in replaced)
    for own in by_signal.values():
        root.extend(_elements(own))
    indent(root, "    ")
    return tostring(root, "unicode") + "\n"


def _elements(timings: list[SignalTiming]) -> Iterator[Element]:
    """Of one signal. SUMO refuses a second program of one name."""
    signal = timings[0].signal
    if not (plan := signal.program.day_plan):
        own = signal.program.id
        yield logic_of(timings[0], f"{own}+" if own.startswith(PROGRAM_ID) else PROGRAM_ID)
        return
    timed = {timing.signal.program.id: timing for timing in timings}
    for other in signal.day_plans if plan.gradual else ():
        # Two gradual switches to one program would bring it into step twice, and so out of it.
        if other.program.id in plan.targets and not other.program.actuated:
            timed.setdefault(other.program.id, SignalTiming.in_place(other, plan.begin_s))
    names = {own: f"{own}-{PROGRAM_ID}" for own in timed}
    yield from (logic_of(timing, names[own]) for own, timing in timed.items())
    yield from overruling(plan, signal.id, names)


def logic_of(timing: SignalTiming, name: str) -> Element:
    signal, offset = timing.signal, f"{timing.offset_s % timing.cycle_s:g}"
    logic = Element("tlLogic", id=signal.id, type="static", programID=name, offset=offset)
    for index, duration_s in zip(signal.order, timing.durations_s, strict=True):
        # The limits stay with it, for a controller that drives this plan.
        phase = _limited(signal.program, signal.program.phases[index])
        stated_s = {"minDur": phase.min_s, "maxDur": phase.max_s}
        more = {key: f"{s:g}" for key, s in stated_s.items() if s not in (None, math.inf)}
        more |= {"name": phase.name} if phase.name else {}
        SubElement(logic, "phase", {"duration": f"{duration_s:g}", "state": phase.state} | more)
    for key, value in signal.program.switching:
        is_time = key == "GSP" or key.endswith((".begin", ".end"))
        SubElement(logic, "param", key=key, value=_moved(value, timing) if is_time else value)
    return logic


def _limited(program: Program, phase: Phase) -> Phase:
    """A static program has to say that a green is fixed."""
    if program.is_fixed(phase) and phase.greens and "y" not in phase.state.lower():
        return replace(phase, min_s=phase.duration_s, max_s=phase.duration_s)
    return phase


def _moved(written: str, timing: SignalTiming) -> str:
    """A time in the old cycle, at the same point of the same phase in the new one."""
    old_s, new_s = (
        np.cumsum([0, *each.durations_s])
        for each in (SignalTiming.in_place(timing.signal, 0), timing)
    )
    return f"{np.interp(parse_time_s(written), old_s, new_s):.0f}"


def with_fixed_phases(program: Program, replaced: Program) -> Program:
    """The plans of release 0.7 do not say which phases were fixed, but the program before does."""
    states = [[phase.state for phase in each.phases] for each in (program, replaced)]
    if program.id != PROGRAM_ID or program.actuated or states[0] != states[1]:
        return program
    phases = (
        replace(new, min_s=_limited(replaced, old).min_s) if new.min_s is None else new
        for new, old in zip(program.phases, replaced.phases, strict=True)
    )
    return replace(program, phases=tuple(phases))
