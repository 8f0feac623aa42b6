"""One quick run without control, to learn where a scenario's traffic goes."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from sumo_perimeter.errors import InputError, PerimeterError, RunError
from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.files.documents import read_xml_text, scan_xml
from sumo_perimeter.network.roads import ROAD_CLASSES, top_elements
from sumo_perimeter.plants.sumo.install import binary, run_tool
from sumo_perimeter.scenario.arguments import sumo_arguments
from sumo_perimeter.scenario.case import Case
from sumo_perimeter.scenario.paths import sumo_path
from sumo_perimeter.scenario.sumo_options import sumo_build

LONGEST_SURVEY_S = 2 * 86_400
_OPTIONS = {
    **dict.fromkeys(("no-step-log", "no-warnings"), "true"),
    **{f"vehroute-output.{name}": "true" for name in ("exit-times", "last-route", "write-unfinished")},
    **{f"vehroute-output.{name}": "false" for name in ("dua", "internal", "intended-depart")},
    "human-readable-time": "false",
    "time-to-teleport": "300",
    "seed": "0",
}
_MESOSCOPIC = {"mesosim": "true", "meso-junction-control": "true"}


@dataclass(frozen=True)
class Trip:
    vehicle_type: str
    depart_s: float
    edges: list[str]
    spent_s: list[float]  # on each edge; 0 on those that it had not left by the end


def survey(case: Case) -> Iterator[Trip]:
    """The trips of road vehicles, in SUMO's mesoscopic model where the scenario allows it."""

    def build(folder: Path) -> None:
        end_s = case.begin_s + LONGEST_SURVEY_S
        forced = _OPTIONS | {"vehroute-output": str(sumo_path(folder / "trips.xml"))}
        forced["end"] = str(min(case.end_s or end_s, end_s))
        try:
            run_plain(case, forced | _MESOSCOPIC)
        except PerimeterError:
            run_plain(case, forced)

    key = digest(case.config_file.parent.name, _OPTIONS, _MESOSCOPIC, sumo_build())
    other_types = types_off_the_road(case)
    for element in top_elements(cached_folder("survey", key, build) / "trips.xml"):
        if element.tag == "vehicle" and type_of(element) not in other_types:
            yield _trip(element)


def run_plain(case: Case, forced: dict[str, str], extra_additional: tuple[Path, ...] = ()) -> None:
    """Run SUMO alone, and discard the user's outputs."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        arguments = sumo_arguments(case, folder, extra_additional, (), forced, user_outputs=False)
        try:
            run_tool([binary("sumo"), *arguments], cwd=folder)
        except RunError as error:
            if "Error:" not in str(error):
                raise
            raise InputError(f"{case.name}: {error} Check that plain SUMO runs it.") from None


def type_of(vehicle: Element) -> str:
    return vehicle.get("type", "DEFAULT_VEHTYPE").partition("@")[0]


def types_off_the_road(case: Case) -> set[str]:
    """The ids of the vehicle types that are no road traffic, such as bicycles and trains."""
    types = {"DEFAULT_BIKETYPE", "DEFAULT_RAILTYPE", "DEFAULT_PEDTYPE"}

    def visit(tag: str, attributes: dict[str, str]) -> None:
        if tag == "vType" and attributes.get("vClass", "passenger") not in {*ROAD_CLASSES, "ignoring"}:
            types.add(attributes.get("id", ""))

    for file in (*case.additional_files, *case.route_files):
        scan_xml(read_xml_text(file), file, visit)
    return types


def _trip(vehicle: Element) -> Trip:
    route = list(vehicle.iter("route"))[-1]
    edges = route.attrib["edges"].split()
    exits_s = [float(time) for time in route.get("exitTimes", "").split() if float(time) >= 0]
    depart = vehicle.get("depart", "")
    depart_s = float(depart) if depart[:1].isdigit() else min(exits_s, default=0)  # "triggered"
    # A long stay is a parked vehicle or a terminus, and no sign of congestion.
    spent_s = [min(max(late - early, 0), 300) for early, late in pairwise([depart_s, *exits_s])]
    return Trip(type_of(vehicle), depart_s, edges, (spent_s + [0] * len(edges))[: len(edges)])
