"""A demand as single trips, and those trips drawn anew."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.scenario.sumo.routes import departure_s

JITTER_S = 150
REROUTING_SHARE, REROUTING_PERIOD_S = 0.5, 60
FLOW_S = 86_400  # of one with no end, as in SUMO
_OF_A_FLOW = ("begin", "end", "number", "period", "vehsPerHour", "perHour", "probability")

Random = np.random.Generator


class Trip(NamedTuple):
    id: str
    depart_s: float
    defined: Element  # a vehicle, a trip or a flow


def trips_of(element: Element, begin_s: float, end_s: float | None, random: Random) -> list[Trip]:
    """Those that SUMO would insert between the simulation's begin and its end."""
    name, start_s = element.attrib["id"], departure_s(element)
    start_s = begin_s if start_s < 0 else start_s
    if element.tag == "flow":
        times_s = _flow_times_s(element, start_s, end_s, random)
        trips = [Trip(f"{name}.{k}", time_s, element) for k, time_s in enumerate(times_s.tolist())]
    else:
        trips = [Trip(name, start_s, element)]
    return [trip for trip in trips if begin_s <= trip.depart_s < (end_s or math.inf)]


def _flow_times_s(flow: Element, start_s: float, end_s: float | None, random: Random) -> Array:
    number, period = int(flow.get("number", -1)), flow.get("period", "")
    span_s = (parse_time_s(flow.attrib["end"]) if "end" in flow.attrib else end_s or 0) - start_s
    if "end" not in flow.attrib and end_s is None:
        span_s = FLOW_S
    if "probability" in flow.attrib:
        seconds = np.arange(math.ceil(max(span_s, 0)), dtype=float)
        after_s = seconds[random.random(len(seconds)) < float(flow.attrib["probability"])]
    elif period.startswith("exp("):
        count = random.poisson(float(period[4:-1]) * max(span_s, 0))
        after_s = np.sort(random.random(count) * span_s)
    elif period or (per_hour := flow.get("vehsPerHour", flow.get("perHour"))):
        gap_s = parse_time_s(period) if period else 3600 / float(per_hour or 1)
        after_s = gap_s * np.arange(number if number >= 0 else math.ceil(span_s / gap_s - 1e-9))
    else:
        after_s = np.linspace(0, span_s, max(number, 0), endpoint=False)
    return start_s + (after_s[:number] if number >= 0 else after_s)


def redrawn(
    trips: Sequence[Trip], means: Array, begin_s: float, random: Random
) -> Iterator[Element]:
    """Each trip a Poisson number of times, and each of those near its time. Shape: (trip,)."""
    uses: Counter[str] = Counter()
    for trip, count in zip(trips, random.poisson(means), strict=True):
        earliest_s = max(trip.depart_s - JITTER_S, begin_s)
        for depart_s in random.uniform(earliest_s, trip.depart_s + JITTER_S, count):
            name = f"{trip.id}~{uses[trip.id]}" if uses[trip.id] else trip.id
            uses[trip.id] += 1
            yield _vehicle(trip.defined, name, depart_s)


def _vehicle(defined: Element, name: str, depart_s: float) -> Element:
    is_routed = "route" in defined.attrib or any(k.tag.startswith("route") for k in defined)
    kept = {key: value for key, value in defined.items() if key not in _OF_A_FLOW}
    vehicle = Element("vehicle" if is_routed else "trip", kept, id=name, depart=f"{depart_s:.2f}")
    vehicle.extend(map(deepcopy, defined))
    return vehicle


def let_reroute(vehicles: Sequence[Element], random: Random) -> None:
    """By each vehicle's own parameters, since SUMO's option would reach every trip, and buses."""
    for vehicle, draw in zip(vehicles, random.random(len(vehicles)), strict=True):
        if draw < REROUTING_SHARE:
            SubElement(vehicle, "param", key="has.rerouting.device", value="true")
            period = str(REROUTING_PERIOD_S)
            SubElement(vehicle, "param", key="device.rerouting.period", value=period)
