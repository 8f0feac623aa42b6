"""Who spent a run's time: its totals by mode and by line, for vehicles and for people."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from pydantic import Field

from sumo_perimeter.basics.options import Options
from sumo_perimeter.results.summary import ModeTotals
from sumo_perimeter.results.tripinfo import Journey, TripInfo

PUBLIC = ("bus", "tram")
_MODE_OF_CLASS = {
    **dict.fromkeys(("bus", "coach"), "bus"),
    **dict.fromkeys(("tram", "subway", "cable_car", "rail_urban"), "tram"),
    **dict.fromkeys(("rail", "rail_electric", "rail_fast"), "tram"),
    **dict.fromkeys(("bicycle", "scooter"), "bicycle"),
    **dict.fromkeys(("pedestrian", "wheelchair"), "pedestrian"),
}
_COUNTER = re.compile(r"(?<=.)[._-]?\d+$")


class Occupancy(Options):
    """People in each vehicle, where the scenario does not simulate them. Assumed, not measured."""

    car: float = Field(default=1.3, ge=0)
    bus: float = Field(default=20, ge=0)
    tram: float = Field(default=50, ge=0)


def mode_of(vehicle_class: str) -> str:
    return _MODE_OF_CLASS.get(vehicle_class, "car")


def line_of(vehicle: str, stated: Mapping[str, str]) -> str:
    """`stated` is by the id of a vehicle or a flow. With no line, `bus_7_12` runs on `bus_7`."""
    source = vehicle
    while source not in stated and re.search(r"\.\d+$", source):  # of a flow, or a scaled copy
        source = source.rpartition(".")[0]
    return stated.get(source) or (source if source != vehicle else _COUNTER.sub("", vehicle))


def mode_totals(
    trips: Sequence[TripInfo],
    journeys: Sequence[Journey],
    modes: Mapping[str, str],
    lines: Mapping[str, str],
    occupancy: Occupancy,
) -> tuple[dict[str, ModeTotals], dict[str, ModeTotals]]:
    """By mode, and by line. `modes` is by vehicle type, and `lines` as for `line_of`.

    Simulated riders count with their wait at the stop, in place of the assumed ones: for a whole
    mode of public transport, or for the one car that they ride in.
    """
    ridden_s: dict[str, float] = defaultdict(float)  # by vehicle; "" for those that never came
    for vehicle, time_s in (ride for journey in journeys for ride in journey.rides):
        ridden_s[vehicle] += time_s
    mode_by_trip = [modes.get(trip.vehicle_type, "car") for trip in trips]
    has_riders = {m for t, m in zip(trips, mode_by_trip, strict=True) if t.vehicle in ridden_s}
    assumed = occupancy.model_dump() | dict.fromkeys(has_riders.intersection(PUBLIC), 0)
    by_mode, by_line = defaultdict(list), defaultdict(list)
    for trip, mode in zip(trips, mode_by_trip, strict=True):
        people_s = ridden_s.pop(trip.vehicle, trip.time_s * assumed.get(mode, 1))
        by_mode[mode].append(row := (trip.time_s, trip.delay_s, people_s))
        if mode in PUBLIC:
            by_line[line_of(trip.vehicle, lines)].append(row)
    for walker in (journey for journey in journeys if journey.walk_s):
        by_mode["pedestrian"].append((walker.walk_s, walker.walk_delay_s, walker.walk_s))
    totals = {mode: _totals(rows) for mode, rows in sorted(by_mode.items())}
    if waiting_mode := next((mode for mode in PUBLIC if mode in totals), None):
        waited_h = totals[waiting_mode].person_time_h + ridden_s[""] / 3600
        totals[waiting_mode] = totals[waiting_mode].model_copy(update={"person_time_h": waited_h})
    return totals, {line: _totals(rows) for line, rows in sorted(by_line.items())}


def _totals(rows: Iterable[tuple[float, float, float]]) -> ModeTotals:
    times_s, delays_s, people_s = zip(*rows, strict=True)
    return ModeTotals(
        trips=len(times_s),
        total_time_h=sum(times_s) / 3600,
        mean_delay_s=fmean(delays_s),
        person_time_h=sum(people_s) / 3600,
    )
