"""One quick run without control, to learn where a scenario's traffic goes."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from sumo_perimeter.basics.errors import InputError, PerimeterError, RunError
from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.files.documents import read_xml_text
from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.network.case import Case
from sumo_perimeter.scenario.sumo.arguments import asked_options, sumo_arguments
from sumo_perimeter.scenario.sumo.fleet import read_fleet
from sumo_perimeter.scenario.sumo.options import sumo_build
from sumo_perimeter.system.install import binary, run_tool

LONGEST_SURVEY_S = 2 * 86_400
LONGEST_WAIT_S = 7200
LEAST_TRIPS = 3000
MOST_TRIPS_TIMES_EDGES = 1e7
_OPTIONS = {
    **dict.fromkeys(("no-step-log", "no-warnings"), "true"),
    **{f"vehroute-output.{name}": "true" for name in ("exit-times", "write-unfinished")},
    **{f"vehroute-output.{name}": "false" for name in ("dua", "internal")},
    "human-readable-time": "false",
    "time-to-teleport": "300",
}
_MESOSCOPIC = {"mesosim": "true", "meso-junction-control": "true"}
# SUMO writes a line's name and the labels of a stop or a ride unescaped, which may be no XML.
_STOP_NAME = re.compile(rb"(?<=>) <!--.*-->")
_LINE = re.compile(rb' line=".*?"(?= \w+="|/?>\r?$)', re.MULTILINE)
_LABELLED = re.compile(rb"(<(?:stop|ride|transport)) .*?(/?>\r?)$", re.MULTILINE)


@dataclass(frozen=True)
class Trip:
    id: str
    vehicle_type: str
    scheduled: bool  # it has stops or a line
    edges: list[str]
    times_s: list[float]  # its departure, then when it left each edge, as far as it came

    @property
    def spent_s(self) -> list[float]:
        """On each edge. A very long stay is parking or a terminus, so it is cut short."""
        left = [min(max(late - early, 0), 300) for early, late in pairwise(self.times_s)]
        return (left + [0] * len(self.edges))[: len(self.edges)]


def survey(
    case: Case,
    *,
    mesoscopic: bool = True,
    planned: bool = False,
    seed: int = 0,
    share: float = 1,
    every_class: bool = False,
) -> Iterator[Trip]:
    """The trips of road vehicles. Where the quick mesoscopic model fails, the full one is run.

    `planned` gives departures as the scenario has them, before any wait to be inserted.
    `every_class` adds bicycles, trams and the like.
    """
    options = _OPTIONS | {
        "seed": str(seed),
        "scale": str(share),
        "vehroute-output.intended-depart": str(planned).lower(),
    }

    def simulate(trips: Path) -> None:
        forced = options | {"vehroute-output": str(trips)}
        if case.end_s is None:
            forced["max-depart-delay"] = str(LONGEST_WAIT_S)  # so that the run does end
        else:
            forced["end"] = str(min(case.end_s, case.begin_s + LONGEST_SURVEY_S))
        if mesoscopic:
            with suppress(PerimeterError):
                return run_plain(case, forced | _MESOSCOPIC)
        return run_plain(case, forced)

    def build(folder: Path) -> None:
        simulate(trips := folder / "trips.xml")
        written = _LABELLED.sub(rb"\1\2", _STOP_NAME.sub(b"", trips.read_bytes()))
        trips.write_bytes(_LINE.sub(b' line=""', written))

    settings = (options, case.end_s, mesoscopic and _MESOSCOPIC)
    key = digest(case.config_file.parent.name, case.config_file, settings, sumo_build())
    other_types = () if every_class else types_off_the_road(case)
    for element in top_elements(cached_folder("survey", key, build) / "trips.xml"):
        if element.tag == "vehicle" and type_of(element) not in other_types:
            yield _trip(element)


def affordable_share(case: Case, edge_count: int) -> float:
    """The share of the demand to survey. Routing takes time in step with trips times edges."""
    unrouted = sum(read_xml_text(file).count("<trip ") for file in case.route_files)
    return min(max(LEAST_TRIPS, MOST_TRIPS_TIMES_EDGES / edge_count) / max(unrouted, 1), 1)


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
    return read_fleet(asked_options(case, ())).off_the_road


def _trip(vehicle: Element) -> Trip:
    route = list(vehicle.iter("route"))[-1]  # with the edges driven under earlier routes
    exits_s = [parse_time_s(time) for time in route.get("exitTimes", "").split() if time[0] != "-"]
    edges = route.attrib["edges"].split()
    if "arrivalEdge" in vehicle.attrib or ("arrival" in vehicle.attrib and exits_s):
        last = int(vehicle.get("arrivalEdge", int(vehicle.get("departEdge", 0)) + len(exits_s) - 1))
        edges = edges[: last + 1]
    edges = edges[int(vehicle.get("departEdge", 0)) :]
    depart = vehicle.get("depart", "")  # a time, or a word such as "triggered"
    depart_s = parse_time_s(depart) if depart[:1].isdigit() else min(exits_s, default=0)
    scheduled = "line" in vehicle.attrib or vehicle.find(".//stop") is not None
    return Trip(vehicle.attrib["id"], type_of(vehicle), scheduled, edges, [depart_s, *exits_s])
