"""Reads SUMO's record of the trips."""

from collections.abc import Container, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple
from xml.parsers import expat

from sumo_perimeter.files.values import parse_time_s

TRIPINFO_FILE = "tripinfo.xml"


class TripInfo(NamedTuple):
    vehicle: str
    finished: bool
    time_s: float  # from its planned departure to its arrival, or to the end of the run
    waiting_to_enter_s: float
    delay_s: float  # against free flow, with the wait to enter
    co2_kg: float | None  # None for a vehicle that was not sampled
    removed: bool  # by SUMO on its way, as after a teleport or a collision
    vehicle_type: str = ""
    first_edge: str = ""  # empty if it never got onto the map


class Journey(NamedTuple):
    """A person's."""

    walk_s: float
    walk_delay_s: float
    rides: list[tuple[str, float]]  # the vehicle, or "" if none came; and the time, with the wait


_Person = list[tuple[str, dict[str, str]]]  # the tag and attributes of each stage


def read_tripinfo(path: Path) -> Sequence[TripInfo]:
    """The trips that were due."""
    return _read(path)[0]


def read_journeys(path: Path, overtime_s: float) -> list[Journey]:
    """The run went on for `overtime_s` with no new bus, which is not counted to one who waited."""
    journeys = []
    for stages in _read(path)[1]:
        walks, rides = [row for tag, row in stages if tag != "ride"], []
        for ride in (row for tag, row in stages if tag == "ride"):
            time_s = _total_s([ride], "waitingTime") + _total_s([ride], "duration")
            in_vain = ride.get("vehicle") == "NULL"
            rides.append(
                ("", max(time_s - overtime_s, 0)) if in_vain else (ride["vehicle"], time_s)
            )
        journeys.append(Journey(_total_s(walks, "duration"), _total_s(walks, "timeLoss"), rides))
    return journeys


def _read(path: Path) -> tuple[Sequence[TripInfo], Sequence[_Person]]:
    """A run's totals and its report share one reading."""
    status = path.stat() if path.exists() else None
    return _read_once(path, status.st_mtime_ns, status.st_size) if status else ((), ())


@lru_cache(maxsize=1)
def _read_once(
    path: Path, changed_ns: int, size: int
) -> tuple[Sequence[TripInfo], Sequence[_Person]]:
    """A file that SUMO never finished is read as far as it goes."""
    trips: list[TripInfo] = []
    persons: list[_Person] = []

    def on_start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "tripinfo":
            trips.append(_trip(attributes))
        elif tag == "emissions":
            trips[-1] = trips[-1]._replace(co2_kg=float(attributes["CO2_abs"]) / 1e6)
        elif tag == "personinfo":
            persons.append([])
        elif tag in ("walk", "access", "ride") and persons:
            persons[-1].append((tag, attributes))

    parser = expat.ParserCreate()  # building a tree would take as long again
    parser.StartElementHandler = on_start
    with suppress(expat.ExpatError), path.open("rb") as file:
        parser.ParseFile(file)
    return tuple(trip for trip in trips if trip.time_s > 0 or trip.finished), persons


def is_whole(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 100, 0))
        return b"</tripinfos>" in file.read()


def trip_totals(path: Path, left_out: Container[str] = ()) -> dict[str, Any]:
    """Under the names that they have in a run's summary."""
    trips = [trip for trip in read_tripinfo(path) if trip.vehicle not in left_out]
    finished, removed = sum(trip.finished for trip in trips), sum(trip.removed for trip in trips)
    sampled_kg = [trip.co2_kg for trip in trips if trip.co2_kg is not None]
    return {
        "total_time_h": sum(trip.time_s for trip in trips) / 3600,
        "waiting_to_enter_h": sum(trip.waiting_to_enter_s for trip in trips) / 3600,
        "mean_delay_s": fmean(trip.delay_s for trip in trips) if trips else 0.0,
        "trips_finished": finished,
        "trips_unfinished": len(trips) - finished - removed,
        "trips_discarded": removed,
        "co2_kg": fmean(sampled_kg) * len(trips) if sampled_kg else None,
    }


def _trip(attributes: dict[str, str]) -> TripInfo:
    waiting_s = _seconds(attributes["departDelay"])
    arrived = attributes["arrival"][0] != "-"
    return TripInfo(
        vehicle=attributes["id"],
        finished=arrived and not attributes.get("vaporized"),
        time_s=_seconds(attributes["duration"]) + waiting_s,
        waiting_to_enter_s=waiting_s,
        delay_s=_seconds(attributes["timeLoss"]) + waiting_s,
        co2_kg=None,
        removed=arrived and attributes.get("vaporized", "") not in ("", "end"),
        vehicle_type=attributes.get("vType", "").partition("@")[0],
        first_edge=attributes.get("departLane", "").rpartition("_")[0],
    )


def _total_s(stages: Sequence[dict[str, str]], name: str) -> float:
    return sum(_seconds(stage.get(name, "0")) for stage in stages)


def _seconds(text: str) -> float:
    return 0.0 if text[0] == "-" else parse_time_s(text)
