"""Reads SUMO's record of the trips."""

from collections.abc import Sequence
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


def read_tripinfo(path: Path) -> Sequence[TripInfo]:
    """The trips that were due. A run's totals and its report share one reading."""
    status = path.stat() if path.exists() else None
    return _read_once(path, status.st_mtime_ns, status.st_size) if status else ()


@lru_cache(maxsize=1)
def _read_once(path: Path, changed_ns: int, size: int) -> Sequence[TripInfo]:
    """A file that SUMO never finished is read as far as it goes."""
    trips: list[TripInfo] = []

    def on_start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "tripinfo":
            trips.append(_trip(attributes))
        elif tag == "emissions":
            trips[-1] = trips[-1]._replace(co2_kg=float(attributes["CO2_abs"]) / 1e6)

    parser = expat.ParserCreate()  # building a tree would take as long again
    parser.StartElementHandler = on_start
    with suppress(expat.ExpatError), path.open("rb") as file:
        parser.ParseFile(file)
    return tuple(trip for trip in trips if trip.time_s > 0 or trip.finished)


def is_whole(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 100, 0))
        return b"</tripinfos>" in file.read()


def trip_totals(path: Path) -> dict[str, Any]:
    """Under the names that they have in a run's summary."""
    trips = read_tripinfo(path)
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
    )


def _seconds(text: str) -> float:
    return 0.0 if text[0] == "-" else parse_time_s(text)
