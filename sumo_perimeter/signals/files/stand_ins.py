"""Programs that a run loads in place of a signal's own."""

import math
from xml.etree.ElementTree import Element, SubElement

from sumo_perimeter.signals.programs import Phase, Program
from sumo_perimeter.signals.stages import LONGEST_GREEN_S, MOST_STRETCH, Signal

ACTUATED_PROGRAM = "sumo-perimeter-actuated"


def actuated_program(signal: Signal) -> Element:
    """The same phases, with each stage free between its limits."""
    logic = Element(
        "tlLogic", id=signal.id, type="actuated", programID=ACTUATED_PROGRAM, offset="0"
    )
    limits_s = {}
    for stage in signal.stages:
        stretch = max(LONGEST_GREEN_S / stage.native_s, MOST_STRETCH)
        for index, least_s in zip(stage.phases, stage.phase_min_s, strict=True):
            phase = signal.program.phases[index]
            limits_s[index] = {
                "minDur": str(least_s),
                "maxDur": str(min(round(phase.duration_s * stretch), phase.max_s)),
            }
    for index, phase in enumerate(signal.program.phases):
        SubElement(logic, "phase", _shown(phase) | limits_s.get(index, {}))
    return logic


def fixed_program(signal: str, program: Program) -> Element:
    offset = "begin" if program.offset_s is None else str(program.offset_s)
    name = f"{program.id}-retimed"
    logic = Element("tlLogic", id=signal, type="static", programID=name, offset=offset)
    for phase in program.phases:
        limits_s = {"minDur": phase.min_s, "maxDur": phase.max_s}
        stated = {key: str(s) for key, s in limits_s.items() if s not in (None, math.inf)}
        SubElement(logic, "phase", _shown(phase) | stated)
    return logic


def _shown(phase: Phase) -> dict[str, str]:
    following = {"next": str(phase.next[0])} if phase.next else {}
    return {"duration": str(phase.duration_s), "state": phase.state, **following}
