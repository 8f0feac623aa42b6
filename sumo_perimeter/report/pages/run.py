"""What the report of one run says."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from sumo_perimeter.model.pilot import ACTUATION_ALONE
from sumo_perimeter.report.content import (
    MACRO_FLAG,
    Group,
    Report,
    Section,
    Table,
    counted,
    marked,
    ratio,
    shown,
)
from sumo_perimeter.report.drawing.style import colours_of
from sumo_perimeter.report.questions import equity, estimation, gates, mfd, predictions, ranking
from sumo_perimeter.report.recording import Recording
from sumo_perimeter.report.regions import regions_section
from sumo_perimeter.report.timelines import compared_timelines, run_timelines
from sumo_perimeter.report.winners import Streets, winners_section
from sumo_perimeter.results.edge_times import read_edge_times
from sumo_perimeter.results.gains import RIVALS_FOLDER
from sumo_perimeter.results.summary import SUMMARY_FILE, Summary
from sumo_perimeter.workflows.run_verdict import rival_run, run_verdict

SUMO_SAID = ("SUMO warned", "sumo.log holds")  # too common to stand above the figures


def run_report(folder: Path) -> Report:
    run = Recording(folder)
    summary = run.summary
    name = summary.controller
    group = Group(marked(name, run.oracle), colours_of([name])[name], (run,))
    flags = {
        "ORACLE run: the controller was given the true state, which no city has.": run.oracle,
        MACRO_FLAG: not run.in_sumo,
        "This run stopped early. Its totals are partial: do not rank them.": not summary.complete,
    }
    recorded = run.cycle_count > 1
    beside = _first_rival(run) if recorded else []
    results = Section(
        "run", "The run", missing="No whole cycle was recorded, so there is no figure."
    )
    if recorded:
        compared = (
            compared_timelines([*beside, group], "On the same day and seed.") if beside else []
        )
        renamed = [
            replace(chart, name=f"rival-{chart.name}", title=f"{chart.title}, beside the rival")
            for chart in compared
        ]
        results = Section("run", "The run", charts=[*renamed, *run_timelines(group)])
    seen = "true state" if run.oracle else summary.conditions
    about = {"scenario", "controller", "estimator", "plant", "penetration", "seed", "scale", "day"}
    return Report(
        kind="run",
        title=f"{summary.scenario} · {group.label} · {seen} · seed {summary.seed}"
        + f" · demand × {summary.scale:g}" * (summary.scale != 1),  # noqa: RUF001
        verdict=_verdict(run, group.label),
        judgement=run_verdict(summary),
        flags=[
            *(text for text, applies in flags.items() if applies),
            *(text for text in summary.warnings if not text.startswith(SUMO_SAID)),
        ],
        tables=_tables(run),
        results=[
            *_winners(run),
            results,
            *([regions_section(run)] if recorded and run.calibration.regions else []),
        ],
        validation=_validation(group) if recorded else [],
        replayed=[*beside, group] if recorded else [],
        notes=(*summary.notes, *(text for text in summary.warnings if text.startswith(SUMO_SAID))),
        about=summary.model_dump(include=about | {"status", "complete"}),
    )


def _rivals(run: Recording) -> Iterator[Group]:
    """Those whose folders hold a whole cycle."""
    for name in run.summary.rivals:
        folder = run.folder / RIVALS_FOLDER / name
        if (folder / SUMMARY_FILE).is_file() and (rival := Recording(folder)).cycle_count > 1:
            yield Group(name, colours_of([run.summary.controller, name])[name], (rival,))


def _first_rival(run: Recording) -> list[Group]:
    """To replay beside the run, for which it must have the same signals."""
    for rival in _rivals(run):
        own, theirs = run.network, rival.runs[0].network
        if theirs.gate_ids == own.gate_ids and np.array_equal(own.stage_gate, theirs.stage_gate):
            return [rival]
    return []


def _winners(run: Recording) -> list[Section]:
    summary = run.summary
    if not (summary.rivals and run.in_sumo):
        return []
    name, rival = next(iter(summary.rivals.items()))
    times = [read_edge_times(folder) for folder in (run.folder, run.folder / RIVALS_FOLDER / name)]
    streets = Streets.of(run.edges, times[0], times[1]) if all(times) else None
    theirs = [rival_run(summary, rival)]
    return [winners_section(summary.controller, name, [summary], theirs, streets)]


def _validation(group: Group) -> list[Section]:
    other = "fused" if group.runs[0].oracle else "oracle"
    cost = (
        "For its cost in travel time, compare with the same seed under "
        f"`--set estimation.estimator={other}`."
    )
    rivals = [
        rival for rival in islice(_rivals(group.runs[0]), 1) if rival.runs[0].summary.complete
    ]
    for rival in rivals:
        rival.runs[0].sort_trips_as(group.runs[0])
    return [
        mfd.answer([group]),
        predictions.answer([group]),
        gates.answer([group]),
        Section("ranking", ranking.TITLE, missing=ranking.NEEDS_A_STUDY),
        estimation.answer([group], cost),
        equity.answer([*rivals, group]),
    ]


def _verdict(run: Recording, label: str) -> str:
    summary = run.summary
    subject, left = f"{summary.scenario} under {label}", summary.trips_unfinished
    if summary.status == "gridlock":
        when = _when(run, summary.gridlock_time_s)
        return (
            f"Gridlock: {subject} locked up {when}, and ended with {counted(left, 'trip')} "
            f"unfinished and {counted(summary.teleports, 'teleport')}."
        )
    if summary.status == "interrupted":
        return f"The run of {subject} was interrupted {_when(run, summary.end_time_s)}."
    if summary.status == "failed":
        return f"The run of {subject} failed {_when(run, summary.end_time_s)}. {summary.message}"
    trips = counted(summary.trips_finished + left, "trip")
    ending = f"the end found {counted(left, 'trip')} under way" if left else "every trip ended"
    if summary.trips_discarded:
        ending = f"SUMO discarded {summary.trips_discarded:,} more trips, which are not counted"
    if summary.trial_level == "native":
        label = f"{label}, which left the signals unchanged"
    if summary.trial_level == ACTUATION_ALONE:
        label = f"SUMO's actuation, which {label} did not beat in a pilot study"
    state = "The network ended in a jam" if summary.ends_in_jam else "No gridlock was detected"
    return (
        f"Under {label}, the {trips} of {summary.scenario} took "
        f"{summary.total_time_h:,.1f} vehicle-hours, or "
        f"{shown(_minutes_a_trip(summary), '{:.1f}')} minutes each. "
        f"{state}, and {ending}."
    )


def _when(run: Recording, time_s: float | None) -> str:
    if time_s is None or not run.cycle_count:
        return "before its first cycle"
    return f"after {counted(round((time_s - run.cycles['time_s'][0]) / 60), 'minute')}"


def _minutes_a_trip(summary: Summary) -> float:
    return ratio(60 * summary.total_time_h, summary.trips_finished + summary.trips_unfinished)


def _tables(run: Recording) -> list[Table]:
    summary, hours = run.summary, "{:,.1f} h"
    peak_veh = run.cycles["n_true"].max() if run.cycle_count else None
    fit = run.calibration.mfd if run.cycle_count else None
    critical_veh = fit.curve.critical_veh if fit and fit.critical_veh else None
    columns: dict[str, list[tuple[str, float | None, str]]] = {
        "Time": [
            ("Total time spent", summary.total_time_h, hours),
            ("In the region", summary.region_time_h, hours),
            ("Queuing at the gates", summary.perimeter_delay_h, hours),
            ("Waiting to enter the map", summary.waiting_to_enter_h, hours),
        ],
        "Traffic": [
            ("Trips finished", summary.trips_finished, "{:,}"),
            ("Trips unfinished", summary.trips_unfinished, "{:,}"),
            ("Trips discarded", summary.trips_discarded, "{:,}"),
            ("Teleports", summary.teleports, "{:,}"),
            ("CO₂, from a sample", summary.co2_kg, "{:,.0f} kg"),
        ],
        "Control": [
            ("Largest accumulation", peak_veh, "{:,.0f} veh"),
            ("Peak of the MFD at", critical_veh, "{:,.0f} veh"),
            (
                "Signals driven",
                summary.signals_driven if summary.format_version > 1 else None,
                "{:,}",
            ),
            ("Solver fallbacks", summary.solver_fallbacks, "{:,}"),
            ("Time for a decision", ratio(1000 * summary.decide_s, run.cycle_count), "{:,.0f} ms"),
        ],
    }
    notes = {"Time": "The parts overlap: a gate's queue includes those beyond the map's edge."}
    return [
        Table([head, ""], [[name, shown(x, form)] for name, x, form in rows], notes.get(head, ""))
        for head, rows in columns.items()
    ]
