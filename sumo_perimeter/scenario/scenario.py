"""A scenario as the user named it, before a seed is chosen."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from sumo_perimeter.network.case import Loop, RegionCount
from sumo_perimeter.network.grid.build import GridSpec
from sumo_perimeter.network.regions.files import RegionSpec
from sumo_perimeter.scenario.schema import DemandSpec, ScenarioFile


@dataclass(frozen=True)
class SumoFiles:
    """A user's files, as copied into the cache."""

    folder: Path
    identity: str  # the same on any machine
    demand: DemandSpec | None  # trips to generate


@dataclass(frozen=True)
class SignalConfig:
    """What a run adds to the city's signals."""

    drives_all: bool = False  # every signal answers each second
    loops: str | tuple[Loop, ...] = "none"  # or gates, all, or a user's own
    actuation: Literal["none", "everywhere"] = "none"
    assumes_crossings: bool = True  # on a real map, over each arm that shows none


class Proposal(NamedTuple):
    """Regions to propose from a microscopic run."""

    regions: RegionCount | None  # None: the quick proposal, unless that misses the jam
    scale: float  # of that run's demand


@dataclass(frozen=True)
class Scenario:
    name: str
    source: GridSpec | SumoFiles
    region: RegionSpec | Proposal | None = None  # None: the grid's own, or one to propose
    file: Path | None = None  # its TOML
    input_files: tuple[Path, ...] = ()  # every file that it was read from
    notes: tuple[str, ...] = ()
    keys: ScenarioFile | None = None  # its paths start from the first of the input files
    signal_config: SignalConfig = SignalConfig()
    plan: str = ""  # the text of an additional file with signal programs, which is loaded last
    own_plan: str = ""  # the one that its file names, if `plan` is a retimed one

    @property
    def calibration_file(self) -> Path | None:
        if self.file is None:
            return None
        kind = ".retimed" * (self.plan != self.own_plan)
        return self.file.with_name(f"{self.file.stem}{kind}.calibration.json")
