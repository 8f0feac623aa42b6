"""The edges, lanes and connections of a SUMO network file, read in one pass."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.elements import top_elements

LANE_WIDTH_M = 3.2  # SUMO's default
# Every other class of vehicle is road traffic.
NOT_ROAD_TRAFFIC = frozenset(
    {"pedestrian", "bicycle", "scooter", "wheelchair", "tram", "subway", "cable_car"}
    | {"rail", "rail_urban", "rail_electric", "rail_fast", "ship", "aircraft", "drone"}
)
# These may also use a footway.
_PRIVILEGED = frozenset({"emergency", "authority", "army", "vip", "ignoring", "container"})
# What a lane admits unless it says otherwise.
ROAD_CLASSES = frozenset(
    {"passenger", "private", "taxi", "hov", "evehicle", "motorcycle"}
    | {"bus", "coach", "delivery", "truck", "trailer"}
)


@dataclass(frozen=True, slots=True)
class Lane:
    id: str
    edge: str
    length_m: float
    speed_mps: float
    classes: frozenset[str]  # the road vehicles that may use it

    @property
    def general(self) -> bool:
        """Open to cars, unlike a bus lane."""
        return "passenger" in self.classes


@dataclass(frozen=True, slots=True, eq=False)
class Edge:
    id: str
    lanes: tuple[Lane, ...]
    shape_m: Array  # (point, 2)
    junctions: tuple[str, str]  # from, to
    width_m: float  # without its footways

    @property
    def road_lanes(self) -> list[Lane]:
        return [lane for lane in self.lanes if lane.classes]


@dataclass(frozen=True, slots=True)
class Link:
    """A connection from a lane to the next edge."""

    lane: Lane
    to_edge: str
    turn: str  # SUMO's `dir`
    road: bool  # not just for trains, bicycles or pedestrians
    signal: str | None
    index: int  # its letter in the signal's states
    via: str = ""  # its first lane inside the junction, if the network has such lanes

    @property
    def movement(self) -> tuple[str, str]:
        return self.lane.edge, self.to_edge


@dataclass(frozen=True, slots=True)
class MappedCrossing:
    """A pedestrian crossing with a light."""

    junction: str
    edges: frozenset[str]  # that it leads across
    length_m: float
    signal: str = ""
    index: int = -1  # its letter in the signal's states


@dataclass(frozen=True, eq=False)
class Roads:
    edges: dict[str, Edge]  # the normal ones
    links: list[Link]  # between normal edges
    crossings: list[MappedCrossing]
    logics: list[Element]  # the network's own tlLogic elements
    location: dict[str, str]  # the attributes of its <location>
    internal_m: dict[str, float]  # the lengths of the lanes inside junctions

    @property
    def is_projected(self) -> bool:
        """It is the map of a real place."""
        return len(self.location.get("projParameter", "")) > 1  # SUMO's marks for none are shorter


def read_roads(net_file: Path) -> Roads:
    """Callers share the result, and must not change it."""
    return _read_once(net_file, net_file.stat().st_mtime_ns if net_file.is_file() else 0)


@lru_cache(maxsize=1)
def _read_once(net_file: Path, changed_ns: int) -> Roads:
    roads = Roads({}, [], [], [], {}, {})
    crossings: dict[str, MappedCrossing] = {}
    try:
        for element in top_elements(net_file):
            function = element.get("function", "normal")
            if element.tag == "edge" and function in ("internal", "walkingarea", "crossing"):
                rows = (lane.attrib for lane in element.iter("lane"))
                roads.internal_m.update((row["id"], float(row["length"])) for row in rows)
            if element.tag == "edge" and function == "crossing":
                crossings[element.attrib["id"]] = _crossing(element)
            elif element.tag == "edge" and function not in ("internal", "walkingarea"):
                roads.edges[element.attrib["id"]] = _edge(element)
            elif element.tag == "tlLogic":
                roads.logics.append(element)
            elif element.tag == "location":
                roads.location.update(element.attrib)
            elif element.tag == "connection":
                _add_connection(roads, element.attrib, crossings)
    except (KeyError, IndexError, ValueError) as error:
        raise _not_a_network(net_file, f"a missing or bad value: {error}") from error
    if not roads.edges:
        raise _not_a_network(net_file, "no edges")
    return roads


def _not_a_network(path: Path, fault: str) -> InputError:
    return InputError(f"{path} is not a SUMO network: it has {fault}. Build it with netconvert.")


def _edge(element: Element) -> Edge:
    edge_id, parts = element.attrib["id"], element.findall("lane")
    lanes = tuple(
        Lane(
            p.attrib["id"],
            edge_id,
            float(p.attrib["length"]),
            float(p.attrib["speed"]),
            _open(p.get("allow", ""), p.get("disallow", "")),
        )
        for p in parts
    )
    points = parts[len(parts) // 2].attrib["shape"].split()
    shape_m = np.array([point.split(",")[:2] for point in points], dtype=float)
    driven = (p for p in parts if p.get("allow") != "pedestrian")
    width_m = sum(float(p.get("width", LANE_WIDTH_M)) for p in driven)
    return Edge(edge_id, lanes, shape_m, (element.get("from", ""), element.get("to", "")), width_m)


def _crossing(element: Element) -> MappedCrossing:
    junction = element.attrib["id"].removeprefix(":").rpartition("_")[0]
    edges = frozenset(element.get("crossingEdges", "").split())
    return MappedCrossing(junction, edges, float(element.findall("lane")[0].attrib["length"]))


@cache
def _open(allow: str, disallow: str) -> frozenset[str]:
    """The road vehicles that a lane admits."""
    allowed, barred = allow.split(), disallow.split()
    if "all" in allowed:
        return ROAD_CLASSES
    if allowed:
        return frozenset(allowed) - NOT_ROAD_TRAFFIC - _PRIVILEGED
    return frozenset() if "all" in barred else ROAD_CLASSES.difference(barred)


def _add_connection(
    roads: Roads, row: dict[str, str], crossings: dict[str, MappedCrossing]
) -> None:
    index = int(row.get("linkIndex", -1))
    signal = row.get("tl") if index >= 0 else None
    if row["from"] in roads.edges and row["to"] in roads.edges:
        lane = roads.edges[row["from"]].lanes[int(row["fromLane"])]
        onto = roads.edges[row["to"]].lanes[int(row["toLane"])]
        road = not lane.classes.isdisjoint(onto.classes)
        roads.links.append(
            Link(lane, onto.edge, row.get("dir", "s"), road, signal, index, row.get("via", ""))
        )
    elif signal and (crossing := crossings.get(row["to"], crossings.get(row["from"]))):
        roads.crossings.append(replace(crossing, signal=signal, index=index))
