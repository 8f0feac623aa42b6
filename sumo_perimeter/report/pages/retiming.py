"""What the page of a retiming says."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sumo_perimeter.experiments.verdict import days_of, listed
from sumo_perimeter.files.documents import parse_json
from sumo_perimeter.files.text import read_text
from sumo_perimeter.report.content import Report, Section, Table, counted
from sumo_perimeter.report.drawing.chart import Axis, Chart, series, shortened
from sumo_perimeter.report.drawing.maps import lines, street_map
from sumo_perimeter.report.drawing.style import BAD, GREY, INK
from sumo_perimeter.report.winners import Streets, winners_section
from sumo_perimeter.scenario.prepare import PLAN_NAME
from sumo_perimeter.workflows.retime.record import (
    IN_PLACE,
    NEW,
    SCENARIO_FILE,
    SHEET_FILE,
    Corridor,
    Retiming,
    Run,
    SignalChange,
    measure_of,
    read_retiming,
    whole_days,
)
from sumo_perimeter.workflows.retime.sheet import flags

MOST_LABELS = 16
_MEASURES = {"person_time_h": "People's hours", "total_time_h": "Vehicle-hours"}
MOVED_PERCENT = (5, 15)
_MOVED = {"Under 5%": "#A6BDDB", "5 to 15%": "#3690C0", "Over 15%": "#3F007D"}


def retiming_report(folder: Path) -> Report:
    found = read_retiming(folder)
    return Report(
        kind="retiming",
        title=f"Fixed plans for {found.scenario}"
        + f" · {found.scale:g} times its demand" * (found.scale != 1),
        verdict=found.advice if found.judgement else found.verdict,
        judgement=found.judgement,
        flags=flags(found),
        about=found.model_dump(include={"scenario", "scale"}),
        tables=[_days_table(found)] if found.own else [],
        results=_results(folder, found) if found.tried else [],
        notes=[
            f"{SHEET_FILE} is the timing sheet. Plain sumo runs the plan with {PLAN_NAME} last "
            f"among its additional files, and every command of ours takes {SCENARIO_FILE}."
        ],
    )


def _results(folder: Path, found: Retiming) -> list[Section]:
    sections = []
    if found.own:
        edges = parse_json(read_text(folder / "network.json"), folder / "network.json")["edges"]
        streets = Streets.of(edges, found.best_streets, found.own_streets)
        sections = [winners_section(NEW, IN_PLACE, *whole_days(found.best, found.own), streets)]
        sections += [_map(edges, found)] if found.has_new_plan else []
    sections += [_time_space(each, number) for number, each in enumerate(found.corridors, 1)]
    return [*sections, _search(found)]


def _day(run: Run) -> str:
    return f"{days_of([run]).removeprefix('one ').capitalize()}, seed {run.seed}"


def _hours(run: Run) -> str:
    return f"{getattr(run, measure_of([run])):,.1f} h" if run.complete else "gridlock"


def _days_table(found: Retiming) -> Table:
    rows = [
        [_day(own), _hours(own), _hours(best)]
        + [f"{k.trips_unfinished + k.trips_discarded:,}" * k.complete for k in (own, best)]
        for own, best in zip(found.own, found.best, strict=True)
    ]
    head = ["Day", "Plan in place", "New plan", "Unfinished before", "Unfinished after"]
    measure = _MEASURES[measure_of(found.own)]
    note = f"{measure}, in runs that the search did not see. A discarded trip is unfinished."
    return Table(head, rows, note)


def _search(found: Retiming) -> Section:
    days = [run.day for run in found.tried[0].runs]
    rows = [[k.name, *map(_hours, k.runs), *[""] * (len(days) - len(k.runs))] for k in found.tried]
    measure = _MEASURES[measure_of(found.tried[0].runs)]
    note = f"{measure}, the best first. These runs chose it, which flatters it."
    return Section("search", "What was tried?", tables=[Table(["Plan", *days], rows, note)])


def _moved_percent(change: SignalChange) -> float:
    """The share of the cycle that has gone from some phases to others."""
    old, new = (np.array(k.durations_s) / k.cycle_s for k in (change.old, change.new))
    return float(50 * abs(new - old).sum())


def _map(edges: Mapping[str, Any], found: Retiming) -> Section:
    by_signal = defaultdict(list)  # a time-of-day plan has several programs
    for each in found.signals:
        by_signal[each.id].append(each)
    at_m = np.array([found.positions_m[name] for name in by_signal])
    moved = np.array([max(map(_moved_percent, own)) for own in by_signal.values()])
    level = np.digitize(moved, MOVED_PERCENT)
    drawn = [
        series(k, _MOVED[k], "discs", *at_m[level == place].T) for place, k in enumerate(_MOVED)
    ]
    alone_m = [found.positions_m[k] for k in found.left_alone if k in found.positions_m]
    drawn.append(series("Left unchanged", GREY, "rings", *np.reshape(alone_m, (-1, 2)).T))
    most_moved = np.argsort(-moved, kind="stable")[:MOST_LABELS]
    names = [*by_signal]
    labels = [(at_m[signal], names[signal]) for signal in most_moved]
    title, caption = (
        "How much of each cycle has moved",
        "The share of a cycle that has gone from some phases to others.",
    )
    chart = street_map("signals", title, edges["shape_m"], drawn, caption, labels)
    rows = [
        [f"{shortened(k.id)} {shortened(k.program)}".strip(), *_before_and_after(k)]
        for signal in most_moved
        for k in by_signal[names[signal]]
    ]
    note = f"The most changed first. {SHEET_FILE} has every phase of every signal."
    table = Table(["Signal", "Cycle (s)", "Phase shortened most (s)"], rows, note)
    text = (
        f"{counted(len(by_signal), 'signal')} get a new plan, with cycles of "
        f"{_span([k.new.cycle_s for k in found.signals])} s in place of "
        f"{_span([k.old.cycle_s for k in found.signals])} s."
    )
    if actuated := len({each.id for each in found.signals if each.was_actuated}):
        text += f" {actuated} of them were actuated, and now run a fixed plan."
    return Section("map", "What changes?", text, [chart], [table])


def _before_and_after(change: SignalChange) -> list[str]:
    old, new = change.old, change.new
    old_s, new_s = min(
        zip(old.durations_s, new.durations_s, strict=True), key=lambda s: s[1] - s[0]
    )
    cut = f"{old_s:g} → {new_s:g}" if new_s < old_s else "none"
    return [f"{old.cycle_s:g} → {new.cycle_s:g}", cut]


def _span(values: Sequence[float]) -> str:
    return " to ".join(f"{each:g}" for each in sorted({min(values), max(values)}))


def _time_space(corridor: Corridor, number: int) -> Section:
    (from_s, to_s), stop_lines_m = corridor.span_s, corridor.stop_lines_m
    passages = {"before": corridor.before, "after": corridor.after}
    reached_m = [m for k in passages.values() for path in k.trajectories for _, m in path]
    top_m = 1.03 * max(*reached_m, *stop_lines_m)
    x = Axis("Time (s)", from_s, to_s, {s: f"{s:,.0f}" for s in np.arange(from_s, to_s + 1, 60)})
    y = Axis("Stop lines (m)", 0, top_m, {m: f"{m:,.0f}" for m in stop_lines_m})
    charts = []
    for (age, passage), title in zip(passages.items(), (IN_PLACE, NEW), strict=True):
        reds = [
            [(start_s, at_m), (end_s, at_m)]
            for at_m, reds_s in zip(stop_lines_m, passage.reds_s, strict=True)
            for start_s, end_s in reds_s
        ]
        drawn = (
            lines("A vehicle", INK, "thin", passage.trajectories),
            lines("A red light", BAD, "thick", reds),
        )
        charts.append(Chart(f"corridor-{number}-{age}", title.capitalize(), "", x, y, drawn))
    text = (
        f"On the usual day, from '{corridor.edges[0]}' to '{corridor.edges[-1]}', through "
        f"{listed([*map(shortened, corridor.signals)])}. A vehicle stands where its line is level."
    )
    return Section(f"corridor-{number}", f"Time and space on corridor {number}", text, charts)
