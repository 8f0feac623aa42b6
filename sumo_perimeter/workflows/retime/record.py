"""A retiming, as `retiming.json` holds it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.options import Options
from sumo_perimeter.experiments.verdict import Judgement, hours, judge
from sumo_perimeter.files.records import read_record
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.results.summary import ModeTotals
from sumo_perimeter.workflows.records import RETIMING_FILE

FORMAT_VERSION = 2
SHEET_FILE, SCENARIO_FILE = "timings.csv", "retimed.toml"
NEW, IN_PLACE = "the new plan", "the plan in place"


class Run(Options):
    seed: int
    day: str
    total_time_h: float
    complete: bool
    trips_unfinished: int
    trips_discarded: int
    teleports: int
    # Format 1 has none of these.
    trips_finished: int = 0
    person_time_h: float | None = None
    by_mode: dict[str, ModeTotals] = {}
    by_line: dict[str, ModeTotals] = {}
    co2_kg: float | None = None
    longest_gate_wait_s: float | None = None
    gridlock_time_s: float | None = None
    ends_in_jam: bool = False


def measure_of(runs: Sequence[Any]) -> str:
    """People's hours, unless the scenario keeps SUMO from recording everyone."""
    is_known = all(run.person_time_h for run in runs if run.complete)
    return "person_time_h" if is_known and any(k.person_time_h for k in runs) else "total_time_h"


def whole_days(new: Sequence[Any], own: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """The runs on the judging days on which neither plan locked; failing that, on all."""
    days = list(zip(new[:-1], own[:-1], strict=True))
    whole = [day for day in days if all(run.complete for run in day)] or days
    return [run for run, _ in whole], [run for _, run in whole]


class Tried(Options):
    """These runs chose, so they flatter the winner."""

    name: str
    recipe: dict[str, Any]
    runs: tuple[Run, ...]


class Timing(Options):
    offset_s: float
    durations_s: tuple[float, ...]  # (phase,)

    @property
    def cycle_s(self) -> float:
        return round(sum(self.durations_s), 3)


class SignalChange(Options):
    id: str
    was_actuated: bool
    phases: tuple[int, ...]  # their numbers in the old program, in the order of the cycle
    states: tuple[str, ...]
    old: Timing
    new: Timing
    program: str = ""  # which of a time-of-day plan's it is
    least_s: tuple[float, ...] = ()  # (phase,); format 1 has none
    assumed_m: dict[int, float] = {}  # by phase: the assumed crossing that its least time rests on


class Passage(Options):
    """A corridor for some minutes under one plan."""

    trajectories: tuple[tuple[tuple[float, float], ...], ...]  # (vehicle, point, s and m)
    reds_s: tuple[tuple[tuple[float, float], ...], ...]  # (stop line, red, from and to)


class Corridor(Options):
    edges: tuple[str, ...]
    signals: tuple[str, ...]
    stop_lines_m: tuple[float, ...]
    span_s: tuple[float, float]
    before: Passage
    after: Passage


class Retiming(Options):
    format_version: int = FORMAT_VERSION
    scenario: str
    scale: float
    verdict: str = "This retiming is unfinished. Repeat its command to resume it."
    beats_own: bool | None = None  # if not, the plan in place is kept, unless it is barred
    own_is_barred: bool = False  # it lacks the cycle that was asked for
    own: tuple[Run, ...] = ()  # on days that the search did not see, and last the usual day
    best: tuple[Run, ...] = ()  # the search's best plan on the same days
    tried: tuple[Tried, ...] = ()  # the best first
    signals: tuple[SignalChange, ...] = ()
    without_crossings: tuple[str, ...] = ()  # signals with none on the map, and none assumed
    left_alone: dict[str, str] = {}  # and why
    positions_m: dict[str, tuple[float, float]] = {}  # of all the signals
    corridors: tuple[Corridor, ...] = ()
    # By edge: its street's name, and its vehicle-hours in the mean of the days that judged.
    own_streets: dict[str, tuple[str, float]] = {}
    best_streets: dict[str, tuple[str, float]] = {}

    @property
    def has_new_plan(self) -> bool:
        return bool(self.beats_own) or self.own_is_barred

    @property
    def judgement(self) -> Judgement | None:
        """Format 1 has its verdict alone."""
        if not self.best or self.format_version < 2:
            return None
        new, own = whole_days(self.best, self.own)
        said = judge(NEW, IN_PLACE, new, own, measure_of([*self.own, *self.best]))
        if len(new) == (days := len(self.best) - 1):
            return said
        locks = (
            f"Of {days} days, traffic locked on {_locks(self.own) or 'none'} with {IN_PLACE}, "
            f"and on {_locks(self.best) or 'none'} with {NEW}. Those runs were stopped early, "
            "so the figures are of the other days."
        )
        return replace(said, harms=(locks, *said.harms))

    @property
    def advice(self) -> str:
        if not (said := self.judgement):
            return f"Keep {IN_PLACE}: none of the {len(self.tried) - 1} that were tried beat it."
        if not self.has_new_plan:
            return f"Keep {IN_PLACE}."
        own, best = self.own[-1], self.best[-1]
        usual = (
            f" On the usual day, with seed {own.seed}, its vehicles take "
            f"{hours(best.total_time_h)} in place of {hours(own.total_time_h)}."
        ) * (own.complete and best.complete)
        if not self.beats_own:
            return f"Keep {IN_PLACE}, unless you need the cycle that {NEW} has.{usual}"
        if _locks(self.best) < _locks(self.own):
            return f"The new plan is written. It locks on fewer days.{usual}"
        if said.difference.verdict != "better":
            return f"The new plan is written, but try it on more days before you install it.{usual}"
        return f"The new plan is written. These days had no part in choosing it.{usual}"

    def save(self, folder: Path) -> None:
        write_atomic(folder / RETIMING_FILE, self.model_dump_json() + "\n")


def _locks(runs: Sequence[Run]) -> int:
    return sum(not run.complete for run in runs[:-1])


def read_retiming(folder: Path) -> Retiming:
    return read_record(Retiming, folder / RETIMING_FILE, FORMAT_VERSION)
