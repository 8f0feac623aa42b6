"""Searches ranges of settings on a fixed budget of runs, whatever a run is.

On the first seed it tries the current settings and a Latin hypercube, then a second hypercube
round the best so far. The best few then run on the other seeds.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from scipy.stats.qmc import LatinHypercube

from sumo_perimeter.basics.options import Options

FIRST_SEED = 100
FINAL_SHARE = 0.4  # of the budget, for the other seeds
MOST_FINALISTS = 5
NEAR_SHARE = 0.4  # of the search, for the second hypercube
NEAR_REACH = 0.2  # of each range, to either side of the best

Ranges = Mapping[str, tuple[float, float]]
Values = dict[str, Any]
Run = TypeVar("Run")


@dataclass(eq=False)
class Candidate(Generic[Run]):
    values: Values
    runs: list[Run] = field(default_factory=list)


def search(
    current: Options,
    ranges: Ranges,
    budget: int,
    seeds: Sequence[int],
    run: Callable[[str, list[tuple[Values, int]]], Sequence[Run]],
    standing: Callable[[list[Run]], Any],
) -> tuple[list[Candidate[Run]], Candidate[Run]]:
    """Every candidate, and the one of the lowest standing. A tie goes to the current settings.

    `run` is given a stage's title, and the settings and seed of each of its runs.
    """

    def hold(title: str, entrants: list[Candidate[Run]], on: Sequence[int]) -> None:
        if trials := [(candidate, seed) for seed in on for candidate in entrants]:
            results = run(title, [(candidate.values, seed) for candidate, seed in trials])
            for (candidate, _), result in zip(trials, results, strict=True):
                candidate.runs.append(result)

    def best(among: list[Candidate[Run]]) -> list[Candidate[Run]]:
        return sorted(among, key=lambda candidate: standing(candidate.runs))

    later_seeds = len(seeds) - 1
    finalists = min(max(int(FINAL_SHARE * budget / max(later_seeds, 1)), 2), MOST_FINALISTS)
    searched = budget - finalists * later_seeds
    near = int(NEAR_SHARE * searched)
    candidates = [Candidate[Run]({name: getattr(current, name) for name in ranges})]
    candidates += _spread(current, ranges, searched - near - 1, candidates)
    hold("Search", candidates, seeds[:1])
    nearby = _spread(current, _round_about(best(candidates)[0].values, ranges), near, candidates)
    hold("Search near the best", nearby, seeds[:1])
    final = best(candidates + nearby)[:finalists]
    hold("The best on more seeds", final, seeds[1:])
    return candidates + nearby, best(final)[0]


def _spread(
    current: Options, ranges: Ranges, count: int, tried: Sequence[Candidate[Run]]
) -> list[Candidate[Run]]:
    """Up to `count` new candidates, the same each time. Whole settings stay whole."""
    low, high = np.array(list(ranges.values())).T
    cube = LatinHypercube(len(ranges), optimization="random-cd", rng=len(tried))
    fields, fresh = type(current).model_fields, list[Candidate[Run]]()
    for point in low + (high - low) * cube.random(count) if count else ():
        values = {
            name: round(value)
            if fields[name].annotation in (int, int | None)
            else float(f"{value:.4g}")
            for name, value in zip(ranges, point.tolist(), strict=True)
        }
        if all(values != other.values for other in (*tried, *fresh)):
            fresh.append(Candidate(values))
    return fresh


def _round_about(centre: Values, ranges: Ranges) -> Ranges:
    near = {}
    for name, (low, high) in ranges.items():
        value, reach = centre[name], NEAR_REACH * (high - low)
        value = min(max(low if value is None else value, low), high)
        near[name] = (max(value - reach, low), min(value + reach, high))
    return near
