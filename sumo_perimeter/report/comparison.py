"""A study's comparison of controllers: its verdict, table and charts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np
import pandas as pd

from sumo_perimeter.experiments.comparison import Difference
from sumo_perimeter.experiments.verdict import Judgement, days_of, hours, judge
from sumo_perimeter.model.day import SAME
from sumo_perimeter.report.content import Section, Table, marked, shown
from sumo_perimeter.report.drawing.chart import Chart, by_row, plot, series
from sumo_perimeter.report.drawing.style import colours_of
from sumo_perimeter.report.winners import Streets, winners_section
from sumo_perimeter.results.edge_times import read_edge_times
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.workflows.study.result import StudyResult
from sumo_perimeter.workflows.study.table import Comparison, compare

USUAL_PENETRATION = 0.1


@dataclass(frozen=True, eq=False)
class Standings:
    """The focus is the demand nearest to 1 and the penetration nearest to 10%."""

    study: StudyResult  # with a run or more

    @property
    def runs(self) -> pd.DataFrame:
        return self.study.runs

    @property
    def reference(self) -> str:
        return self.study.manifest.reference

    @cached_property
    def rows(self) -> list[Comparison]:
        return comparisons(self.runs, self.reference)

    @cached_property
    def focus(self) -> tuple[float, float]:
        """Scale and penetration, among those with the most controllers."""
        sizes = self.runs.groupby(["scale", "penetration"])["controller"].nunique()
        return min(
            sizes.index[sizes == sizes.max()],
            key=lambda cell: (abs(cell[0] - 1), abs(cell[1] - USUAL_PENETRATION)),
        )

    @property
    def conditions(self) -> str:
        scale, penetration = self.focus
        demand = "" if scale == 1 else f" and {scale:g} times the demand"
        return f"{100 * penetration:g}% connected{demand}"

    @property
    def days(self) -> str:
        """Which they are, for a reader."""
        days = self.runs.drop_duplicates("seed")
        kinds, seeds = [*days["day"].unique()], sorted(days["seed"])
        listed = ", ".join(map(str, seeds))
        if len(seeds) > 2 and seeds[-1] - seeds[0] < len(seeds):
            listed = f"{seeds[0]} to {seeds[-1]}"
        drawn = "the usual day's own trips" if kinds == [SAME] else "trips drawn anew for each"
        named = f"{', '.join(kinds)} (seed{'s' * (len(seeds) > 1)} {listed})"
        return f"Days: {named}, with {drawn}. The verdict is for {self.conditions}."

    @cached_property
    def oracles(self) -> set[str]:
        return set(self.runs.loc[self.runs["estimator"] == "oracle", "controller"])

    @cached_property
    def colours(self) -> dict[str, str]:
        return colours_of(self.runs["controller"])

    @cached_property
    def labels(self) -> dict[str, str]:
        return {name: marked(name, name in self.oracles) for name in self.colours}

    @property
    def best(self) -> Comparison | None:
        """At the focus. Neither the reference nor an oracle."""
        passed_over = {self.reference, *self.oracles}
        return next((r for r in self.in_focus(self.rows) if r.controller not in passed_over), None)

    def in_focus(self, rows: Sequence[Comparison]) -> list[Comparison]:
        return [row for row in rows if (row.scale, row.penetration) == self.focus]

    def runs_in_focus(self, controller: str) -> pd.DataFrame:
        runs, (scale, penetration) = self.runs, self.focus
        here = (runs["scale"] == scale) & (runs["penetration"] == penetration)
        return runs[here & (runs["controller"] == controller)].sort_values("seed")

    def results_in_focus(self, controller: str) -> list[RunResult]:
        study, places = self.study, self.runs_in_focus(controller)["folder"]
        return [RunResult(study.folder / place, study.summaries[place]) for place in places]

    def pairs(self, controller: str) -> tuple[list[RunResult], list[RunResult]]:
        """Its runs at the focus and the reference's, on the days that both have."""
        own, theirs = (
            {run.summary.seed: run for run in self.results_in_focus(name)}
            for name in (controller, self.reference)
        )
        seeds = [seed for seed in own if seed in theirs]
        return [own[seed] for seed in seeds], [theirs[seed] for seed in seeds]


def comparisons(runs: pd.DataFrame, reference: str) -> list[Comparison]:
    return [Comparison(**row) for row in compare(runs, reference).to_dict("records")]


def verdict(standings: Standings) -> Judgement:
    """Of the best challenger at the focus."""
    rows = standings.in_focus(standings.rows)
    others = [row for row in rows if row.controller != standings.reference]
    name = (standings.best or [*others, *rows][0]).controller
    own, theirs = ([run.summary for run in runs] for runs in standings.pairs(name))
    label = standings.labels[name]
    if not (others and own):
        runs = [run.summary for run in standings.results_in_focus(name)]
        total = hours(fmean(run.total_time_h for run in runs))
        over = "over " * (not all(run.complete for run in runs))
        took = f"On {days_of(runs)}, {label} took a mean of {over}{total}."
        return Judgement(Difference(), (), took, ())
    said = judge(label, standings.labels[standings.reference], own, theirs)
    count = sum(row.controller not in standings.oracles for row in others)
    among = (
        f"This is the best of {count} challengers. Any one of them may show a clear difference "
        "by chance, in one study out of twenty."
    )
    return replace(said, caveats=(*said.caveats, *[among] * (count > 1)))


def winners_of(
    name: str, rival: str, own: Sequence[RunResult], theirs: Sequence[RunResult]
) -> Section:
    """Who wins and who loses, from the folders of runs in pairs."""
    ours_h, theirs_h = (read_edge_times(*(run.folder for run in runs)) for runs in (own, theirs))
    streets = Streets.of(own[0].network["edges"], ours_h, theirs_h) if ours_h and theirs_h else None
    summaries = [[run.summary for run in runs] for runs in (own, theirs)]
    return winners_section(name, rival, summaries[0], summaries[1], streets)


def change_cells(row: Comparison) -> list[str]:
    """The change, and its interval."""
    if math.isnan(row.change_percent):
        return ["", ""]
    change = shown(row.change_percent, "{:+.1f}%") + " or lower" * row.bound
    high = shown(row.high_percent, "{:+.1f}%")
    if math.isnan(row.low_percent):
        return [change, f"below {high}" if math.isfinite(row.high_percent) else "n/a"]
    return [change, f"{shown(row.low_percent, '{:+.1f}%')} to {high}"]


def table(standings: Standings, rows: Sequence[Comparison]) -> Table:
    def total(row: Comparison) -> str:
        if row.cut_short:
            return f"{row.cut_short} cut short"
        spread = f" ± {row.half_width:,.1f}" if math.isfinite(row.half_width) else ""
        return f"{row.mean:,.1f}{spread} h"

    columns: dict[str, list[str]] = {
        "Controller": [standings.labels[row.controller] for row in rows],
        "Demand": [f"{row.scale:g}" for row in rows],
        "Connected": [f"{100 * row.penetration:g}%" for row in rows],
        "Total time": [total(row) for row in rows],
        f"Against {standings.reference}": [change_cells(row)[0] for row in rows],
        "95% interval": [change_cells(row)[1] for row in rows],
        "Gridlocks": [f"{row.gridlocks} of {row.runs}" for row in rows],
        "Teleports": [f"{row.teleports:,.0f}" for row in rows],
        "Discarded": [f"{row.discarded:,.0f}" for row in rows],
        "Failed": [str(row.failures) for row in rows],
        "Verdict": [row.verdict for row in rows],
    }
    for head, usual in (("Demand", "1"), ("Failed", "0"), ("Teleports", "0"), ("Discarded", "0")):
        if set(columns[head]) == {usual}:
            del columns[head]
    note = "Changes are paired by day, and each interval is of the ratio of the totals."
    if any(row.cut_short for row in rows):
        note += " A controller with a run that was cut short gets no mean."
    if any(row.verdict == "fewer trips" for row in rows):
        note += " “Fewer trips”: more were unfinished or discarded, so less time proves nothing."
    if any(row.bound for row in rows):
        note += " “Or lower”: the reference was cut short, so its true total is higher."
    return Table(list(columns), list(zip(*columns.values(), strict=True)), note)


def charts(standings: Standings) -> list[Chart]:
    scale, penetration = standings.focus
    by_penetration = [row for row in standings.rows if row.scale == scale]
    by_scale = [row for row in standings.rows if row.penetration == penetration]
    drawn = [
        _changes(standings),
        _seeds(standings),
        _sweep(standings, "penetration", {row: 100 * row.penetration for row in by_penetration}),
        _sweep(standings, "demand", {row: row.scale for row in by_scale}),
        _gridlocks(standings),
    ]
    return [chart for chart in drawn if chart and chart.series]


def _changes(standings: Standings) -> Chart:
    rows = [row for row in standings.in_focus(standings.rows) if math.isfinite(row.change_percent)]
    drawn = []
    for place, row in enumerate(rows):
        low = row.change_percent if row.bound else row.low_percent
        colour = standings.colours[row.controller]
        drawn.append(series("", colour, "points", row.change_percent, place, low, row.high_percent))
    return by_row(
        "comparison",
        f"Total time against {standings.reference}, {standings.conditions}",
        "Change in total time (%)",
        [standings.labels[row.controller] for row in rows],
        drawn,
        "The change in the total, paired by day, with its 95% interval. Left of zero is better."
        + " The reference was cut short, so each true change is further left."
        * any(row.bound for row in rows),
    )


def _seeds(standings: Standings) -> Chart:
    names, drawn = [row.controller for row in standings.in_focus(standings.rows)], []
    for place, name in enumerate(names):
        runs, colour = standings.runs_in_focus(name), standings.colours[name]
        whole, totals_h = runs["complete"].to_numpy(), runs["total_time_h"].to_numpy()
        drawn += [
            series("", colour, "dots", totals_h[whole], place),
            series("", colour, "rings", totals_h[~whole], place),
        ]
    return by_row(
        "seeds",
        f"Every day, {standings.conditions}",
        "Total time (h)",
        [standings.labels[name] for name in names],
        drawn,
        "A dot is a run. A ring is the partial total of a run that was cut short.",
    )


def _sweep(standings: Standings, over: str, values: Mapping[Comparison, float]) -> Chart | None:
    ticks = {math.log(value): f"{value:g}" for value in sorted(values.values()) if value > 0}
    if len(ticks) < 2:
        return None
    drawn, count = [], len(standings.colours)
    apart = 0.012 * (max(ticks) - min(ticks))  # so that no interval hides another
    for place, (name, colour) in enumerate(standings.colours.items()):
        rows = [row for row, value in values.items() if row.controller == name and value > 0]
        shift = (place - (count - 1) / 2) * apart * min(8 / count, 1)
        x = np.log([values[row] for row in rows]) + shift
        y, half = np.array([row.mean for row in rows]), np.array([row.half_width for row in rows])
        drawn.append(series(standings.labels[name], colour, "joined", x, y, y - half, y + half))
    label = "Connected vehicles (%)" if over == "penetration" else "Scale of the demand"
    caption = "Means with 95% intervals. A point is missing where a run was cut short."
    labels = (label, "Total time (h)")
    return plot(over, f"Cost against {over}", labels, drawn, caption, ticks, y_from_zero=False)


def _gridlocks(standings: Standings) -> Chart | None:
    runs = standings.runs.drop_duplicates(["controller", "folder"])
    locked = (runs["status"] == "gridlock").groupby(runs["controller"], sort=False)
    if not locked.sum().any():
        return None
    rows = [f"{standings.labels[name]}: {each.sum()} of {len(each)}" for name, each in locked]
    drawn = [
        series("", standings.colours[name], "bars", 100 * each.mean(), place)
        for place, (name, each) in enumerate(locked)
    ]
    caption = "Over every penetration and demand of the study."
    return by_row("gridlocks", "Gridlocks", "Runs with a gridlock (%)", rows, drawn, caption)
