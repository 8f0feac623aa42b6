"""Reads SUMO's record of the trips."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from sumo_perimeter.files.values import parse_time_s


class TripInfo(NamedTuple):
    vehicle: str
    finished: bool
    time_s: float  # from its planned departure to its arrival, or to the end of the run
    waiting_to_enter_s: float
    delay_s: float  # against free flow, with the wait to enter
    co2_kg: float | None  # None for a vehicle that was not sampled


def read_tripinfo(path: Path) -> Iterator[TripInfo]:
    """A file that SUMO never finished is read as far as it goes."""
    with suppress(ElementTree.ParseError, FileNotFoundError), path.open("rb") as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        _, root = next(events)
        for event, element in events:
            if event == "end" and element.tag == "tripinfo":
                yield _trip(element)
                root.clear()


def _trip(element: ElementTree.Element) -> TripInfo:
    def seconds(name: str) -> float:
        text = element.get(name, "0")
        return 0.0 if text.startswith("-") else parse_time_s(text) if ":" in text else float(text)

    waiting_s, emissions = seconds("departDelay"), element.find("emissions")
    return TripInfo(
        vehicle=element.attrib["id"],
        finished=not element.attrib["arrival"].startswith("-") and not element.get("vaporized"),
        time_s=seconds("duration") + waiting_s,
        waiting_to_enter_s=waiting_s,
        delay_s=seconds("timeLoss") + waiting_s,
        co2_kg=None if emissions is None else float(emissions.attrib["CO2_abs"]) / 1e6,
    )
