"""An assessment, as `assessment.json` holds it."""

from pathlib import Path
from typing import Any

from sumo_perimeter.basics.options import Options
from sumo_perimeter.files.records import read_record
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.model.day import SAME
from sumo_perimeter.workflows.records import ASSESSMENT_FILE

FORMAT_VERSION = 2  # 1 has no `day` or `gating`, and its options no `plan`
RECOMMENDED_FILE = "recommended.toml"
NATIVE = "its own plan"


class Option(Options):
    name: str
    controller: str
    region: str = ""  # the name of the one that it gates
    settings: dict[str, Any] = {}  # the keys of --set
    plan: str = "own"  # or retimed

    @property
    def needs(self) -> str:
        """In the street."""
        if self.settings.get("signals.late_start"):
            return "live data and a signal group for each entry"
        return {"native": "nothing", "actuated": "loops"}.get(self.controller, "live data")

    @property
    def is_gating(self) -> bool:
        return bool(self.region) and "signals.driven" not in self.settings


OWN_PLAN = Option(name=NATIVE, controller="native")


class Run(Options):
    option: str
    stage: str  # survey, screen, confirm or demand
    scale: float
    seed: int
    total_time_h: float
    trips: int  # finished or not
    trips_unfinished: int
    trips_discarded: int
    teleports: int
    folder: str


class Region(Options):
    name: str
    file: str  # of its edges
    delay_share: float  # of all the delay on the streets, under the city's own plan


class Change(Options):
    """In total time against the city's own plan, in per cent. The interval is Student's, 95%."""

    option: str
    scale: float
    seeds: int
    percent: float
    half_width: float | None


class Assessment(Options):
    format_version: int = FORMAT_VERSION
    scenario: str
    scale: float
    penetration: float
    day: str = SAME  # of all its runs but the survey
    verdict: str = "This assessment is unfinished. Repeat its command to resume it."
    recommended: str | None = None
    gating_helps: bool | None = None
    breakdown_scale: float | None = None  # the lightest demand tried at which trips slow down
    regions: tuple[Region, ...] = ()
    options: tuple[Option, ...] = ()
    screened: tuple[Change, ...] = ()  # on the seeds that chose
    confirmed: tuple[Change, ...] = ()  # on other seeds, at each demand
    gating: Change | None = None  # of the best gating, on those seeds too
    runs: tuple[Run, ...] = ()

    def save(self, folder: Path) -> None:
        write_atomic(folder / ASSESSMENT_FILE, self.model_dump_json(indent=1) + "\n")


def read_assessment(folder: Path) -> Assessment:
    return read_record(Assessment, folder / ASSESSMENT_FILE, FORMAT_VERSION)
