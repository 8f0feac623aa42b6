"""Proposes settings within ranges, and selects among them on a fixed budget of runs.

On the first seed it tries a Latin hypercube, and then what Optuna's Parzen estimator suggests.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from sumo_perimeter.basics.options import Options
from sumo_perimeter.experiments.selection import Record, Result, challengers_within, select

FIRST_SEED = 100
SUGGESTED_SHARE = 0.4  # of the challengers
AT_ONCE = 2  # suggestions. It is fixed, so that the result is the same on any number of cores

Ranges = Mapping[str, tuple[float, float]]
Values = dict[str, Any]
Evaluate = Callable[[list[tuple[Values, int, float]]], Sequence[Result]]  # as for `select`


def search(
    starts: Sequence[Values],
    ranges: Ranges,
    whole: Collection[str],
    budget: int,
    seeds: Sequence[int],
    run: Evaluate[Result],
    cap: float = math.inf,
) -> list[Record[Values, Result]]:
    """The best first. The first start is the incumbent; `whole` names the ranges of integers."""
    count = 1 + challengers_within(budget, len(seeds))
    tried = list(starts[:count])

    def add(proposals: Sequence[Values]) -> None:
        for each in proposals:
            short = {k: round(x) if k in whole else float(f"{x:.4g}") for k, x in each.items()}
            tried.extend([short] * (short not in tried))

    spare = count - len(tried)
    suggested = min(math.floor(SUGGESTED_SHARE * (count - 1)), spare)
    add(_spread(ranges, spare - suggested))
    for made in range(0, suggested, AT_ONCE):
        ranked = [each.candidate for each in select(tried, seeds[:1], run, cap)]
        add(_suggested(ranked, ranges, min(AT_ONCE, suggested - made), seed=made))
    return select(tried, seeds, run, cap)  # the store has the runs made above


def tune_settings(
    current: Options, ranges: Ranges, budget: int, seeds: Sequence[int], run: Evaluate[Result]
) -> list[Record[Values, Result]]:
    fields = type(current).model_fields
    whole = [name for name in ranges if fields[name].annotation in (int, int | None)]
    start = {name: getattr(current, name) for name in ranges}
    return search([start], ranges, whole, budget, seeds, run)


def _spread(ranges: Ranges, count: int) -> list[Values]:
    from scipy.stats.qmc import LatinHypercube  # a second, which a stored plan need not wait for

    low, high = np.array(list(ranges.values())).T
    cube = LatinHypercube(len(ranges), optimization="random-cd", rng=1)
    points = low + (high - low) * cube.random(count) if count else []
    return [dict(zip(ranges, map(float, point), strict=True)) for point in points]


def _suggested(ranked: Sequence[Values], ranges: Ranges, count: int, seed: int) -> list[Values]:
    """The estimator asks only for an order, so a gridlock's total does it no harm."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space: dict[str, Any] = {k: optuna.distributions.FloatDistribution(*ranges[k]) for k in ranges}
    sampler = optuna.samplers.TPESampler(n_startup_trials=0, seed=seed)
    study = optuna.create_study(sampler=sampler)
    for rank, values in enumerate(ranked):
        if all(values.get(name) is not None for name in ranges):
            point = {name: float(np.clip(values[name], *ranges[name])) for name in ranges}
            study.add_trial(optuna.create_trial(params=point, distributions=space, value=rank))
    return [study.ask(space).params for _ in range(count)]
