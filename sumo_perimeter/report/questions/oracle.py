"""What estimation costs in travel time: each controller of a study against its oracle."""

import math
from dataclasses import replace

from sumo_perimeter.report.comparison import Standings, change_cells, comparisons
from sumo_perimeter.report.content import Section, Table
from sumo_perimeter.report.drawing.chart import Chart, plot, series
from sumo_perimeter.results.summary import read_summary
from sumo_perimeter.workflows.study.result import StudyResult
from sumo_perimeter.workflows.study.table import Comparison

_KEYS = ("penetration", "change_percent", "low_percent", "high_percent")


def with_cost(errors: Section, study: StudyResult, standings: Standings) -> Section:
    """Adds the cost to the section on the estimates' errors."""
    costs = _costs(study, standings)
    if not costs:
        missing = (
            "For its cost in travel time, a controller and its oracle must both finish their runs: "
            "`--controllers mpc,mpc+oracle`."
        )
        return replace(errors, missing=missing)
    every = [row for rows in costs.values() for row in rows]
    table = Table(
        ["Total time", "Connected", "Against its ORACLE", "95% interval"],
        [[row.controller, f"{100 * row.penetration:g}%", *change_cells(row)] for row in every],
    )
    told = (standings.in_focus(every) or every)[-1]
    change, interval = change_cells(told)
    text = (
        f"With {100 * told.penetration:g}% connected, the total time of {told.controller} differs "
        f"from its ORACLE's by {change} (95% interval: {interval}). "
    )
    numbers = dict(errors.numbers)
    for name, rows in costs.items():
        against = [{key: getattr(row, key) for key in _KEYS} for row in rows]
        numbers[name] = numbers.get(name, {}) | {"against_oracle": against}
    return replace(
        errors,
        text=text + errors.text,
        charts=[_chart(costs, standings), *errors.charts],
        tables=[table, *errors.tables],
        numbers=numbers,
    )


def _costs(study: StudyResult, standings: Standings) -> dict[str, list[Comparison]]:
    """By penetration, for each controller that has an oracle with the same law and settings."""
    firsts, laws = study.runs.drop_duplicates("controller"), {}
    for name, path in zip(firsts["controller"], firsts["folder"], strict=True):
        settings = read_summary(study.folder / path).settings
        laws[name] = [settings.get(key) for key in ("controller", "control", "model")]
    oracle_of = {
        name: oracle
        for name in laws
        for oracle in sorted(standings.oracles)
        if name not in standings.oracles and laws[name] == laws[oracle]
    }
    costs: dict[str, list[Comparison]] = {}
    for name, oracle in oracle_of.items():
        for row in comparisons(study.runs, oracle):
            mine = (row.controller, row.scale) == (name, standings.focus[0])
            if mine and row.penetration > 0 and math.isfinite(row.change_percent):
                costs.setdefault(name, []).append(row)
    return costs


def _chart(costs: dict[str, list[Comparison]], standings: Standings) -> Chart:
    drawn = []
    ticks: dict[float, str] = {}
    for name, rows in costs.items():
        shares, *change = ([getattr(row, key) for row in rows] for key in _KEYS)
        own = {math.log(share): f"{100 * share:g}" for share in shares}
        drawn.append(series(name, standings.colours[name], "joined", list(own), *change))
        ticks |= own
    return plot(
        "estimation-cost",
        "Total time against the ORACLE",
        ("Connected vehicles (%)", "Change in total time (%)"),
        drawn,
        "Against the same controller when it is given the true state. Paired 95% intervals.",
        ticks,
    )
