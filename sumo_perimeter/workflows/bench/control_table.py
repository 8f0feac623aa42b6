"""The benchmark suite's table: every run of a controller and its rivals."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from sumo_perimeter.experiments.comparison import Difference
from sumo_perimeter.files.cells import markdown_table
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.workflows.bench.control import Standing, mean_ratio, the_towns
from sumo_perimeter.workflows.bench.page import code_version

FEWEST_FOR_A_MEAN = 3


def control_table(standings: Sequence[Standing]) -> str:
    return f"{_table(standings)}\n{_footnote(standings)}"


def _table(standings: Sequence[Standing]) -> str:
    first = standings[0].runs
    days = len({run.day for run in first}) > 1
    seeds = [f"{run.seed} {run.day}" if days else f"Seed {run.seed}" for run in first]
    against = f"{_label(first[0])} against it (95% interval)"
    head = ["Network", "Signals", *seeds, "Unfinished", "Teleports", against]
    return markdown_table(head, (row for each in standings for row in _rows(each)))


def _rows(standing: Standing) -> Iterator[list[str]]:
    own = standing.runs[0]
    level = {None: "", "native": ", signals unchanged"}.get(own.trial_level, f", {own.trial_level}")
    yield [standing.name, _label(own) + level, *_cells(standing, standing.runs), ""]
    for name, runs in standing.rivals.items():
        yield ["", f"`{name}`", *_cells(standing, runs), _change(standing.against(name))]


def _label(run: Summary) -> str:
    if run.plan == "own":
        return f"`{run.controller}`"
    return "`retimed`" if run.controller == "native" else f"`{run.controller}` on `retimed`"


def _cells(standing: Standing, runs: Sequence[Summary]) -> list[str]:
    totals = (
        f"{'over ' * (not k.complete)}{value:,.{int(value < 100)}f}"
        + "†" * (k.gridlock_time_s is not None)
        for k, value in zip(runs, standing.values(runs), strict=True)
    )
    if not (whole := [run for run in runs if run.complete]):
        return [*totals, "", ""]
    unfinished = fmean(run.trips_unfinished + run.trips_discarded for run in whole)
    return [*totals, f"{unfinished:,.0f}", f"{fmean(run.teleports for run in whole):,.0f}"]


def _change(difference: Difference) -> str:
    if math.isnan(difference.change_percent):
        return "not known"
    change = f"{difference.change_percent:+.0f}%" + " or better" * difference.bound
    if math.isfinite(difference.low_percent):
        change += f" ({max(difference.low_percent, -100):+.0f} to {difference.high_percent:+.0f})"
    return change + ", on fewer trips" * (difference.verdict == "fewer trips")


def _footnote(standings: Sequence[Standing]) -> str:
    own, towns = standings[0].runs[0], the_towns(standings)
    stamp = f"Run on {code_version()} with SUMO {own.sumo_version}."
    if len(standings) < FEWEST_FOR_A_MEAN or not (rivals := standings[0].rivals):
        return stamp
    over = "six towns" if towns else f"{len(standings)} networks"
    means = (f"**{mean_ratio(towns or standings, name):.2f}** of `{name}`" for name in rivals)
    lead = f"Over the {over}, {_label(own)} takes {' and '.join(means)}"
    return f"{lead} in the geometric mean. {stamp}"
