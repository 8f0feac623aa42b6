"""Compares controllers seed by seed, with 95% intervals."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal

import pandas as pd
from scipy.special import stdtrit

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError

Verdict = Literal["reference", "better", "worse", "unclear", "cut short", "fewer trips"]

MORE_DISCARDS = 0.005  # of the trips: with this many more dropped, a lower total proves nothing


def mean_interval(values: Array) -> tuple[float, float]:
    """The mean and Student's 95% half-width, which is NaN for one value."""
    count = len(values)
    half = stdtrit(count - 1, 0.975) * values.std(ddof=1) / count**0.5 if count > 1 else math.nan
    return float(values.mean()), float(half)


def paired_percent(ours: Array, theirs: Array) -> tuple[float, float]:
    """The differences seed by seed, as a percentage of the reference's mean."""
    return mean_interval(100 * (ours - theirs) / theirs.mean())


@dataclass(frozen=True)
class Comparison:
    """One controller at one demand and penetration. A figure that cannot be given is NaN."""

    scale: float
    penetration: float
    controller: str
    reference: str
    runs: int
    gridlocks: int
    failures: int
    cut_short: int  # runs with only a partial total, for either cause
    mean: float = math.nan  # only if no run was cut short
    half_width: float = math.nan
    pairs: int = 0
    change_percent: float = math.nan  # of the reference's mean; below zero is better
    low_percent: float = math.nan
    high_percent: float = math.nan
    bound: bool = False  # the reference was cut short, so the true change is this or lower
    verdict: Verdict = "unclear"
    rank: int = 0
    discarded: float = 0.0  # trips, in the mean run
    teleports: float = 0.0


def compare(runs: pd.DataFrame, reference: str, measure: str = "total_time_h") -> pd.DataFrame:
    """A `Comparison` to a row, best first within each scale and penetration.

    `measure` is a column that only grows during a run, and of which less is better. A controller
    with a run that was cut short gets no mean, as the mean of its other runs would flatter it.
    """
    if measure not in runs or not (runs.empty or pd.api.types.is_numeric_dtype(runs[measure])):
        raise InputError(f"'{measure}' is not a figure of a run. Choose one such as total_time_h.")
    rows: list[Comparison] = []
    for _, cell in runs.groupby(["scale", "penetration"]):
        base = cell[cell["controller"] == reference]
        groups = (own for _, own in cell.groupby("controller", sort=False))
        rows += _ranked([_against(own, base, reference, measure) for own in groups])
    return pd.DataFrame(map(vars, rows), columns=[field.name for field in fields(Comparison)])


def _against(own: pd.DataFrame, base: pd.DataFrame, reference: str, measure: str) -> Comparison:
    first = own.iloc[0]
    row = Comparison(
        scale=first["scale"],
        penetration=first["penetration"],
        controller=first["controller"],
        reference=reference,
        runs=len(own),
        gridlocks=int((own["status"] == "gridlock").sum()),
        failures=int(own["status"].isin(["failed", "interrupted"]).sum()),
        cut_short=int((~own["complete"]).sum()),
        discarded=_mean(own, "trips_discarded"),
        teleports=_mean(own, "teleports"),
    )
    if row.cut_short:
        return replace(row, verdict="cut short")
    mean, half_width = mean_interval(own[measure].to_numpy(float))
    row = replace(row, mean=mean, half_width=half_width)
    if row.controller == reference:
        return replace(row, verdict="reference")

    pairs = own.merge(base, on="seed", suffixes=("", "_base"))
    ours, theirs = pairs[measure].to_numpy(float), pairs[f"{measure}_base"].to_numpy(float)
    if not theirs.sum() > 0:
        return row
    change, half = paired_percent(ours, theirs)
    bound = not pairs["complete_base"].all()
    if bound and change >= 0:  # the reference's partial totals prove nothing
        return replace(row, pairs=len(pairs))
    low, high = math.nan if bound else change - half, change + half
    verdict: Verdict = "better" if high < 0 else "worse" if low > 0 else "unclear"
    more_discarded = _mean(pairs, "trips_discarded") - _mean(pairs, "trips_discarded_base")
    if change < 0 and more_discarded > MORE_DISCARDS * _mean(pairs, "trips_finished_base"):
        verdict = "fewer trips"
    return replace(
        row,
        pairs=len(pairs),
        change_percent=change,
        low_percent=low,
        high_percent=high,
        bound=bound,
        verdict=verdict,
    )


def _mean(runs: pd.DataFrame, column: str) -> float:
    return float(runs[column].mean()) if column in runs else 0.0


def _ranked(rows: list[Comparison]) -> list[Comparison]:
    """By the share of runs cut short, then by the mean. One that dropped trips comes later."""

    def standing(row: Comparison) -> tuple[float, bool, float]:
        mean = math.inf if math.isnan(row.mean) else row.mean
        return row.cut_short / row.runs, row.verdict == "fewer trips", mean

    return [
        replace(row, rank=1 + sum(standing(other) < standing(row) for other in rows))
        for row in sorted(rows, key=standing)
    ]
