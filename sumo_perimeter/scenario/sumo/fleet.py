"""The vehicle types that a scenario defines, and those that it drives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from sumo_perimeter.files.documents import read_xml_text, scan_xml
from sumo_perimeter.network.roads import NOT_ROAD_TRAFFIC
from sumo_perimeter.scenario.sumo.features import traffic_files
from sumo_perimeter.scenario.sumo.routes import VEHICLE_TAGS

USUAL_TYPE = "DEFAULT_VEHTYPE"
_DEFAULT_CLASSES = {
    USUAL_TYPE: "passenger",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_RAILTYPE": "rail",
}
_TYPE_OF_MODE = {"car": USUAL_TYPE, "bicycle": "DEFAULT_BIKETYPE"}  # of a personTrip


@dataclass
class Fleet:
    classes: dict[str, str] = field(default_factory=dict)  # by type
    members: dict[str, list[str]] = field(default_factory=dict)  # by vTypeDistribution
    named: set[str] = field(default_factory=set)  # by some vehicle: types and distributions
    lines: dict[str, str] = field(default_factory=dict)  # by the id of a vehicle or a flow

    @property
    def on_the_road(self) -> set[str]:
        return self.classes.keys() - self.off_the_road

    @property
    def off_the_road(self) -> set[str]:
        """Such as bicycles and trains."""
        return {name for name, kind in self.classes.items() if kind in NOT_ROAD_TRAFFIC}

    @property
    def driven(self) -> set[str]:
        return self.types_in(self.named)

    def types_in(self, names: Iterable[str]) -> set[str]:
        """With each distribution's members in its place."""
        found, waiting = set[str](), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.members.get(name, ())
        return found - self.members.keys()


def read_fleet(options: Mapping[str, str]) -> Fleet:
    """Of the files in SUMO's options, by their full paths."""
    fleet = Fleet(dict(_DEFAULT_CLASSES))
    for path in traffic_files(options):
        own = _read_once(path, path.stat().st_mtime_ns)
        fleet.classes |= own.classes
        fleet.members |= own.members
        fleet.named |= own.named
        fleet.lines |= own.lines
    return fleet


@lru_cache(maxsize=64)
def _read_once(path: Path, changed_ns: int) -> Fleet:
    fleet, within = Fleet(), list[list[str]]()

    def start(tag: str, row: dict[str, str]) -> None:
        name = row.get("id", "")
        if tag in (*VEHICLE_TAGS, "flowState"):
            fleet.named.add(row.get("type", USUAL_TYPE).partition("@")[0])
            if "line" in row:
                fleet.lines[name] = row["line"]
        elif tag == "personTrip":
            modes = (_TYPE_OF_MODE.get(mode) for mode in row.get("modes", "").split())
            fleet.named.update(row.get("vTypes", "").split(), filter(None, modes))
        elif tag == "vTypeDistribution":
            within.append(fleet.members.setdefault(name, row.get("vTypes", "").split()))
        elif tag == "vType":
            if "@" not in name:  # a saved state's copy for one vehicle
                fleet.classes[name] = row.get("vClass", _DEFAULT_CLASSES.get(name, "passenger"))
            for members in within:
                members.append(name)

    def end(tag: str) -> None:
        if tag == "vTypeDistribution":
            within.pop()

    scan_xml(read_xml_text(path), path, start, end)
    return fleet
