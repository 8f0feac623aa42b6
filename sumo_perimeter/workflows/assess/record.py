"""An assessment, as `assessment.json` holds it."""

import math
from pathlib import Path
from typing import Any, Literal

from sumo_perimeter.basics.options import Options
from sumo_perimeter.experiments.comparison import Difference
from sumo_perimeter.files.records import read_record
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.model.day import SAME
from sumo_perimeter.workflows.records import ASSESSMENT_FILE

# Before 3 there are no `answers`, nor what they rest on. 1 has no `day`, `gating` or `plan`.
FORMAT_VERSION = 3
RECOMMENDED_FILE = "recommended.toml"
NATIVE, IDEAL = "its own plan", "ideal metering"
QUESTIONS = (
    "1. Does it jam, where, and on which days?",
    "2. Can holding traffic back help?",
    "3. Which option is worth its cost?",
    "4. Which ways in cannot hold traffic?",
)
NEEDS = (  # in the street, from the cheapest up
    "nothing",
    "new timings only",
    "loops at every signal",
    "live data at the gates",
    "live data at every signal",
)


class Option(Options):
    name: str
    controller: str
    region: str = ""  # the name of the one that it gates
    settings: dict[str, Any] = {}  # the keys of --set
    plan: str = "own"  # or retimed

    @property
    def is_live(self) -> bool:
        """A controller acts on live data."""
        return self.controller not in ("native", "actuated")

    @property
    def cost(self) -> int:
        """Its place in NEEDS."""
        fixed = {"native": int(self.plan != "own"), "actuated": 2}
        return fixed.get(self.controller, 3 + ("signals.driven" in self.settings))

    @property
    def needs(self) -> str:
        return NEEDS[self.cost]


OWN_PLAN = Option(name=NATIVE, controller="native")


class Run(Options):
    """It has what `experiments.comparison` asks of a run."""

    option: str
    stage: str  # survey, or confirm for a day that is judged; before format 3 also screen, demand
    scale: float
    seed: int
    day: str | None = None
    total_time_h: float
    complete: bool = True
    trips: int  # finished or not
    trips_unfinished: int
    trips_discarded: int
    teleports: int
    gridlock_time_s: float | None = None
    ends_in_jam: bool = False
    folder: str  # empty if only its totals were kept

    @property
    def trips_finished(self) -> int:
        return self.trips - self.trips_unfinished

    @property
    def trip_min(self) -> float:
        return 60 * self.total_time_h / max(self.trips, 1)


class Region(Options):
    name: str
    file: str  # of its edges
    delay_share: float  # of all the delay on the streets, under the city's own plan


class Place(Options):
    id: str
    name: str  # by its streets, if the network names them
    position_m: tuple[float, float]


class WeakEntry(Place):
    """An edge that leads into the region, on which traffic cannot be held."""

    lacks: Literal["a signal", "a signal group of its own", "room to wait"]
    flow_vph: float  # into the region, in the peak
    room_veh: float | None = None


class Change(Options):
    """In total time against the city's own plan, in per cent, with its 95% interval."""

    option: str
    scale: float
    seeds: int
    percent: float | None  # None if a run stopped early
    half_width: float | None  # up to the interval's top
    low_percent: float | None = None
    high_percent: float | None = None

    @classmethod
    def of(cls, option: str, scale: float, difference: Difference) -> "Change":
        change, high = difference.change_percent, difference.high_percent
        figures = {"percent": change, "half_width": high - change}
        figures |= {"low_percent": difference.low_percent, "high_percent": high}
        known = {key: None if math.isnan(value) else value for key, value in figures.items()}
        return cls(option=option, scale=scale, seeds=difference.pairs, **known)


class Assessment(Options):
    format_version: int = FORMAT_VERSION
    scenario: str
    scale: float
    penetration: float
    day: str = SAME  # of all its runs but the survey
    harms: tuple[str, ...] = ()  # of the recommended option
    verdict: str = "This assessment is unfinished. Repeat its command to resume it."
    evidence: tuple[str, ...] = ()  # what the recommended option saved, and the caveats
    cautions: str = ""  # to know before the retimed plan is installed
    answers: tuple[str, ...] = ()  # to the QUESTIONS
    recommended: str | None = None
    jammed_seeds: tuple[int, ...] = ()  # under the own plan
    breakdown_scale: float | None = None  # the demand of the lightest day that jams
    junctions: tuple[Place, ...] = ()  # at which the jams begin, the worst first
    metering: Change | None = None  # of ideal metering
    max_num_vehicles: int | None = None  # its cap
    metering_helps: bool | None = None  # None: nothing jams
    gating: Change | None = None  # of the best gating
    gating_helps: bool | None = None  # it clearly beats the fixed plan beneath it
    weak_entries: tuple[WeakEntry, ...] = ()  # the busiest first
    regions: tuple[Region, ...] = ()
    options: tuple[Option, ...] = ()
    screened: tuple[Change, ...] = ()  # before format 3: on the seeds that chose
    confirmed: tuple[Change, ...] = ()  # of each option, on the days that are judged
    runs: tuple[Run, ...] = ()

    @property
    def side_by_side(self) -> dict[str, list[Run]]:
        """By option, its runs on the days that all have run. An early format has few such days."""
        stages = ("survey", "screen") if self.screened else ("confirm",)
        by_option: dict[str, dict[int, Run]] = {}
        for run in (run for run in self.runs if run.stage in stages and run.scale == self.scale):
            by_option.setdefault(run.option, {})[run.seed] = run
        seeds = [
            k for k in by_option.get(NATIVE, ()) if all(k in own for own in by_option.values())
        ]
        return {name: [own[seed] for seed in seeds] for name, own in by_option.items()}

    def save(self, folder: Path) -> None:
        write_atomic(folder / ASSESSMENT_FILE, self.model_dump_json(indent=1) + "\n")


def read_assessment(folder: Path) -> Assessment:
    return read_record(Assessment, folder / ASSESSMENT_FILE, FORMAT_VERSION)
