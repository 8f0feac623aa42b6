"""What the page of an assessment says. Its head is all that a council needs to read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from statistics import fmean

import numpy as np
from markupsafe import Markup

from sumo_perimeter.experiments.comparison import Difference, compare
from sumo_perimeter.experiments.verdict import Judgement, change_cell, days_of, hours
from sumo_perimeter.model.calibration import MfdFit, MfdPoints
from sumo_perimeter.model.day import OTHER_DAYS
from sumo_perimeter.network.regions.files import read_region
from sumo_perimeter.report.comparison import winners_of
from sumo_perimeter.report.content import Report, Section, Table, shown
from sumo_perimeter.report.drawing.chart import Chart, Series, by_row, plot, series
from sumo_perimeter.report.drawing.maps import lines, street_map
from sumo_perimeter.report.drawing.style import BAD, DOUBTFUL, GOOD, GREY, INK
from sumo_perimeter.report.network import network_of
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.results.summary import read_summary
from sumo_perimeter.scenario.prepare import PLAN_NAME
from sumo_perimeter.workflows.assess.answers import in_prose
from sumo_perimeter.workflows.assess.jams import JAMMED, LIGHT, edge_hours
from sumo_perimeter.workflows.assess.options import Results, total_h
from sumo_perimeter.workflows.assess.record import (
    IDEAL,
    NATIVE,
    QUESTIONS,
    RECOMMENDED_FILE,
    Assessment,
    Place,
    Run,
    read_assessment,
)
from sumo_perimeter.workflows.retime.record import SHEET_FILE

_REGION_COLOURS = ("#BBD9EE", "#B5E0CF", "#E3C4E0", "#CFCBE6")
_OF_MIXED_DAYS = (
    ": ordinary, light and heavy ones, and ones with an incident, with traffic shifted to one "
    "side, or with drivers who reroute"
)
# The head: the answers two by two over the options, and on paper one page of its own.
_STYLE = Markup("""<style>
header .tables { display: grid; grid-template-columns: 1fr 1fr; }
header .table:not(.wide) tbody th { border: none; }
header .wide :is(th, td):nth-child(2), #files :is(th, td) { text-align: left; }
@media (max-width: 600px) { header .tables { grid-template-columns: 100%; } }
@media print { body { padding: 0; } header { zoom: 0.8; break-after: page; } }
</style>""")
_EARLIER = "An earlier release made this assessment. Repeat its command for today's answers."


def assessment_report(folder: Path) -> Report:
    found = read_assessment(folder)
    demand = f" at {found.scale:g} times its demand" * (found.scale != 1)
    report = Report(
        kind="assessment",
        title=f"{found.scenario}{demand}: does it jam, and what would help?",
        verdict=found.verdict,
        flags=[],
        about=found.model_dump(include={"scenario", "scale", "penetration"}),
    )
    if found.recommended is None:
        return report
    days = found.side_by_side
    sections = _jams(folder, found, days), _savings(days), *_winners(folder, found, days)
    answers = zip(QUESTIONS, found.answers, strict=False)
    report = replace(
        report,
        tables=[*(Table([asked], [[said]]) for asked, said in answers), options_table(found)],
        results=[*sections, *_gates(folder, found, days), _files(folder, found)],
        notes=[_STYLE],
    )
    if not found.answers:
        return replace(report, flags=[_EARLIER])
    has_every_kind = {run.day for run in days[NATIVE]} == set(OTHER_DAYS)
    method = (
        f"Each option was simulated on the same {days_of(days[NATIVE])}"
        f"{_OF_MIXED_DAYS * has_every_kind}. Total time is the hours that all vehicles "
        "spend on their trips. Gating holds traffic back at the signals round a busy region. "
        f"Live data comes from {100 * found.penetration:g}% of the vehicles."
    )
    judgement = Judgement(Difference(), found.harms, found.verdict, found.evidence)
    is_retimed = any(k.name == found.recommended and k.plan == "retimed" for k in found.options)
    flags = [found.cautions] * bool(is_retimed and found.cautions)
    return replace(report, judgement=judgement, verdict=method, flags=flags)


def _label(name: str) -> str:
    name = in_prose(name).removeprefix("a ")
    return name[0].upper() + name[1:]


def _in_order(found: Assessment, days: Results) -> list[tuple[str, str]]:
    """Names and needs, from the cheapest up."""
    options = sorted(found.options, key=lambda each: each.cost)
    rows = [*((each.name, each.needs) for each in options), (IDEAL, "cannot be built")]
    return [row for row in rows if row[0] in days]


def _total(runs: Sequence[Run]) -> str:
    over = "over " * (not all(run.complete for run in runs))
    return over + hours(fmean(run.total_time_h for run in runs))


def options_table(found: Assessment) -> Table:
    days: Results = found.side_by_side
    rows = [
        [
            _label(name) + " (recommended)" * (name == found.recommended),
            needs,
            _total(days[name]),
            change_cell(compare(days[name], days[NATIVE])) if name != NATIVE else "",
        ]
        for name, needs in _in_order(found, days)
    ]
    note = "In brackets is the 95% interval: where it spans zero, the change may be chance."
    if found.screened:
        note = "On the days that every option ran. These chose the best one, which flatters it."
    return Table(["Option", "Needs in the street", "Total time a day", "Change"], rows, note)


def _stored(folder: Path, run: Run) -> RunResult:
    return RunResult(folder / run.folder, read_summary(folder / run.folder))


def _marked(label: str, colour: str, places: Sequence[Place]) -> Series:
    return series(label, colour, "discs", *np.reshape([k.position_m for k in places], (-1, 2)).T)


def _jams(folder: Path, found: Assessment, days: Results) -> Section:
    own = days[NATIVE]
    jammed = [run for run in own if run.seed in found.jammed_seeds]
    runs = [_stored(folder, run) for run in jammed or own]
    network = network_of(runs[0])
    per_km = np.mean([edge_hours(run)[1] for run in runs], axis=0) / network.edge_lane_km
    worst = float(f"{np.quantile(per_km[per_km > 0], 0.9):.1g}") if per_km.any() else 1.0
    drawn = [
        lines(f"{least:g} h or more", colour, "thick", network.shapes_of(per_km >= least))
        for least, colour in ((worst / 4, "#F6D98A"), (worst / 2, DOUBTFUL), (worst, BAD))
    ]
    drawn.append(_marked("Where the queues start", INK, found.junctions))
    caption = (
        "Vehicle-hours lost a day on each km of lane, with today's signals, on "
        f"{days_of(jammed or own)}{' with a jam' * bool(jammed)}."
    )
    labels = [(each.position_m, each.name) for each in found.junctions]
    chart = street_map("delay-map", "The delay", network.edge_shapes_m, drawn, caption, labels)
    tables = [_each_day(found, own)] if found.answers else []
    return Section("jams", "Where is the time lost?", "", [chart], tables, tables_beside=True)


def _each_day(found: Assessment, own: Sequence[Run]) -> Table:
    def state(run: Run) -> str:
        if run.gridlock_time_s is not None:
            return "locks"
        return "jams" if run.seed in found.jammed_seeds else "flows"

    rows = [
        [f"{number}: {_kind(run)}", f"{run.trip_min:,.1f} min", _total([run]), state(run)]
        for number, run in enumerate(own, 1)
    ]
    note = (
        f"With today's signals. A day jams if a trip takes over {JAMMED:g} times as long as at "
        f"{LIGHT:g} times the demand, or if queues still stand when the simulation ends. "
        "The delay of an incident does not count where no other day jams."
    )
    return Table(["Day", "Average trip", "Total time", "Traffic"], rows, note)


def _kind(run: Run) -> str:
    return days_of([run]).split()[1] if run.day else "any"


def _savings(days: Results) -> Section:
    names = sorted((k for k in days if k != NATIVE), key=lambda name: total_h(days[name]))
    changes = [compare(days[name], days[NATIVE]) for name in names]
    drawn = [
        series("", GREY if name == IDEAL else GOOD, "points", k.change_percent, row, *_span(k))
        for row, (name, k) in enumerate(zip(names, changes, strict=True))
    ]
    caption = "With 95% intervals. Left of zero is better."
    title, label = "Against today's signals", "Change in total time (%)"
    short = [_label(name).removesuffix(" on the retimed plan") for name in names]
    chart = by_row("options", title, label, short, drawn, caption)
    by_kind = defaultdict(list)
    for place, run in enumerate(days[NATIVE]):
        by_kind[_kind(run)].append(place)

    def row(name: str) -> list[str]:
        runs = days[name]
        totals = (_total([runs[place] for place in places]) for places in by_kind.values())
        locks = sum(run.gridlock_time_s is not None for run in runs) if runs[0].day else "n/a"
        left = fmean(run.trips_unfinished + run.trips_discarded for run in runs)
        teleports = fmean(run.teleports for run in runs)
        return [_label(name), *totals, str(locks), f"{left:,.0f}", f"{teleports:,.0f}"]

    head = ["Total time a day", *map(str.capitalize, by_kind)]
    head += ["Days that lock", "Unfinished", "Teleports"]
    note = (
        "The last two are trips on the average day. SUMO teleports a vehicle that has stood for "
        "long, which flatters an option that locks."
    )
    table = Table(head, [row(name) for name in (NATIVE, *names)], note)
    return Section("savings", "What does each option save?", "", [chart] * bool(names), [table])


def _span(change: Difference) -> tuple[float, float]:
    return change.low_percent, change.high_percent


def _winners(folder: Path, found: Assessment, days: Results) -> list[Section]:
    """Under the recommended option or, if that is no change, under the best of the others."""
    others = [each.name for each in found.options if each.name != NATIVE]
    if not (found.answers and others):
        return []
    best = min(others, key=lambda name: (name != found.recommended, total_h(days[name])))
    own, theirs = ([_stored(folder, run) for run in days[name]] for name in (best, NATIVE))
    section = winners_of("the option", "today's signals", own, theirs)
    return [replace(section, text=f"The option here is {best}. {section.text}")]


def _gates(folder: Path, found: Assessment, days: Results) -> Iterator[Section]:
    if not (found.regions or found.weak_entries):
        return
    network, drawn = network_of(_stored(folder, days[NATIVE][0])), []
    for region, colour in zip(found.regions, _REGION_COLOURS, strict=False):
        spec = read_region(folder / region.file)
        edges = {edge for part in spec.parts.values() or [spec] for edge in part.edges}
        shapes = compress(network.edge_shapes_m, (edge in edges for edge in network.edge_ids))
        label = f"{_label(region.name)}, with {region.delay_share:.0%} of the delay"
        drawn.append(lines(label, colour, "thick", shapes))
    for lack, colour in zip(
        dict.fromkeys(k.lacks for k in found.weak_entries), (BAD, DOUBTFUL, INK), strict=False
    ):
        places = [each for each in found.weak_entries if each.lacks == lack]
        drawn.append(_marked(f"Lacks {lack}", colour, places))
    labels = [(each.position_m, each.name) for each in found.weak_entries]
    caption = "The gates are the signals on the ways into a region."
    charts = [street_map("regions", "The region", network.edge_shapes_m, drawn, caption, labels)]
    charts += [chart for region in found.regions for chart in _mfds(folder, found, region.name)]
    rows = [
        [k.name, k.id, k.lacks, f"{k.flow_vph:,.0f}", shown(k.room_veh, "{:,.0f}")]
        for k in found.weak_entries
    ]
    note = (
        "A way in lacks room if the vehicles that come during the longest red would block the "
        "signal before it. The flow is that of the busiest 20 minutes."
    )
    head = ["Way in", "Edge", "Lacks", "Vehicles an hour", "Room for vehicles"]
    yield Section("gates", "Where would the gates stand?", "", charts, [Table(head, rows, note)])


def _mfds(folder: Path, found: Assessment, region: str) -> list[Chart]:
    names = {each.name for each in found.options if each.region == region}
    if (first := next((run for run in found.runs if run.option in names), None)) is None:
        return []
    calibration = _stored(folder, first).calibration
    parts = [_mfd(f"{fit.name} of {region}", fit.points, fit.mfd) for fit in calibration.regions]
    return parts or [_mfd(region, calibration.points, calibration.mfd)]


def _mfd(region: str, points: MfdPoints, fit: MfdFit) -> Chart:
    n = np.linspace(0, max(points.accumulation_veh), 100)
    drawn = [
        series("Measured", GREY, "dots", points.accumulation_veh, points.completion_vph),
        series("Fitted", GOOD, "line", n, fit.curve.completion_vph(n)),
    ]
    labels = ("Vehicles in the region", "Trips completed (veh/h)")
    caption = fit.note or "Gating can pay where the flow falls as the region fills."
    name, title = re.sub(r"\W+", "-", f"mfd {region}"), f"What {region} can carry (its MFD)"
    return plot(name, title, labels, drawn, caption)


def _files(folder: Path, found: Assessment) -> Section:
    held = {
        RECOMMENDED_FILE: "the recommendation, for sumo-perimeter run",
        SHEET_FILE: "the retimed plan's timing sheet",
        PLAN_NAME: "that plan for SUMO",
    }
    rows = [[name, what] for name, what in held.items() if (folder / name).is_file()]
    tables = [Table(["File", "Holds"], rows)]
    return Section("files", "The files", found.cautions, tables=tables)
