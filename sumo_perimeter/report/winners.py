"""Who wins and who loses: modes, lines and streets, each beside the rival.

    own, theirs = read_edge_times(*own_folders), read_edge_times(*rival_folders)
    streets = Streets.of(network["edges"], own, theirs)
    winners_section("mpc", "native", own_runs, rival_runs, streets)

The runs are in pairs, as for `experiments.verdict.judge`. Without `streets` there is no map.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.experiments.comparison import Difference, Totals, compare
from sumo_perimeter.experiments.verdict import MODES, Runs, change_cell, days_of, parts_of
from sumo_perimeter.report.content import Section, Table, counted
from sumo_perimeter.report.drawing.chart import Chart, Mark, by_row, series
from sumo_perimeter.report.drawing.maps import Shape, lines, street_map
from sumo_perimeter.report.drawing.style import BAD, GOOD
from sumo_perimeter.results.edge_times import EdgeTimes

TITLE = "Who wins and who loses"
MOST_LINES = 12  # in the chart; the table has all
MOST_STREETS = 6  # that lose, and as many that gain
LEAST_CHANGE_H = 0.05  # of a street that is marked
SLIGHT, LARGE = 0.03, 0.33  # of the greatest change on the map


@dataclass(frozen=True, eq=False)
class Streets:
    """The time spent on each edge, in vehicle-hours. Shapes: (edge,)."""

    names: Sequence[str]  # edges with one name are summed in the table
    shapes_m: Sequence[Shape]
    own_h: Array
    rival_h: Array

    @classmethod
    def of(cls, edges: Mapping[str, Any], own: EdgeTimes, theirs: EdgeTimes) -> "Streets":
        """`edges` are those of `network.json`. A street with no name goes by its id."""
        named = {**theirs, **own}
        names = [
            named.get(edge, ("", 0))[0] or street
            for edge, street in zip(edges["id"], edges.get("street", edges["id"]), strict=True)
        ]
        own_h, rival_h = (
            np.array([each.get(edge, ("", 0.0))[1] for edge in edges["id"]])
            for each in (own, theirs)
        )
        return cls(names, edges["shape_m"], own_h, rival_h)


class _Row(NamedTuple):
    who: str
    ours: float
    theirs: float
    difference: Difference
    unit: str


def winners_section(
    name: str, rival: str, own: Runs, theirs: Runs, streets: Streets | None = None
) -> Section:
    """`name` and `rival` head the columns, so they are short."""
    if not all(run.complete for run in (*own, *theirs)):
        missing = "A run stopped early, so the two do not cover the same time."
        return Section("winners", TITLE, missing=missing)
    whole, modes, by_line = [*_whole(own, theirs)], _modes(own, theirs), _lines(own, theirs)
    head, a_day = (
        [*(k.removeprefix("the ") for k in (rival, name)), "change"],
        ", as the mean of a day" * (len(own) > 1),
    )
    interval = " In brackets: the 95% interval." * (len(own) > 1)
    note = (
        f"On {days_of(own)}{a_day}.{interval} A trip's time includes its wait to enter the map. "
        "Where the scenario simulates no riders, the people in a vehicle are assumed."
    )
    tables = [Table(["", *head], [*map(_cells, (*whole, *modes))], note)]
    if by_line:
        tables.append(Table(["Line", *head], [*map(_cells, by_line)], "The worst off first."))
    charts = [_chart(modes, by_line, rival)] if len(modes) + len(by_line) > 1 else []
    if streets and abs(streets.own_h - streets.rival_h).max(initial=0) >= LEAST_CHANGE_H:
        moved = _most_moved(streets)
        charts.append(_map(streets, [street for street, _, _ in moved], name, rival))
        rows = [_street_cells(*each) for each in moved]
        note = f"Vehicle-hours on the streets that lose and gain the most{a_day}."
        tables.insert(1, Table(["Street", *head], rows, note))
    text = _text(modes, by_line)
    return Section("winners", TITLE, text, charts, tables, tables_beside=True)


def _row(who: str, ours: Sequence[float], theirs: Sequence[float], unit: str = "h") -> _Row:
    difference = compare([*map(Totals, ours)], [*map(Totals, theirs)])
    return _Row(who, fmean(ours), fmean(theirs), difference, unit)


def _whole(own: Runs, theirs: Runs) -> Iterator[_Row]:
    measures = {
        "person_time_h": ("All people's time", "h"),
        "total_time_h": ("All vehicles' time", "h"),
        "co2_kg": ("CO₂, from a sample", "kg"),
        "longest_gate_wait_s": ("Longest wait at a gate", "s"),
    }
    for key, (who, unit) in measures.items():
        ours, others = ([getattr(run, key, None) for run in runs] for runs in (own, theirs))
        if None not in (*ours, *others) and any((*ours, *others)):
            yield _row(who, ours, others, unit)  # type: ignore[arg-type]


def _part(who: str, own: Runs, theirs: Runs, field: str, part: str) -> _Row:
    def values(runs: Runs, key: str) -> list[float]:
        return [getattr(getattr(run, field).get(part), key, 0) for run in runs]

    trips = counted(round(fmean(values(own, "trips"))), "trip")
    return _row(f"{who} ({trips})", values(own, "total_time_h"), values(theirs, "total_time_h"))


def _modes(own: Runs, theirs: Runs) -> list[_Row]:
    present = parts_of(own, "by_mode")
    return [_part(MODES[k].capitalize(), own, theirs, "by_mode", k) for k in MODES if k in present]


def _lines(own: Runs, theirs: Runs) -> list[_Row]:
    rows = [_part(f"Line {k}", own, theirs, "by_line", k) for k in parts_of(own, "by_line")]
    return sorted(rows, key=lambda row: -np.nan_to_num(row.difference.change_percent))


def _cells(row: _Row) -> list[str]:
    digits = _digits(max(row.ours, row.theirs)) * (row.unit != "s")
    values = (f"{value:,.{digits}f} {row.unit}" for value in (row.theirs, row.ours))
    return [row.who, *values, change_cell(row.difference)]


def _street_cells(street: str, own_h: float, rival_h: float) -> list[str]:
    form = f",.{_digits(max(own_h, rival_h))}f"
    return [street, f"{rival_h:{form}} h", f"{own_h:{form}} h", f"{own_h - rival_h:+{form}} h"]


def _digits(value: float) -> int:
    return 2 if value < 10 else 1 if value < 100 else 0


def _text(modes: Sequence[_Row], by_line: Sequence[_Row]) -> str:
    if len(modes) == 1:
        return f"The scenario has only {modes[0].who.partition(' (')[0].lower()}."
    if not by_line:
        return ""
    slower = sum(row.ours > row.theirs for row in by_line)
    return f"Lines that take longer: {slower} of {len(by_line)}."


def _chart(modes: Sequence[_Row], by_line: Sequence[_Row], rival: str) -> Chart:
    rows = [*modes, *by_line[:MOST_LINES]]
    change, low, high = np.array(
        [(k.change_percent, k.low_percent, k.high_percent) for *_, k, _ in rows]
    ).T
    mark: Mark = "points" if np.isfinite(low).any() else "bars"
    drawn = [
        series(label, colour, mark, change[its], np.flatnonzero(its), low[its], high[its])
        for label, colour, its in (("Loses", BAD, change > 0), ("Gains", GOOD, change <= 0))
    ]
    names = [row.who.rpartition(" (")[0] for row in rows]
    caption = f"Against {rival}." + (
        f" The {MOST_LINES} lines that fare worst are shown." * (len(by_line) > MOST_LINES)
    )
    return by_row("winners", "By mode and line", "Change in time (%)", names, drawn, caption)


def _most_moved(streets: Streets) -> list[tuple[str, float, float]]:
    """Names with our hours and the rival's, from the greatest loss to the greatest gain."""
    sums: dict[str, Array] = defaultdict(lambda: np.zeros(2))
    for name, *both_h in zip(streets.names, streets.own_h, streets.rival_h, strict=True):
        sums[name] += both_h
    ranked = [(name, float(both_h[0]), float(both_h[1])) for name, both_h in sums.items()]
    ranked.sort(key=lambda k: k[2] - k[1])
    losing = [k for k in ranked[:MOST_STREETS] if k[1] - k[2] >= LEAST_CHANGE_H]
    return losing + [k for k in ranked[-MOST_STREETS:] if k[2] - k[1] >= LEAST_CHANGE_H]


def _map(streets: Streets, named: Sequence[str], name: str, rival: str) -> Chart:
    change_h = streets.own_h - streets.rival_h
    slight_h, large_h = (max(k * abs(change_h).max(), LEAST_CHANGE_H) for k in (SLIGHT, LARGE))
    # Losses are drawn last: the two ways of a street lie on one another.
    classes = (
        (f"Gains {slight_h:,.2f} h or more", "#92C5DE", -large_h, -slight_h),
        (f"Gains {large_h:,.2f} h or more", GOOD, -math.inf, -large_h),
        (f"Loses {slight_h:,.2f} h or more", "#F4A582", slight_h, large_h),
        (f"Loses {large_h:,.2f} h or more", BAD, large_h, math.inf),
    )
    drawn = []
    for label, colour, low_h, high_h in classes:
        edges = np.flatnonzero((change_h >= low_h) & (change_h < high_h)).tolist()
        drawn.append(lines(label, colour, "thick", (streets.shapes_m[edge] for edge in edges)))
    most = {streets.names[edge]: edge for edge in np.argsort(abs(change_h))}
    marked = (street for street in named if abs(change_h[most[street]]) >= slight_h)
    first = sorted(marked, key=lambda street: -abs(change_h[most[street]]))
    labels = [(np.mean(streets.shapes_m[most[street]], axis=0), street) for street in first]
    caption = (
        f"Vehicle-hours on each road with {name}, against {rival}. "
        "Where a street's two directions differ, the loss is on top."
    )
    title = "The streets that gain and lose"
    return street_map("winners-map", title, streets.shapes_m, drawn, caption, labels)
