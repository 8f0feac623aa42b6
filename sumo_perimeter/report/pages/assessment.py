"""What the page of an assessment says."""

import base64
import math
import re
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from sumo_perimeter.basics.arrays import BoolArray
from sumo_perimeter.model.calibration import MfdFit, MfdPoints
from sumo_perimeter.network.regions.files import read_region
from sumo_perimeter.network.regions.map import draw_city
from sumo_perimeter.report.content import Group, Numbers, Report, Section, Table, counted
from sumo_perimeter.report.drawing.chart import Chart, by_row, plot, series
from sumo_perimeter.report.drawing.style import COLOURS, GREY, INK
from sumo_perimeter.report.questions import equity
from sumo_perimeter.report.recording import Recording
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.results.summary import read_summary
from sumo_perimeter.workflows.assess.jams import edge_hours
from sumo_perimeter.workflows.assess.record import (
    NATIVE,
    RECOMMENDED_FILE,
    Assessment,
    Change,
    read_assessment,
)

BLUE = COLOURS["mpc"]
_FIGURES = ("total_time_h", "trips_unfinished", "trips_discarded", "teleports")
NOTICED_S = 5.0  # more delay for a trip


def assessment_report(folder: Path) -> Report:
    found = read_assessment(folder)
    finished = found.recommended is not None
    return Report(
        kind="assessment",
        title=f"Should {found.scenario} gate? · {found.scale:g} times its demand · "
        f"{100 * found.penetration:g}% connected",
        verdict=found.verdict,
        flags=[],
        about=found.model_dump(include={"scenario", "scale", "penetration"}),
        tables=[_options_table(found)] * finished,
        results=[_jams(folder, found), _gains(found), *_who_pays(folder, found)]
        if finished
        else [],
        notes=[f"To run the recommendation: sumo-perimeter run {RECOMMENDED_FILE}"] * finished,
    )


def _options_table(found: Assessment) -> Table:
    seeds = {run.seed for run in found.runs if run.stage == "screen"}
    chose = [run for run in found.runs if run.scale == found.scale and run.seed in seeds]

    def row(name: str, change: str) -> list[str]:
        runs = [run for run in chose if run.option == name]
        hours, *counts = (fmean(getattr(run, key) for run in runs) for key in _FIGURES)
        needs = next(each.needs for each in found.options if each.name == name)
        return [
            name,
            needs,
            str(len(runs)),
            f"{hours:,.1f} h",
            change,
            *(f"{n:,.0f}" for n in counts),
        ]

    rows = [row(NATIVE, ""), *(row(k.option, f"{k.percent:+.1f}%") for k in found.screened)]
    head = [
        "Option",
        "Needs in the street",
        "Seeds",
        "Total time",
        "Change",
        "Unfinished",
        "Discarded",
        "Teleports",
    ]
    note = "These runs chose the best option, which flatters it. Changes are paired by seed."
    return Table(head, rows, note)


def _stored(folder: Path) -> RunResult:
    return RunResult(folder, read_summary(folder))


def _jams(folder: Path, found: Assessment) -> Section:
    surveys = sorted(
        (run for run in found.runs if run.stage == "survey"), key=lambda run: run.scale
    )
    run = _stored(folder / next(each.folder for each in surveys if each.scale == found.scale))
    edges = run.network["edges"]
    regions: dict[str, BoolArray] = {}
    for each in found.regions:
        spec = read_region(folder / each.file)
        parts = {f"{name} of {each.name}": part for name, part in spec.parts.items()}
        for name, part in (parts or {each.name: spec}).items():
            regions[name] = np.isin(edges["id"], part.edges)
    shapes_m = [np.array(shape) for shape in edges["shape_m"]]
    picture = draw_city(shapes_m, edge_hours(run)[1], regions)
    scales = [each.scale for each in surveys]
    minutes = [60 * each.total_time_h / max(each.trips, 1) for each in surveys]
    slowing = plot(
        "breakdown",
        "A trip's time under the city's own plan",
        ("Scale of the demand", "Minutes a trip"),
        [series("", INK, "joined", scales, minutes)],
        "One seed. An unfinished trip counts up to the end of the run.",
        {scale: f"{scale:g}" for scale in scales},
    )
    shares = " and ".join(f"{each.delay_share:.0%} is in {each.name}" for each in found.regions)
    charts = [slowing, *(chart for k in found.regions for chart in _mfds(folder, found, k.name))]
    return Section(
        "jams",
        "Where does it jam?",
        f"Of the delay on the streets, {shares}." if shares else "",
        charts,
        picture=base64.b64encode(picture).decode(),
    )


def _mfds(folder: Path, found: Assessment, region: str) -> list[Chart]:
    option = next(each.name for each in found.options if each.region == region)
    first = next(run for run in found.runs if run.option == option)
    calibration = _stored(folder / first.folder).calibration
    parts = [_mfd(f"{fit.name} of {region}", fit.points, fit.mfd) for fit in calibration.regions]
    return parts or [_mfd(region, calibration.points, calibration.mfd)]


def _mfd(region: str, points: MfdPoints, fit: MfdFit) -> Chart:
    n = np.linspace(0, max(points.accumulation_veh), 100)
    drawn = [
        series("Measured", GREY, "dots", points.accumulation_veh, points.completion_vph),
        series("Fitted", BLUE, "line", n, fit.curve.completion_vph(n)),
    ]
    labels = ("Accumulation (veh)", "Completion (veh/h)")
    caption = fit.note or "Gating can pay where the flow falls as the region fills."
    return plot(
        re.sub(r"\W+", "-", f"mfd {region}"), f"The MFD of {region}", labels, drawn, caption
    )


def _gains(found: Assessment) -> Section:
    rows = [re.sub(r"^mpc at | gating of| with| the", "", each.option) for each in found.screened]
    bars = series("", BLUE, "bars", [each.percent for each in found.screened], range(len(rows)))
    label = "Change in total time (%)"
    title = "Each option against the city's own plan"
    charts = [by_row("options", title, label, rows, [bars], "Left of zero is better.")]
    if confirmed := sorted(found.confirmed, key=lambda each: each.scale):
        percent, half = np.array([(each.percent, _half(each)) for each in confirmed]).T
        scales = [each.scale for each in confirmed]
        low, high = np.maximum(percent - half, -100), percent + half
        drawn = series(confirmed[0].option, BLUE, "joined", scales, percent, low, high)
        seeds = ", ".join(f"{counted(each.seeds, 'seed')} at {each.scale:g}" for each in confirmed)
        caption = f"With 95% intervals, on seeds that did not choose it: {seeds}."
        ticks, labels = {scale: f"{scale:g}" for scale in scales}, ("Scale of the demand", label)
        charts.append(plot("demand", "The gain against demand", labels, [drawn], caption, ticks))
    return Section("gains", "What would it gain?", charts=charts)


def _half(change: Change) -> float:
    return math.nan if change.half_width is None else change.half_width


def _who_pays(folder: Path, found: Assessment) -> list[Section]:
    """Trips are sorted by the recommended option's region and gates, under both plans."""
    if found.recommended == NATIVE:
        return []
    native, chosen = (
        tuple(
            Recording(folder / run.folder)
            for run in found.runs
            if (run.option, run.stage) == (name, "confirm")
        )
        for name in (NATIVE, found.recommended)
    )
    for before, after in zip(native, chosen, strict=True):
        before.sort_trips_as(after)
    section = equity.answer(
        [Group(NATIVE, INK, native), Group(found.recommended or "", BLUE, chosen)]
    )
    if len(section.numbers) < 2:
        return [section]
    return [replace(section, text=f"{_who_waits_longer(*section.numbers.values())} {section.text}")]


def _who_waits_longer(before: Numbers, after: Numbers) -> str:
    def worse(table: str) -> list[tuple[float, str]]:
        more_s = ((after[table][name] - was_s, name) for name, was_s in before[table].items())
        return sorted((each for each in more_s if each[0] >= NOTICED_S), reverse=True)

    losers = [f"{kind} trips, by {s:,.0f} s" for s, kind in worse("delay_by_kind_s")]
    if gates := worse("delay_by_gate_s"):
        (most_s, worst), count = gates[0], counted(len(gates), "gate")
        losers.append(f"the trips by {count}, most of all '{worst}', by {most_s:,.0f} s")
    if not losers:
        return "No kind of trip waits longer than under the own plan, and nor do any gate's trips."
    return f"These wait longer than under the own plan: {'; '.join(losers)}."
