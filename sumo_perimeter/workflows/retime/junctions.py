"""What a fixed plan must serve: each signal's lane groups, with their flows and capacities."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.network.perimeter import read_signals, why_left_alone
from sumo_perimeter.network.signals.fixed_plan import SignalTiming, limits_s, why_not_retimed
from sumo_perimeter.network.signals.stages import Signal
from sumo_perimeter.scenario.survey import Trip
from sumo_perimeter.simulation.parts.assembly import Setup

PEAK_S = 1200  # the flows are those of the busiest time of this length


@dataclass(frozen=True, eq=False)
class Junction:
    """Arrays are by lane group, unless they say otherwise."""

    in_place: SignalTiming
    least_s: Array  # (phase,)
    most_s: Array  # (phase,)
    service: Array  # (group, phase) the share of its saturation flow that passes
    flow_vph: Array
    saturation_vph: Array
    storage_veh: Array
    inside: BoolArray  # it queues in the region
    entering: BoolArray  # most of it enters the region here

    @property
    def signal(self) -> Signal:
        return self.in_place.signal


def read_junctions(
    setup: Setup, trips: Sequence[Trip], scale: float
) -> tuple[list[Junction], dict[str, str]]:
    """Those to retime, and why each other signal is left alone. `scale` is on the trips' flows."""
    case, lane_groups = setup.case, setup.perimeter.streets.lane_groups
    assert setup.calibration.streets is not None
    saturation_vph = np.array(setup.calibration.streets.green_flow_vph)
    turning_vph = _peak_flows_vph(trips, scale)
    left_alone, junctions = why_left_alone(case.net_file, case.additional_files), []
    for name, signal in sorted(read_signals(case).items()):
        groups = lane_groups.by_signal.get(name, [])
        flows = [np.array([turning_vph[each.edge, to] for to in each.exits]) for each in groups]
        unused = "" if any(map(np.any, flows)) else "no trip passes it in the peak"
        if reason := why_not_retimed(signal) or unused:
            left_alone[name] = reason
            continue
        states = [signal.program.phases[index].state for index in signal.order]
        service = np.array([k.service(states, flow) for k, flow in zip(groups, flows, strict=True)])
        places = [lane_groups.by_turn[each.links[0].movement] for each in groups]
        flow_vph, inside = np.array([flow.sum() for flow in flows]), lane_groups.inside[places]
        inbound_vph = [
            flow @ np.isin(each.exits, list(case.region_edges))
            for each, flow in zip(groups, flows, strict=True)
        ]
        in_place, (least_s, most_s) = SignalTiming.in_place(signal, case.begin_s), limits_s(signal)
        is_no_green = ~service.any(axis=0)  # such as a crossing's time, or a tram's
        least_s, most_s = (
            np.where(is_no_green, in_place.durations_s, s) for s in (least_s, most_s)
        )
        junctions.append(
            Junction(
                in_place,
                least_s,
                most_s,
                service,
                flow_vph,
                saturation_vph[places],
                lane_groups.storage_veh[places],
                inside,
                entering=~inside & (inbound_vph > flow_vph / 2),
            )
        )
    return junctions, left_alone


def peak_trips(trips: Sequence[Trip]) -> tuple[list[Trip], float]:
    """Those that depart in the busiest time, and its length."""
    departs_s = np.sort([trip.times_s[0] for trip in trips])
    span_s = min(PEAK_S, max(float(np.ptp(departs_s)), 1))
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
