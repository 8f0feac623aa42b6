"""A scenario as the user named it, before a seed is chosen."""

from dataclasses import dataclass
from pathlib import Path

from sumo_perimeter.network.grid import GridSpec
from sumo_perimeter.network.region_files import RegionSpec
from sumo_perimeter.scenario.schema import DemandSpec, ScenarioFile


@dataclass(frozen=True)
class SumoFiles:
    """A user's files, as copied into the cache."""

    folder: Path
    identity: str  # the same on any machine
    demand: DemandSpec | None  # trips to generate


@dataclass(frozen=True)
class Scenario:
    name: str
    source: GridSpec | SumoFiles
    region: RegionSpec | None = None  # None: the grid's own, or one to propose
    file: Path | None = None  # its TOML
    input_files: tuple[Path, ...] = ()  # every file that it was read from
    notes: tuple[str, ...] = ()
    keys: ScenarioFile | None = None  # its paths start from the first of the input files

    @property
    def calibration_file(self) -> Path | None:
        return self.file.with_name(f"{self.file.stem}.calibration.json") if self.file else None
