"""Adds loop detectors, SUMO's actuation and other cycles to a case."""

import math
from collections.abc import Collection
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, tostring

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.cache import digest
from sumo_perimeter.network.case import LOOP_PREFIX, Case, Loop
from sumo_perimeter.network.loops import LOOP_M, usual_loops
from sumo_perimeter.network.perimeter import Perimeter, read_perimeter, read_signals
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.network.signals.programs import Phase, Program
from sumo_perimeter.network.signals.stages import LONGEST_GREEN_S, MOST_STRETCH, Signal
from sumo_perimeter.scenario.cycles import rescaled
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.scenario.sumo.paths import sumo_path
from sumo_perimeter.scenario.sumo.staging import store

ACTUATED_PROGRAM = "sumo-perimeter-actuated"
INSIDE_JUNCTION_M = 0.15  # the length of a loop there, which only counts


def configure_signals(case: Case, config: SignalConfig) -> Case:
    case = replace(case, bounds_actuation=config.drives_all or config.bounds_gates)
    if config.drives_all:
        case = replace(case, drives_all=True, fingerprint=digest(case.fingerprint, "all signals"))
    if config.loops == "none" and config.actuation == "none" and config.cycle_scale == 1:
        return case
    perimeter = read_perimeter(case)
    roads = read_roads(case.net_file)
    lengths_m = {lane.id: lane.length_m for edge in roads.edges.values() for lane in edge.lanes}
    lengths_m |= {link.via: INSIDE_JUNCTION_M for link in roads.links if link.via}
    loops = _loops(case, perimeter, config.loops, lengths_m)
    signals = read_signals(case)
    wanted: Collection[str] = signals if config.actuation == "everywhere" else ()
    if config.actuation == "at loops":
        wanted = _with_loops_on_every_lane(perimeter, loops)
    # A day plan would switch away from our program.
    actuated = [
        signals[id_]
        for id_ in wanted
        if not (signals[id_].program.actuated or signals[id_].day_plans)
    ]
    ids = frozenset(signal.id for signal in actuated)
    timed = (signal for id_, signal in signals.items() if id_ not in ids)
    retimed = dict(rescaled(timed, config.cycle_scale))
    root = Element("additional")
    root.extend(_fixed_program(*each) for each in retimed.items())
    root.extend(map(_actuated_program, actuated))
    root.extend(_detector(loop, lengths_m[loop.lane]) for loop in loops)
    file = sumo_path(store({"equipment.add.xml": tostring(root)}) / "equipment.add.xml")
    changes_the_mfd = config.actuation == "at loops"
    return replace(
        case,
        additional_files=(*case.additional_files, file),
        fingerprint=digest(case.fingerprint, ids) if changes_the_mfd else case.fingerprint,
        loops=loops,
        actuated_by_us=ids,
        retimed=frozenset(retimed),
        signal_config_file=file,
    )


def _loops(
    case: Case, perimeter: Perimeter, asked: str | tuple[Loop, ...], lanes: Collection[str]
) -> tuple[Loop, ...]:
    if not isinstance(asked, str):
        for loop in (loop for loop in asked if loop.lane not in lanes):
            raise InputError(
                f"--detectors: the loop '{loop.id}' lies on '{loop.lane}', and {case.name} has no "
                "such lane. Name the file that belongs to this network."
            )
        return asked
    by_signal, layout = perimeter.streets.streams.by_signal, perimeter.layout
    gates = layout.gate_ids[: len(layout.gate_ids) - layout.other_signals]
    chosen = {"none": (), "gates": gates, "all": by_signal}[asked]
    return tuple(usual_loops([stream for signal in chosen for stream in by_signal[signal]]))


def _with_loops_on_every_lane(perimeter: Perimeter, loops: tuple[Loop, ...]) -> list[str]:
    watched, by_signal = {loop.lane for loop in loops}, perimeter.streets.streams.by_signal
    return [
        signal
        for signal in perimeter.layout.gate_ids
        if all(lane.id in watched for stream in by_signal[signal] for lane in stream.main_lanes)
    ]


def _detector(loop: Loop, lane_m: float) -> Element:
    start_m = loop.position_m + lane_m * (loop.position_m < 0)
    start_m = max(min(start_m, lane_m - LOOP_M), 0)
    place = {
        "lane": loop.lane,
        "pos": f"{start_m:.2f}",
        "endPos": f"{min(start_m + LOOP_M, lane_m):.2f}",
    }
    return Element(
        "laneAreaDetector",
        place,
        id=LOOP_PREFIX + loop.id,
        friendlyPos="true",
        period="1e8",
        file="NUL",
    )


def _actuated_program(signal: Signal) -> Element:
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


def _fixed_program(signal: str, program: Program) -> Element:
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
