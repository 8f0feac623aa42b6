"""A scenario made ready for SUMO."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import quote

from sumo_perimeter.model.day import SAME

RegionCount = int | Literal["auto"]


def laid_id(loop_id: str) -> str:
    """A loop's id in SUMO, where the user's own may be loaded too."""
    return f"sumo-perimeter:{quote(loop_id, safe=':#')}"


class Written(NamedTuple):
    """An element of a user's detector file."""

    file: str  # its name
    tag: str
    attributes: tuple[tuple[str, str], ...]


class Loop(NamedTuple):
    id: str
    lane: str
    position_m: float  # from the lane's start or, if negative, from its end
    to_edge: str = ""  # if given, it only counts the vehicles that cross the stop line to there
    written: Written | None = None  # until it has been placed on a network


class Region(NamedTuple):
    name: str
    edges: frozenset[str]


@dataclass(frozen=True)
class Case:
    """One scenario's files and region, with the traffic of one seed. Paths are absolute."""

    name: str
    config_file: Path  # plain `sumo -c` runs it
    net_file: Path
    route_files: tuple[Path, ...]
    additional_files: tuple[Path, ...]
    begin_s: float
    end_s: float | None  # None: until the last vehicle has arrived
    step_s: float
    region_edges: frozenset[str]
    fingerprint: str  # of the inputs' contents and the region: the same for any seed and machine
    notes: tuple[str, ...] = ()  # what was chosen or generated, for the user to read
    why_no_region: str = ""  # if none can be metered: the region is then all the inner roads

    day: str = SAME  # if not, the files beside `config_file` are that day's own
    regions: tuple[Region, ...] = ()  # where there are several, whose edges make up the above
    loops: tuple[Loop, ...] = ()
    detector_warnings: tuple[str, ...] = ()  # of what a user's file holds in vain
    actuated_by_us: frozenset[str] = frozenset()  # fixed-time signals, now with SUMO's actuation
    plan_file: Path | None = None  # fixed plans in place of the scenario's, in `additional_files`
    signal_config_file: Path | None = None  # loops and actuation; the last of `additional_files`
    saved_programs: tuple[tuple[str, str], ...] = ()  # signal and program that a state resumes
    assumes_crossings: bool = True  # on a real map, over each arm that shows none

    @property
    def each_region(self) -> tuple[Region, ...]:
        """Also where there is only one."""
        return self.regions or (Region("", self.region_edges),)
