"""Reads the demand in SUMO's route and additional files, as SUMO does."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.files.values import parse_time_s

VEHICLE_TAGS = ("vehicle", "trip", "flow")
PERSON_TAGS = ("person", "personFlow")
_TIMED_TAGS = (*VEHICLE_TAGS, *PERSON_TAGS, "container", "containerFlow")
_TRANSIT_CLASSES = frozenset(
    {"bus", "coach", "tram", "subway", "cable_car"}
    | {"rail", "rail_urban", "rail_electric", "rail_fast"}
)
_TIMETABLED_STOP = frozenset(
    {"busStop", "trainStop", "containerStop", "until", "arrival", "line", "triggered"}
    | {"containerTriggered", "expected", "expectedContainers", "permitted", "split", "join"}
)
_NAMES_A_VEHICLE = ("lines", "intended", "split", "join")


def flattened(path: Path) -> Iterator[Element]:
    """A file's elements, with its includes and intervals unpacked."""
    for element in top_elements(path):
        if element.tag == "include":
            yield from flattened(path.parent / element.attrib["href"])
        elif element.tag == "interval":
            span = {key: element.attrib[key] for key in ("begin", "end") if key in element.attrib}
            for inner in element:
                inner.attrib = span | inner.attrib if inner.tag in _TIMED_TAGS else inner.attrib
                yield inner
        else:
            yield element


def departure_s(element: Element) -> float:
    """To sort by: definitions come first, and then what departs at no stated time."""
    if element.tag not in _TIMED_TAGS:
        return -math.inf
    try:
        return parse_time_s(element.get("depart", element.get("begin", "")))
    except ValueError:  # such as depart="triggered"
        return -1


def has_no_time(element: Element) -> bool:
    """It starts when another one does."""
    departs = element.get("depart", element.get("begin", "0"))
    return departs in ("triggered", "containerTriggered", "split")


def by_departure(elements: Sequence[Element]) -> list[Element]:
    """As SUMO must read them. Whoever starts in a vehicle comes after it."""
    vehicles = {each.get("id"): each for each in elements if each.tag in VEHICLE_TAGS}

    def place(element: Element) -> tuple[float, bool]:
        if element.tag not in VEHICLE_TAGS and has_no_time(element):
            lines = next((each.attrib["lines"] for each in element if "lines" in each.attrib), "")
            for name in filter(vehicles.__contains__, defining_ids(lines)):
                return departure_s(vehicles[name]), True
        return departure_s(element), False

    return sorted(elements, key=place)


def defining_ids(vehicle_id: str) -> tuple[str, ...]:
    """The likeliest first: a flow numbers its vehicles, and `scale` numbers its copies."""
    return tuple(vehicle_id.rsplit(".", cuts)[0] for cuts in range(3))


def in_order(elements: Iterable[Element]) -> Iterator[Element]:
    """Those of one route file that SUMO loads: it ignores what departs before the one above it."""
    latest_s = 0.0
    for element in elements:
        if 0 <= (time_s := departure_s(element)) < latest_s:
            continue
        latest_s = latest_s if element.get("line") else max(latest_s, time_s)
        yield element


class Demand:
    """The elements of all of a scenario's files together, as they refer to each other."""

    def __init__(self, elements: Sequence[Element]) -> None:
        def by_id(*tags: str) -> dict[str, Element]:
            found = (each for top in elements for each in top.iter() if each.tag in tags)
            return {each.attrib["id"]: each for each in found if "id" in each.attrib}

        self.routes = by_id("route", "routeDistribution")
        self.zones = by_id("taz", "district")
        self._types = by_id("vType", "vTypeDistribution")
        named = {
            name
            for top in elements
            for each in top.iter()
            for key in _NAMES_A_VEHICLE
            for name in each.get(key, "").split()
        }
        self._awaited = named | {name.rpartition(".")[0] for name in named}  # a flow's vehicle

    def is_timetabled(self, vehicle: Element) -> bool:
        """A bus, a train, a taxi, or a vehicle that a person, a stop or another one waits for."""
        route = self.routes.get(vehicle.get("route", ""), vehicle)
        return (
            "line" in vehicle.attrib
            or has_no_time(vehicle)
            or vehicle.get("id") in self._awaited
            or any(each.tag in ("person", "container") for each in vehicle)
            or any(_TIMETABLED_STOP & {*k.attrib} for e in (vehicle, route) for k in e.iter("stop"))
            or _is_taxi(vehicle)
            or self.is_transit(vehicle.get("type", ""))
        )

    def is_transit(self, name: str) -> bool:
        if (defined := self._types.get(name)) is None:
            return name in ("DEFAULT_RAILTYPE", "DEFAULT_TAXITYPE")
        if defined.tag == "vType":
            return defined.get("vClass") in _TRANSIT_CLASSES or _is_taxi(defined)
        members = [*defined.get("vTypes", "").split(), *(k.get("id", "") for k in defined)]
        return all(map(self.is_transit, members))


def _is_taxi(element: Element) -> bool:
    return element.find("param[@key='has.taxi.device'][@value='true']") is not None
