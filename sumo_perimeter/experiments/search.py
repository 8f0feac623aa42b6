"""Proposes settings within ranges, and selects among them on a fixed budget of runs.

On the first seed it tries a Latin hypercube, and then a second one round the best so far.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats.qmc import LatinHypercube

from sumo_perimeter.basics.options import Options
from sumo_perimeter.experiments.selection import Record, Result, challengers_within, select

FIRST_SEED = 100
NEAR_SHARE = 0.4  # of the challengers, for the second hypercube
NEAR_REACH = 0.2  # of each range, to either side of the best

Ranges = Mapping[str, tuple[float, float]]
Values = dict[str, Any]


def search(
    current: Options,
    ranges: Ranges,
    budget: int,
    seeds: Sequence[int],
    run: Callable[[list[tuple[Values, int, float]]], Sequence[Result]],
) -> tuple[list[Record[Values, Result]], Record[Values, Result]]:
    """Every candidate from the current settings on, and the best. `run` is as for `select`."""
    challengers = challengers_within(budget, len(seeds))
    near = math.floor(NEAR_SHARE * challengers)
    tried = [{name: getattr(current, name) for name in ranges}]
    tried += _spread(current, ranges, challengers - near, tried)
    leader = select(tried, seeds[:1], run)[0].candidate
    tried += _spread(current, _round_about(leader, ranges), near, tried)
    ranked = select(tried, seeds, run)  # the store has the runs made above
    return sorted(ranked, key=lambda each: tried.index(each.candidate)), ranked[0]


def _spread(current: Options, ranges: Ranges, count: int, tried: Sequence[Values]) -> list[Values]:
    """Up to `count` new candidates, the same each time. Whole settings stay whole."""
    low, high = np.array(list(ranges.values())).T
    cube = LatinHypercube(len(ranges), optimization="random-cd", rng=len(tried))
    fields, fresh = type(current).model_fields, list[Values]()
    for point in low + (high - low) * cube.random(count) if count else ():
        values = {
            name: round(value)
            if fields[name].annotation in (int, int | None)
            else float(f"{value:.4g}")
            for name, value in zip(ranges, point.tolist(), strict=True)
        }
        if values not in (*tried, *fresh):
            fresh.append(values)
    return fresh


def _round_about(centre: Values, ranges: Ranges) -> Ranges:
    near = {}
    for name, (low, high) in ranges.items():
        value, reach = centre[name], NEAR_REACH * (high - low)
        value = min(max(low if value is None else value, low), high)
        near[name] = (max(value - reach, low), min(value + reach, high))
    return near
