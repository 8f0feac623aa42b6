"""The parts of a report, before they become a page."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.experiments.verdict import Judgement
from sumo_perimeter.report.checks import Check
from sumo_perimeter.report.drawing.chart import Chart
from sumo_perimeter.report.recording import Recording

MOST_GATE_ROWS = 16
MACRO_FLAG = "The plant is the macroscopic model, not SUMO."

# Floats or lists of them, by their keys in validation.json; NaN if unknown.
Numbers = dict[str, Any]


@dataclass(frozen=True)
class Group:
    """One controller's runs, whose measurements are pooled."""

    label: str
    colour: str
    runs: tuple[Recording, ...]

    def pooled(self, measure: Callable[[Recording], Array]) -> Array:
        return np.concatenate([measure(run) for run in self.runs])

    def cycles(self, column: str) -> Array:
        return self.pooled(lambda run: run.cycles[column])


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    numbers: Mapping[str, Numbers] = field(default_factory=dict)  # by group
    missing: str = ""  # what this folder cannot answer, and what to run; `commands` in backticks
    checks: Sequence[Check] = ()
    tables_beside: bool = False  # the tables have one column of the page, and the charts the other


@dataclass(frozen=True)
class Report:
    kind: str  # run, study or assessment
    title: str
    verdict: str
    flags: Sequence[str]  # what a reader must know before any number
    about: Mapping[str, Any]  # for validation.json
    judgement: Judgement | None = None  # against the rivals; it stands above the verdict
    tables: Sequence[Table] = ()
    results: Sequence[Section] = ()
    validation: Sequence[Section] = ()
    scope: str = ""  # which runs the validation rests on
    replayed: Sequence[Group] = ()  # the first run of each is on the map
    notes: Sequence[str] = ()

    @property
    def charts(self) -> list[Chart]:
        return [chart for part in (*self.results, *self.validation) for chart in part.charts]


def shown(value: float | None, form: str) -> str:
    """`form` is such as "{:.1f} h"."""
    if value is None or not math.isfinite(value):
        return "n/a"
    text = form.format(value)
    return text if text != form.format(-0.0) else form.format(0.0)


def marked(name: str, oracle: bool) -> str:
    return f"{name.removesuffix('+oracle')} (ORACLE)" if oracle else name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def number_table(numbers: Mapping[str, Numbers], rows: Mapping[str, tuple[str, str]]) -> Table:
    """`rows` gives each key's name and format. A row that no group has is left out."""
    lines = [
        [name, *(shown(each[key], form) for each in numbers.values())]
        for key, (name, form) in rows.items()
        if any(math.isfinite(each[key]) for each in numbers.values())
    ]
    return Table(["", *numbers], lines)


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else math.nan


def mean(values: Array) -> float:
    """Of the known values; NaN if there are none."""
    known = values[np.isfinite(values)]
    return ratio(known.sum(), len(known))


def rms(values: Array) -> float:
    return math.sqrt(mean(values**2))


def mean_by(place: IntArray, values: Array, count: int) -> Array:
    """NaN where a place has no known value. Place -1 is none. Shape: (count,)."""
    known = (place >= 0) & (place < count) & np.isfinite(values)
    sizes = np.bincount(place[known], minlength=count)
    return np.bincount(place[known], values[known], count) / np.where(sizes, sizes, np.nan)


def worst_gates(by_gate: Iterable[Array]) -> IntArray:
    """As many gates as fit in a chart, those with the largest values, in the map's order."""
    largest = np.nan_to_num(np.array(list(by_gate))).max(axis=0)
    return np.sort(np.argsort(-largest, kind="stable")[:MOST_GATE_ROWS])


def gates_note(shown_count: int, count: int) -> str:
    return f" The {shown_count} highest of {count} gates are shown." * (shown_count < count)
