"""A study's table of comparisons."""

import math
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import pandas as pd

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.experiments import comparison
from sumo_perimeter.experiments.comparison import Difference

COLUMNS = """scale penetration controller reference runs gridlocks failures cut_short mean
    half_width pairs change_percent low_percent high_percent bound verdict rank discarded
    teleports"""


@dataclass(frozen=True, kw_only=True)
class Comparison(Difference):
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
    rank: int = 0
    discarded: float = 0.0  # trips, in the mean run
    teleports: float = 0.0


def compare(runs: pd.DataFrame, reference: str, measure: str = "total_time_h") -> pd.DataFrame:
    """A `Comparison` to a row, best first within each scale and penetration."""
    if measure not in runs or not (runs.empty or pd.api.types.is_numeric_dtype(runs[measure])):
        raise InputError(f"'{measure}' is not a figure of a run. Choose one such as total_time_h.")
    rows: list[Comparison] = []
    for _, cell in runs.groupby(["scale", "penetration"]):
        base = cell[cell["controller"] == reference]
        groups = (own for _, own in cell.groupby("controller", sort=False))
        judged = [_against(own, base, reference, measure) for own in groups]
        rows += [
            replace(row, rank=1 + sum(other < standing for other, _ in judged))
            for standing, row in sorted(judged, key=itemgetter(0))
        ]
    return pd.DataFrame(map(vars, rows), columns=COLUMNS.split())


def _against(
    own: pd.DataFrame, base: pd.DataFrame, reference: str, measure: str
) -> tuple[Any, Comparison]:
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
        discarded=float(own["trips_discarded"].mean()),
        teleports=float(own["teleports"].mean()),
    )
    ours, theirs = (_by_seed(each) for each in (own, base))
    pairs = [[runs[seed] for seed in sorted(ours.keys() & theirs)] for runs in (ours, theirs)]
    standing = comparison.standing([*ours.values()], comparison.loses_trips(*pairs), measure)
    if row.cut_short:
        return standing, replace(row, verdict="cut short")
    mean, half_width = comparison.mean_interval(own[measure].astype(float).tolist())
    row = replace(row, mean=mean, half_width=half_width)
    if row.controller == reference:
        return standing, replace(row, verdict="reference")
    return standing, replace(row, **vars(comparison.compare(pairs[0], pairs[1], measure)))


def _by_seed(runs: pd.DataFrame) -> dict[int, Any]:
    known = runs.fillna({"end_time_s": 0})
    return dict(zip(runs["seed"], known.itertuples(), strict=True))
