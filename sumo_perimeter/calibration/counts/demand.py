"""A scenario's demand, split into what a fit may change and what must stay, and written anew."""

from collections.abc import Iterable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from sumo_perimeter.calibration.counts.draw import Drawn, draw
from sumo_perimeter.calibration.counts.targets import Tally
from sumo_perimeter.network.case import Case
from sumo_perimeter.scenario.sumo.routes import (
    VEHICLE_TAGS,
    Demand,
    defining_ids,
    departure_s,
    flattened,
)
from sumo_perimeter.scenario.survey import Trip, type_of, types_off_the_road

_LOADS = ("personNumber", "containerNumber")
_KEPT_KEYS = (
    *("departLane", "departPos", "departPosLat", "departSpeed", "color", "speedFactor"),
    *("arrivalLane", "arrivalPos", "arrivalPosLat", "arrivalSpeed", *_LOADS),
)
_ADDED_TRAFFIC = {"departLane": "best", "departSpeed": "max"}  # so that SUMO can insert it all


class SplitDemand:
    """What has a timetable, a stop or a passenger stays as it was defined. So does all that is no
    road traffic, and all that an additional file defines."""

    def __init__(self, case: Case, trips: Sequence[Drawn]) -> None:
        self._elements = [each for file in case.route_files for each in flattened(file)]
        added = [each for file in case.additional_files for each in flattened(file)]
        demand, other_types = Demand([*added, *self._elements]), types_off_the_road(case)
        self._defined = {k.get("id", ""): k for k in self._elements if k.tag in VEHICLE_TAGS}
        stopping = {self.defining(each.trip.id) for each in trips if each.trip.scheduled}
        free = {
            each
            for each in self._defined.values()
            if not (each in stopping or demand.is_timetabled(each) or type_of(each) in other_types)
        }
        # Where every vehicle has a load, that is only its occupancy.
        self._free = {k for k in free if all(k.get(key, "0") == "0" for key in _LOADS)} or free
        self._trips, self._begin_s, self._is_transit = trips, case.begin_s, demand.is_transit
        self._off_the_road = other_types

    def defining(self, vehicle_id: str) -> Element | None:
        names = (name for name in defining_ids(vehicle_id) if name in self._defined)
        return self._defined.get(next(names, ""))

    def is_replaced(self, vehicle_id: str) -> bool:
        return self.defining(vehicle_id) in self._free

    def kept_text(self) -> str:
        """Definitions first, then by departure, as SUMO reads a route file only in that order."""
        return _routes_text(
            sorted((k for k in self._elements if k not in self._free), key=departure_s)
        )

    def fitted_text(self, tally: Tally, scale: float, begin_s: float) -> str:
        free, once, fixed = list[Drawn](), list[Drawn](), list[Trip]()
        for each in self._trips:
            kind = each.trip.vehicle_type
            # A saved state brings the trips that were due before it.
            if not self.is_replaced(each.trip.id) or each.depart_s < self._begin_s:
                fixed.append(each.trip)
            elif self._is_transit(kind) or kind in self._off_the_road:  # of a vTypeDistribution
                fixed.append(each.trip)
                once.append(each)
            else:
                free.append(each)
        counted = [k for k in fixed if tally.counts_all or k.vehicle_type not in self._off_the_road]
        drawn = sorted(once + draw(free, counted, tally, scale, begin_s), key=lambda k: k.depart_s)
        return _routes_text(self._vehicle(number, each) for number, each in enumerate(drawn))

    def _vehicle(self, number: int, drawn: Drawn) -> Element:
        trip, defined = drawn.trip, self.defining(drawn.trip.id)
        assert defined is not None
        named = {"id": f"fitted{number}", "type": trip.vehicle_type}
        named |= {"depart": f"{drawn.depart_s:.2f}"} | ({} if drawn.is_own else _ADDED_TRAFFIC)
        vehicle = Element("vehicle", named | {k: v for k, v in defined.items() if k in _KEPT_KEYS})
        SubElement(vehicle, "route", edges=" ".join(trip.edges))
        for param in defined.findall("param"):
            SubElement(vehicle, "param", param.attrib)
        return vehicle


def _routes_text(elements: Iterable[Element]) -> str:
    lines = (f"    {ElementTree.tostring(each, 'unicode').strip()}\n" for each in elements)
    return f"<routes>\n{''.join(lines)}</routes>\n"
