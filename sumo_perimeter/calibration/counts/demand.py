"""Draws a demand that meets counts from a scenario's own routes, with SUMO's routeSampler."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.roads import top_elements
from sumo_perimeter.scenario.survey import Trip, type_of, types_off_the_road
from sumo_perimeter.system.install import run_tool, tool

# Mends the draw by a few trips on each route. "full" would leave only a handful of routes in use.
_OPTIMISE = ("--optimize", "10")
_VEHICLE_TAGS = ("vehicle", "trip", "flow")


@dataclass(frozen=True)
class Target:
    """The counts of one period."""

    begin_s: float
    end_s: float
    vehicles: dict[str, float]  # by edge

    def holds(self, trip: Trip) -> bool:
        departs_within = self.begin_s <= trip.times_s[0] < self.end_s
        return departs_within and not self.vehicles.keys().isdisjoint(trip.edges)


def fit_demand(case: Case, trips: Sequence[Trip], targets: Sequence[Target]) -> tuple[str, str]:
    """Two route files: what stays as it was defined, and the road trips.

    Types, persons, trains, bicycles and vehicles with stops stay. So do, as surveyed, the trips
    that no count says anything about.
    """
    elements = list(_flattened(case.route_files))
    defined = {
        each.get("id") for top in elements for each in top.iter() if each.tag in _VEHICLE_TAGS
    }
    scheduled = {name for trip in trips if trip.scheduled for name in _defining_ids(trip)}

    def is_free(trip: Trip) -> bool:
        return any(name in defined and name not in scheduled for name in _defining_ids(trip))

    free = [trip for trip in trips if is_free(trip)]
    fixed = [trip for trip in trips if not is_free(trip)]
    uncounted = [trip for trip in free if not any(target.holds(trip) for target in targets)]
    drawn = _sample(free, [_less(target, fixed) for target in targets])
    vehicles = (
        f'    <vehicle id="fitted{number}" type={quoteattr(trip.vehicle_type)} '
        f'depart="{trip.times_s[0]:.2f}" departLane="best" departSpeed="max">'
        f"<route edges={quoteattr(' '.join(trip.edges))}/></vehicle>\n"
        for number, trip in enumerate(sorted([*uncounted, *drawn], key=lambda t: t.times_s[0]))
    )
    kept = Element("routes")
    kept.extend(_staying(elements, scheduled, types_off_the_road(case)))
    ElementTree.indent(kept, "    ")
    return ElementTree.tostring(kept, "unicode") + "\n", f"<routes>\n{''.join(vehicles)}</routes>\n"


def _defining_ids(trip: Trip) -> tuple[str, ...]:
    """A flow numbers its vehicles, and `scale` numbers its copies."""
    return tuple(trip.id.rsplit(".", cuts)[0] for cuts in range(3))


def _flattened(files: Iterable[Path]) -> Iterator[Element]:
    for file in files:
        for element in top_elements(file):
            if element.tag == "include":
                yield from _flattened([file.parent / element.attrib["href"]])
            else:
                yield element


def _staying(
    elements: Iterable[Element], scheduled: set[str], other_types: set[str]
) -> list[Element]:
    """Definitions first, then by departure, as SUMO reads a route file only in that order."""
    staying = []
    for element in elements:
        if element.tag == "interval":
            element[:] = _staying(element, scheduled, other_types)
        is_road_vehicle = element.tag in _VEHICLE_TAGS and type_of(element) not in other_types
        if not is_road_vehicle or element.get("id") in scheduled:
            staying.append(element)
    return sorted(staying, key=_departure_s)


def _departure_s(element: Element) -> float:
    try:
        return parse_time_s(element.get("depart", element.get("begin", "-1")))
    except ValueError:  # such as depart="triggered"
        return 0


def _less(target: Target, trips: Iterable[Trip]) -> Target:
    passing = Counter(edge for trip in trips if target.holds(trip) for edge in trip.edges)
    left = {edge: max(count - passing[edge], 0) for edge, count in target.vehicles.items()}
    return replace(target, vehicles=left)


def _sample(candidates: Sequence[Trip], targets: Sequence[Target]) -> list[Trip]:
    """Routes are drawn as often as the scenario has them, so its pattern of trips survives."""
    by_route: dict[str, list[Trip]] = defaultdict(list)
    for trip in candidates:
        by_route[" ".join(trip.edges)].append(trip)
    routes = "".join(
        f'<route id="{number}" edges={quoteattr(edges)} probability="{len(trips)}"/>\n'
        for number, (edges, trips) in enumerate(by_route.items())
    )
    intervals = "".join(
        f'<interval id="{number}" begin="{target.begin_s}" end="{target.end_s}">\n'
        + "".join(
            f'<edge id={quoteattr(edge)} entered="{round(count)}"/>\n'
            for edge, count in target.vehicles.items()
        )
        + "</interval>\n"
        for number, target in enumerate(targets)
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "routes.xml").write_text(f"<routes>\n{routes}</routes>\n", encoding="utf-8")
        (folder / "counts.xml").write_text(f"<data>\n{intervals}</data>\n", encoding="utf-8")
        files = ["-r", "routes.xml", "-d", "counts.xml", "-o", "drawn.xml"]
        run_tool([tool("routeSampler.py"), *files, "--weighted", *_OPTIMISE], cwd=folder)
        examples = {edges: cycle(trips) for edges, trips in by_route.items()}
        return [
            replace(next(examples[each[0].attrib["edges"]]), times_s=[float(each.attrib["depart"])])
            for each in top_elements(folder / "drawn.xml")
            if each.tag == "vehicle"
        ]
