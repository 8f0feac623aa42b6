"""Adds loop detectors and SUMO's actuation to a case."""

from collections.abc import Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element, tostring

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.network.case import Case, Loop, laid_id
from sumo_perimeter.network.loops import COUNTER_M, LOOP_M, map_loops, usual_loops
from sumo_perimeter.network.perimeter import Perimeter, read_perimeter, read_signals
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.scenario.detectors import FAR_END, placed
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.scenario.sumo.arguments import asked_options, laid_programs
from sumo_perimeter.scenario.sumo.fleet import Fleet, read_fleet
from sumo_perimeter.scenario.sumo.options import is_on
from sumo_perimeter.scenario.sumo.paths import sumo_path
from sumo_perimeter.scenario.sumo.staging import store
from sumo_perimeter.scenario.sumo.states import saved_programs, state_file
from sumo_perimeter.signals.files.actuation import actuated_program
from sumo_perimeter.signals.files.loading import active_programs


def configure_signals(case: Case, config: SignalConfig) -> Case:
    options = asked_options(case, ())
    case = _resumed(replace(case, assumes_crossings=config.assumes_crossings), options)
    if config.drives_all and abs(1 / case.step_s - round(1 / case.step_s)) > 1e-6:
        raise InputError(
            f"--signals all decides each second, which is no whole number of {case.name}'s steps "
            f"of {case.step_s:g} s. Set its step-length to 1, 0.5 or 0.1."
        )
    if config.loops == "none" and config.actuation == "none":
        return case
    perimeter = read_perimeter(case)
    roads = read_roads(case.net_file)
    lengths_m = {lane.id: lane.length_m for edge in roads.edges.values() for lane in edge.lanes}
    inside_m = {} if is_on(options, "no-internal-links") else roads.internal_m
    fleet = Fleet() if config.loops == "none" else read_fleet(options)
    if isinstance(config.loops, str):
        case = replace(case, loops=_usual_loops(perimeter, config.loops, bool(inside_m)))
    else:
        case = _with_own_loops(case, perimeter, *placed(config.loops, lengths_m | inside_m, fleet))
    loops = case.loops
    signals = read_signals(case).values() if config.actuation == "everywhere" else ()
    # A day plan would switch away from our program.
    actuated = [each for each in signals if not (each.program.actuated or each.day_plans)]
    ids = frozenset(signal.id for signal in actuated)
    root = Element("additional")
    root.extend(map(actuated_program, actuated))
    # The estimator's accumulation holds no bicycle or tram, so the loops must not count them.
    seen = (
        {"vTypes": " ".join(sorted(fleet.on_the_road))} if fleet.driven & fleet.off_the_road else {}
    )
    root.extend(_detector(k, lengths_m.get(k.lane, COUNTER_M), seen) for k in loops)
    file = sumo_path(store({"equipment.add.xml": tostring(root)}) / "equipment.add.xml")
    return replace(
        case,
        additional_files=(*case.additional_files, file),
        saved_programs=tuple(each for each in case.saved_programs if each[0] not in ids),
        actuated_by_us=ids,
        signal_config_file=file,
    )


def _resumed(case: Case, options: Mapping[str, str]) -> Case:
    """A saved state puts each signal back on the program that it ran, whichever was loaded last."""
    if (state := state_file(options)) is None:
        return case
    loaded = active_programs(read_roads(case.net_file).logics, case.additional_files)
    for logic in laid_programs(case):  # these take the saved ones' place
        loaded.pop(logic.get("id", ""), None)
    others = tuple(
        (signal, program)
        for signal, program in saved_programs(state).items()
        if signal in loaded and program != loaded[signal].id and not loaded[signal].day_plan
    )
    if not others:
        return case
    note = (
        f"The saved state puts {len(others)} of the signals back on an earlier program, "
        f"such as '{others[0][0]}' on '{others[0][1]}'."
    )
    return replace(case, saved_programs=others, notes=(*case.notes, note))


def _with_own_loops(
    case: Case, perimeter: Perimeter, loops: list[Loop], warnings: list[str]
) -> Case:
    roads, lane_groups = read_roads(case.net_file), perimeter.streets.lane_groups
    read = set(map_loops(loops, roads, lane_groups, case.region_edges).ids)
    used = {name.removesuffix(FAR_END) for name in read}
    if astray := sorted({loop.id.removesuffix(FAR_END) for loop in loops} - used):
        more = f" Nor are {len(astray) - 1} like it." * (len(astray) > 1)
        warnings.append(
            f"The detector '{astray[0]}' is not used, as it lies on no signal's approach.{more}"
        )
    note = f"The run uses {len(used)} detector{'s' * (len(used) != 1)} of the file."
    return replace(
        case,
        loops=tuple(loop for loop in loops if loop.id in read),
        notes=(*case.notes, note),
        detector_warnings=tuple(warnings),
    )


def _usual_loops(perimeter: Perimeter, asked: str, has_internal_lanes: bool) -> tuple[Loop, ...]:
    by_signal = perimeter.streets.lane_groups.by_signal
    chosen = {"none": (), "gates": perimeter.layout.gate_ids, "all": by_signal}[asked]
    lane_groups = [lane_group for signal in chosen for lane_group in by_signal[signal]]
    return tuple(usual_loops(lane_groups, has_internal_lanes))


def _detector(loop: Loop, lane_m: float, seen: dict[str, str]) -> Element:
    start_m = loop.position_m + lane_m * (loop.position_m < 0)
    start_m = max(min(start_m, lane_m - (COUNTER_M if loop.to_edge else LOOP_M)), 0)
    place = {
        "lane": loop.lane,
        "pos": f"{start_m:.2f}",
        "endPos": f"{min(start_m + LOOP_M, lane_m):.2f}",
    }
    return Element(
        "laneAreaDetector",
        place | seen | ({"nextEdges": loop.to_edge} if loop.to_edge else {}),
        id=laid_id(loop.id),
        friendlyPos="true",
        period="1e8",
        file="NUL",
    )
