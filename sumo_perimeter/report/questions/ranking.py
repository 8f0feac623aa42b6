"""Does the macroscopic plant, given the same calibration, rank the controllers as SUMO does?"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from sumo_perimeter.report.content import Section, Table, counted, shown
from sumo_perimeter.report.drawing.chart import by_row, series
from sumo_perimeter.report.drawing.style import INK, PALE

if TYPE_CHECKING:
    from sumo_perimeter.workflows.study.table import Comparison

TITLE = "Does the macroscopic plant rank the controllers as SUMO does?"
NEEDS_A_STUDY = (
    "This needs two controllers or more, on both plants: "
    "`sumo-perimeter study SCENARIO --controllers native,pid,mpc --out DIR`."
)


def answer(
    sumo: Sequence["Comparison"], macro: Sequence["Comparison"], labels: Mapping[str, str]
) -> Section:
    """Both are of the same demand, penetration and seeds."""
    in_macro = {row.controller: row for row in macro}
    both = [(row, in_macro[row.controller]) for row in sumo if row.controller in in_macro]
    if len(both) < 2:
        return Section("ranking", TITLE, missing=NEEDS_A_STUDY)
    orders = [
        (np.sign(a[0].rank - b[0].rank), np.sign(a[1].rank - b[1].rank))
        for a, b in combinations(both, 2)
    ]
    ordered = [(first, second) for first, second in orders if first]
    same = sum(bool(first == second) for first, second in ordered)
    best = [
        " and ".join(
            labels[row.controller] for row in rows if row.rank == min(r.rank for r in rows)
        )
        for rows in zip(*both, strict=True)
    ]
    text = (
        f"The macroscopic plant agrees on {same} of the {counted(len(ordered), 'pair')} of "
        f"controllers that SUMO puts in an order. The best is {best[0]} in SUMO, "
        f"and {best[1]} in the model."
    )
    if all(row.verdict in ("reference", "unclear") for row, _ in both):
        text += " On these seeds, no controller differs clearly from the reference in SUMO."
    names = [labels[row.controller] for row, _ in both]
    drawn = [
        series(plant, colour, "bars", [row.mean for row in rows], range(len(rows)))
        for plant, colour, rows in zip(
            ("SUMO", "Macroscopic plant"), (INK, PALE), zip(*both, strict=True), strict=True
        )
    ]
    caption = (
        "The model counts only the time in the region and in the gates' queues, so compare the "
        "order and not the level. A controller with a run that was cut short has no bar."
    )
    chart = by_row("ranking", "The two plants", "Mean total time (h)", names, drawn, caption)
    totals = "Total time", "Gridlocks"
    table = Table(
        ["", "Rank in SUMO", *totals, "Rank in the model", *totals],
        [
            [name, *(cell for row in pair for cell in _cells(row))]
            for name, pair in zip(names, both, strict=True)
        ],
        "On the seeds that both plants ran. Ranked by the runs cut short, then by the mean.",
    )
    numbers = {
        "pairs": len(ordered),
        "pairs_agreeing": same,
        "sumo_rank": {row.controller: row.rank for row, _ in both},
        "macro_rank": {row.controller: row.rank for _, row in both},
    }
    return Section("ranking", TITLE, text, [chart], [table], {"all": numbers})


def _cells(row: "Comparison") -> list[str]:
    return [str(row.rank), shown(row.mean, "{:,.1f} h"), f"{row.gridlocks} of {row.runs}"]
