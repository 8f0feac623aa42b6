"""A run's `summary.json`."""

from pathlib import Path
from typing import Any, Literal

from sumo_perimeter.basics.options import Options
from sumo_perimeter.files.records import read_record
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.model.calibration import EntryCount
from sumo_perimeter.model.day import SAME

# Before 4 a rival has no `gridlock_time_s`, nothing is told by mode or of jams, and the tables
# tell of no hold, blocked street or street's time.
# Before 3 there is no `day`, `plan`, `rivals`, `mean_delay_s` or `entry_count`.
# Before 2 there is no `warnings`, `trial_level`, `trips_discarded` or `signals_driven`.
FORMAT_VERSION = 4
NETWORK_VERSION = 1  # of `network.json`
SUMMARY_FILE = "summary.json"

Status = Literal["finished", "gridlock", "interrupted", "failed"]


class ModeTotals(Options):
    trips: int
    total_time_h: float
    mean_delay_s: float
    person_time_h: float


class Rival(Options):
    """Another run on the same day and seed."""

    total_time_h: float
    trips_unfinished: int
    trips_discarded: int
    complete: bool
    end_time_s: float | None
    gridlock_time_s: float | None = None
    ends_in_jam: bool = False
    jammed_junctions: tuple[str, ...] = ()
    by_mode: dict[str, ModeTotals] = {}
    by_line: dict[str, ModeTotals] = {}
    person_time_h: float | None = None
    longest_gate_wait_s: float | None = None
    co2_kg: float | None = None
    saved_h: float  # by this run against it
    until_s: float | None  # if a gridlock stopped either of them, `saved_h` counts up to this time
    fewer_trips: bool  # this run left more trips unfinished or discarded, so it has gained nothing


class Summary(Options):
    format_version: int = FORMAT_VERSION
    status: Status = "failed"
    message: str = ""
    complete: bool = False  # it ran to its end; if not, its totals are partial and are not ranked
    scenario: str
    controller: str
    estimator: str
    plant: str
    penetration: float
    seed: int
    scale: float
    day: str = SAME  # its kind, which is never "mixed"
    plan: str = "own"  # or retimed
    signals: str = "gates"  # that the controller was given; or all
    sensors: tuple[str, ...] = ()

    total_time_h: float = 0.0
    region_time_h: float = 0.0
    perimeter_delay_h: float = 0.0
    waiting_to_enter_h: float = 0.0
    mean_delay_s: float | None = None  # of a trip, against free flow, with its wait to enter
    trips_finished: int = 0
    trips_unfinished: int = 0
    trips_discarded: int = 0
    teleports: int = 0
    signals_driven: int = 0
    co2_kg: float | None = None
    solver_fallbacks: int = 0
    gridlock_time_s: float | None = None  # when traffic first locked, anywhere
    ends_in_jam: bool = False  # so the totals lack what the queues would still have cost
    jammed_junctions: tuple[str, ...] = ()  # at the heads of standing queues, the worst first
    critical_vehicles: int | None = None  # on the whole map, where its MFD levels off
    by_mode: dict[str, ModeTotals] = {}  # of car, bus, tram, bicycle and pedestrian
    by_line: dict[str, ModeTotals] = {}  # of buses and trams
    person_time_h: float | None = None
    longest_gate_wait_s: float | None = None  # None for a run that is kept as totals
    end_time_s: float | None = None
    entry_count: EntryCount | None = None  # where the estimator had to find the penetration
    rivals: dict[str, Rival] = {}

    wall_s: float = 0.0
    sumo_s: float = 0.0
    decide_s: float = 0.0

    settings: dict[str, Any]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    trial_level: str | None = None  # its level; "native" if it left the signals unchanged
    pilot_harms: tuple[str, ...] = ()  # the days on which its pilot study lost, in words
    version: str
    sumo_version: str | None = None

    @property
    def conditions(self) -> str:
        """What a reader must know to compare it with another run."""
        sensors = self.sensors or (f"{100 * self.penetration:g}% connected",)
        seen = (
            "ORACLE (given the true state)" if self.estimator == "oracle" else " + ".join(sensors)
        )
        plan = ", retimed plan" * (self.plan != "own")
        day = f", {self.day} day" * (self.day != SAME)
        late = ", no late starts" * self.only_moved_splits
        return seen + ", all signals" * (self.signals == "all") + late + day + plan

    @property
    def only_moved_splits(self) -> bool:
        may_hold = self.settings.get("signals", {}).get("late_start")
        return bool(self.signals_driven) and self.controller != "actuated" and not may_hold

    def save(self, folder: Path) -> None:
        write_atomic(folder / SUMMARY_FILE, self.model_dump_json(indent=1) + "\n")


def ending(locked_s: float | None, complete: bool, stopped_by_it: bool = False) -> dict[str, Any]:
    """A summary's fields for a run that had no fault."""
    status, message = ("finished", "") if complete else ("interrupted", "It was stopped early.")
    if locked_s is not None and (complete or stopped_by_it):
        status, message = "gridlock", f"Gridlock at {locked_s:g} s."
    return {"status": status, "message": message, "complete": complete}


def read_summary(folder: Path) -> Summary:
    return read_record(Summary, folder / SUMMARY_FILE, FORMAT_VERSION)
