"""A study's comparison in every measure, and the same as tables for LaTeX."""

import math
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from sumo_perimeter.experiments.verdict import MODES, days_of
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.workflows.study.table import compare

MEASURES = {
    "total_time_h": "Total time (veh-h)",
    "person_time_h": "People's time (h)",
    "mean_delay_s": "Mean delay of a trip (s)",
    "region_time_h": "Time in the region (veh-h)",
    "perimeter_delay_h": "Queues at the gates, seen once a cycle (veh-h)",
    "waiting_to_enter_h": "Time waiting to enter the map (veh-h)",
    "longest_gate_wait_s": "Longest wait at a gate (s)",
    "co2_kg": "CO2 (kg)",
    "trips_unfinished": "Unfinished trips",
    "trips_discarded": "Discarded trips",
    "teleports": "Teleports",
}
_PART = re.compile(r"(mode|line)_(.*)_time_h", re.DOTALL)
_NOT_OF_A_MEASURE = ["rank", "discarded", "teleports"]
_AS_TEXT = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
)


def part_times_h(run: Summary) -> dict[str, float]:
    """By the names of their columns."""
    parts = {"mode": run.by_mode, "line": run.by_line}
    return {
        f"{kind}_{name}_time_h": totals.total_time_h
        for kind, by_name in parts.items()
        for name, totals in by_name.items()
    }


def compare_all(runs: pd.DataFrame, reference: str) -> pd.DataFrame:
    """As `table.compare`, for each `measure` that the runs have and that is not always zero."""
    whole = runs[runs["complete"]]
    known = [
        name
        for name in (*MEASURES, *filter(_PART.fullmatch, runs))
        if whole[name].notna().all() and whole[name].any()
    ]
    tables = {name: compare(runs, reference, name) for name in known or ["total_time_h"]}
    joined = pd.concat(tables, names=["measure"]).reset_index("measure").reset_index(drop=True)
    return joined.drop(columns=_NOT_OF_A_MEASURE)


def label(measure: str) -> str:
    if part := _PART.fullmatch(measure):
        whose = f"line {part[2]}" if part[1] == "line" else MODES.get(part[2], f"{part[2]}s")
        return f"Time of {whose} (h)"
    return MEASURES[measure]


def latex(measures: pd.DataFrame, runs: pd.DataFrame, scenario: str) -> str:
    """A table for each controller but the reference, at each demand and penetration."""
    lines = [r"% Needs \usepackage{booktabs}."]
    for (scale, penetration), cell in measures.groupby(["scale", "penetration"]):
        reference = cell["reference"].iloc[0]
        theirs = cell[cell["controller"] == reference].set_index("measure")["mean"]
        others = cell[cell["controller"] != reference]
        for name, own in (others if len(others) else cell).groupby("controller", sort=False):
            here = (runs["scale"] == scale) & (runs["penetration"] == penetration)
            days = days_of([*runs[here & (runs["controller"] == name)].itertuples()])
            caption = (
                f"{scenario} at {scale:g} times its demand, with {100 * penetration:g}% of the "
                f"vehicles connected: means over {days}. A change in bold is clear: its interval, "
                "of the ratio of paired totals, excludes zero."
            )
            lines += _table(caption, str(name), reference, own, theirs)
    return "\n".join(lines) + "\n"


def _table(
    caption: str, name: str, reference: str, own: pd.DataFrame, theirs: pd.Series
) -> Iterator[str]:
    yield from ("", r"\begin{table}", r"\centering", rf"\caption{{{_text(caption)}}}")
    yield from (r"\begin{tabular}{lrrrr}", r"\toprule")
    yield _row(*map(_text, ("Measure", reference, name, "Change (%)", "95% interval")))
    yield r"\midrule"
    for row in own.itertuples():
        means = (_number(each) for each in (theirs.get(row.measure, math.nan), row.mean))
        yield _row(_text(label(str(row.measure))), *means, *_change(row))
    yield from (r"\bottomrule", r"\end{tabular}", r"\end{table}")


def _change(row: Any) -> tuple[str, str]:
    if math.isnan(row.change_percent):
        return "--", "--"
    change = f"{row.change_percent:+.1f}"
    change = rf"\mathbf{{{change}}}" if row.verdict in ("better", "worse") else change
    interval = f"$[{row.low_percent:+.1f}, {row.high_percent:+.1f}]$"
    remark = " (fewer trips)" * (row.verdict == "fewer trips") + " or lower" * row.bound
    return f"${change}${remark}", "--" if math.isnan(row.low_percent) else interval


def _number(value: Any) -> str:
    return "--" if math.isnan(value) else f"{value:,.{1 + (abs(value) < 10)}f}"


def _row(*cells: str) -> str:
    return " & ".join(cells) + r" \\"


def _text(words: str) -> str:
    return words.translate(_AS_TEXT)
