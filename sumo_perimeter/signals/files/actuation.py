"""SUMO's gap-based actuation, as a program to load in place of a signal's own."""

from xml.etree.ElementTree import Element, SubElement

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
        shown = {"duration": str(phase.duration_s), "state": phase.state}
        shown |= {"next": str(phase.next[0])} if phase.next else {}
        SubElement(logic, "phase", shown | limits_s.get(index, {}))
    return logic
