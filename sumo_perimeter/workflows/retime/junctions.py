"""What a fixed plan must serve: each signal's lane groups, with their flows and capacities."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress, pairwise
from typing import Literal

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.network.perimeter import read_signals, why_left_alone
from sumo_perimeter.scenario.survey import Trip
from sumo_perimeter.signals.files.fixed_plan import SignalTiming, limits_s
from sumo_perimeter.signals.stages import LONGEST_CYCLE_S, Signal
from sumo_perimeter.simulation.parts.assembly import Setup

PEAK_S = 1200  # the flows are those of the busiest time of this length
SWITCH_SAMPLE_S = 10  # a trip counts under the program that is on at about its departure

Cycle = float | Literal["keep"] | None  # that the user fixes, in seconds


@dataclass(frozen=True, eq=False)
class Junction:
    """One program of a signal. Arrays are by lane group, unless they say otherwise."""

    in_place: SignalTiming
    least_s: Array  # (phase,)
    most_s: Array  # (phase,)
    service: Array  # (group, phase) the share of its saturation flow that passes
    flow_vph: Array
    saturation_vph: Array
    storage_veh: Array
    inside: BoolArray  # it queues in the region
    entering: BoolArray  # most of it enters the region here
    is_on: BoolArray = field(default_factory=lambda: np.ones(0, bool))  # (trip,) as it departs
    fixed_cycle_s: float | None = None

    @property
    def signal(self) -> Signal:
        return self.in_place.signal


def parse_cycle(written: str | None) -> Cycle:
    if written is None:
        return None
    if (text := str(written).strip().lower()) == "keep":
        return "keep"
    with suppress(ValueError):
        if 0 < (cycle_s := parse_time_s(text.removesuffix("s"))) <= LONGEST_CYCLE_S:
            return round(cycle_s, 3)
    raise InputError(
        f"--cycle {written}: write keep, or seconds up to {LONGEST_CYCLE_S}, such as 90."
    )


def read_junctions(
    setup: Setup, trips: Sequence[Trip], scale: float, cycle: Cycle = None
) -> tuple[list[Junction], dict[str, str]]:
    """Those to retime, and why each other signal is left alone. `scale` is on the trips' flows."""
    case, departs_s = setup.case, np.array([trip.times_s[0] for trip in trips])
    left_alone, junctions = why_left_alone(case.net_file, case.additional_files), []
    flows_vph: dict[bytes, dict[tuple[str, str], float]] = {}
    for name, main in sorted(read_signals(case).items()):
        left_alone.pop(name, None)  # its reason was that of a program which is not on
        programs = list(_programs_on(main, departs_s))
        for signal, is_on in programs:
            if (period := is_on.tobytes()) not in flows_vph:
                flows_vph[period] = _peak_flows_vph(list(compress(trips, is_on)), scale)
            junction = _junction(setup, signal, flows_vph[period])
            cycle_s = None
            if junction and cycle:
                cycle_s = junction.in_place.cycle_s if cycle == "keep" else cycle
            reason = _why_not(junction, cycle_s) if junction else "no trip passes it in the peak"
            if reason:
                left_alone[f"{name}/{signal.program.id}" if programs[1:] else name] = reason
            elif junction:
                junctions.append(replace(junction, is_on=is_on, fixed_cycle_s=cycle_s))
    return junctions, left_alone


def _programs_on(main: Signal, departs_s: Array) -> Iterator[tuple[Signal, BoolArray]]:
    """The signal under each program that trips meet, and those trips. Shapes: (trip,)."""
    if not (plan := main.program.day_plan):
        yield main, np.ones(len(departs_s), bool)
        return
    samples, of_trip = np.unique(departs_s // SWITCH_SAMPLE_S, return_inverse=True)
    names = np.array([plan.program_at((each + 0.5) * SWITCH_SAMPLE_S) for each in samples], str)
    for each in main.day_plans:
        if (is_on := names[of_trip] == each.program.id).any() or each.program.id == main.program.id:
            program = replace(each.program, day_plan=plan)
            yield replace(each, program=program, day_plans=main.day_plans), is_on


def _junction(
    setup: Setup, signal: Signal, turning_vph: dict[tuple[str, str], float]
) -> Junction | None:
    """None if no trip passes it."""
    case, lane_groups = setup.case, setup.perimeter.streets.lane_groups
    assert setup.calibration.streets is not None
    groups = lane_groups.by_signal.get(signal.id, [])
    flows = [np.array([turning_vph[each.edge, to] for to in each.exits]) for each in groups]
    if not any(map(np.any, flows)):
        return None
    states = [signal.program.phases[index].state for index in signal.order]
    service = np.array([k.service(states, flow) for k, flow in zip(groups, flows, strict=True)])
    places = [lane_groups.by_turn[each.links[0].movement] for each in groups]
    flow_vph, inside = np.array([flow.sum() for flow in flows]), lane_groups.inside[places]
    inbound_vph = [
        flow @ np.isin(each.exits, list(case.region_edges))
        for each, flow in zip(groups, flows, strict=True)
    ]
    in_place = SignalTiming.in_place(signal, case.begin_s)
    is_no_green = ~service.any(axis=0)  # such as a crossing's time, or a tram's
    least_s, most_s = (np.where(is_no_green, in_place.durations_s, s) for s in limits_s(signal))
    return Junction(
        in_place,
        least_s,
        most_s,
        service,
        flow_vph,
        np.array(setup.calibration.streets.green_flow_vph)[places],
        lane_groups.storage_veh[places],
        inside,
        entering=~inside & (inbound_vph > flow_vph / 2),
    )


def _why_not(junction: Junction, cycle_s: float | None) -> str:
    least_s, most_s = (round(each.sum(), 3) for each in (junction.least_s, junction.most_s))
    if cycle_s and cycle_s < least_s:
        return f"its least greens and intergreens need a cycle of {least_s:g} s or more"
    if cycle_s and cycle_s > most_s:
        return f"its longest greens fill a cycle of only {most_s:g} s"
    return ""


def peak_trips(trips: Sequence[Trip], longest_s: float = PEAK_S) -> tuple[list[Trip], float]:
    """Those that depart in the busiest time, and its length."""
    departs_s = np.sort([trip.times_s[0] for trip in trips])
    span_s = min(longest_s, max(float(np.ptp(departs_s)), 1))
    counts = np.searchsorted(departs_s, departs_s + span_s, "right") - np.arange(len(departs_s))
    from_s = departs_s[counts.argmax()]
    return [trip for trip in trips if from_s <= trip.times_s[0] <= from_s + span_s], span_s


def _peak_flows_vph(trips: Sequence[Trip], scale: float) -> dict[tuple[str, str], float]:
    flows_vph: dict[tuple[str, str], float] = defaultdict(float)
    if trips:
        peak, span_s = peak_trips(trips)
        for turn in (turn for trip in peak for turn in pairwise(trip.edges)):
            flows_vph[turn] += scale * 3600 / span_s
    return flows_vph
