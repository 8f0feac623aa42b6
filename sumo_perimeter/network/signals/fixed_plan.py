"""Fixed-time plans: the limits that they keep, and SUMO's file for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, fromstring, indent, tostring

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.network.signals.stages import Signal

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
        offset_s = signal.program.offset_s
        return cls(signal, durations_s, begin_s if offset_s is None else offset_s)


def why_not_retimed(signal: Signal) -> str:
    """Of a signal that can be driven. Empty if a fixed plan can take its program's place."""
    if signal.program.day_plan:
        return "a time-of-day plan would switch away from a new program"
    return ""


def limits_s(signal: Signal) -> tuple[Array, Array]:
    """The least and the most that each phase may last. Shapes: (phase,) in its cycle's order.

    Intergreens hold, and so does a stage that only clears the junction or serves a crossing.
    """
    phases = signal.program.phases
    least_s = np.array([phase.duration_s for phase in phases])
    most_s = least_s.copy()
    for stage in signal.stages:
        for index, lowest_s in zip(stage.phases, stage.phase_min_s, strict=True):
            # At its minimum, an overlap would read as an intergreen to a controller.
            least_s[index] = min(lowest_s + stage.is_overlap, phases[index].max_s)
            most_s[index] = phases[index].max_s
    return least_s[list(signal.order)], most_s[list(signal.order)]


def plan_text(timings: Sequence[SignalTiming], earlier: str = "") -> str:
    """An additional file. SUMO runs the program that it loads last, so nothing else is needed.

    `earlier` is the file that it replaces, whose other signals it takes over.
    """
    root, timed = Element("additional"), {timing.signal.id for timing in timings}
    root.extend(each for each in fromstring(earlier or "<a/>") if each.get("id") not in timed)
    for timing in timings:
        signal, offset = timing.signal, f"{timing.offset_s % timing.cycle_s:g}"
        # SUMO refuses a second program of one name.
        name = f"{own}+" if (own := signal.program.id).startswith(PROGRAM_ID) else PROGRAM_ID
        logic = SubElement(
            root, "tlLogic", id=signal.id, type="static", programID=name, offset=offset
        )
        for index, duration_s in zip(signal.order, timing.durations_s, strict=True):
            phase = signal.program.phases[index]
            # The limits stay with it, for a controller that drives this plan.
            stated_s = {"minDur": phase.min_s, "maxDur": phase.max_s}
            more = {key: f"{s:g}" for key, s in stated_s.items() if s not in (None, math.inf)}
            more |= {"name": phase.name} if phase.name else {}
            SubElement(logic, "phase", {"duration": f"{duration_s:g}", "state": phase.state} | more)
    indent(root, "    ")
    return tostring(root, "unicode") + "\n"
