"""How wrong are the estimates, and what does that cost?"""

import math
from collections.abc import Sequence

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.report.checks import Assumption, Check
from sumo_perimeter.report.content import Group, Numbers, Section, mean, number_table, rms
from sumo_perimeter.report.drawing.chart import Chart, plot, series
from sumo_perimeter.report.drawing.style import GREY, PALE

TITLE = "What does estimation cost?"
Z_95 = 1.96
BAND = Assumption(
    "estimate_band",
    "The estimate knows its own error",
    "Cycles in which the true accumulation is outside the 95% band",
    0.1,
    0.25,
)

_ROWS = {
    "accumulation_rmse_veh": ("Error of the accumulation (RMS)", "{:,.1f} veh"),
    "accumulation_naive_rmse_veh": ("The same for count / penetration", "{:,.1f} veh"),
    "accumulation_bias_veh": ("Bias of the accumulation", "{:+,.1f} veh"),
    "coverage": ("Truth inside the 95% band", "{:.0%}"),
    "queue_rmse_veh": ("Error of one lane group's queue (RMS)", "{:,.1f} veh"),
    "queue_naive_rmse_veh": ("The same for count / penetration", "{:,.1f} veh"),
    "penetration_found": ("Share of connected vehicles, as estimated", "{:.1%}"),
    "penetration_true": ("The true share", "{:.1%}"),
}


def answer(groups: Sequence[Group], missing: str = "") -> Section:
    numbers = {group.label: _numbers(group) for group in groups}
    label, last = groups[-1].label, numbers[groups[-1].label]
    error = last["accumulation_rmse_veh"]
    text = f"Under {label}, the estimated accumulation is off by {error:,.1f} vehicles (RMS)"
    if math.isfinite(naive := last["accumulation_naive_rmse_veh"]):
        text += f", against {naive:,.1f} for the count divided by the penetration"
    text += "."
    if math.isfinite(found := last["penetration_found"]):
        text += (
            f" It was not told the share of connected vehicles, and ended on {found:.1%}, "
            f"against a true {last['penetration_true']:.1%}."
        )
    charts, checks = [_chart(groups)], [Check(BAND, label, 1 - last["coverage"])]
    if groups[-1].runs[0].oracle:
        text = "ORACLE: the controller was given the true state, so it made no error."
        charts, checks = [], []
    tables = [number_table(numbers, _ROWS)]
    return Section("estimation", TITLE, text, charts, tables, numbers, missing, checks=checks)


def _numbers(group: Group) -> Numbers:
    def queue_errors(column: str) -> Array:
        errors = group.pooled(lambda run: run.queues[column] - run.queues["queue_true"])
        return errors[:, ~group.runs[0].network.lane_group_inside]

    true, counts = group.cycles("n_true"), group.runs[0].in_sumo  # the macroscopic plant has none
    error = group.cycles("n_est") - true
    covered = abs(error) <= Z_95 * group.cycles("n_est_sd") + 1e-3
    return {
        "accumulation_rmse_veh": rms(error),
        "accumulation_naive_rmse_veh": rms(group.cycles("n_naive") - true) if counts else math.nan,
        "accumulation_bias_veh": mean(error),
        "coverage": mean(covered[true > 0].astype(float)),
        "queue_rmse_veh": rms(queue_errors("queue_est")),
        "queue_naive_rmse_veh": rms(queue_errors("queue_naive")) if counts else math.nan,
    } | _shares(group)


def _shares(group: Group) -> Numbers:
    """NaN where the estimator was told one."""
    seen = [run.cycles["penetration_est"] for run in group.runs]
    found = [
        (each[-1], run.summary.penetration)
        for each, run in zip(seen, group.runs, strict=True)
        if np.ptp(each) > 0
    ]
    estimated, true = np.mean(found, axis=0) if found else (math.nan, math.nan)
    return {"penetration_found": float(estimated), "penetration_true": float(true)}


def _chart(groups: Sequence[Group]) -> Chart:
    true = np.concatenate([group.cycles("n_true") for group in groups])
    drawn = []
    if groups[0].runs[0].in_sumo:
        naive = np.concatenate([group.cycles("n_naive") for group in groups])
        drawn.append(series("Count / penetration", PALE, "rings", true, naive))
    drawn += [
        series(group.label, group.colour, "dots", group.cycles("n_true"), group.cycles("n_est"))
        for group in groups
    ]
    drawn.append(series("Equal", GREY, "dashed", [0, true.max()], [0, true.max()]))
    return plot(
        "estimation",
        "Estimated against true accumulation",
        ("True accumulation (veh)", "Estimate (veh)"),
        drawn,
        "One point a cycle.",
    )
