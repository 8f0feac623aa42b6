"""The one rule of selection: successive halving (Karnin, Koren and Somekh, ICML 2013).

Every challenger runs on one seed. The best third go on to twice as many seeds, and so on.
The incumbent runs on every seed. As in irace's capping (Pérez Cáceres and others, LION 2017), a
challenger's run may be stopped early once it has lost to the incumbent's by far.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, takewhile
from typing import Generic, TypeVar

from sumo_perimeter.experiments.comparison import Run, loses_trips, standing

KEPT_SHARE = 1 / 3  # Hyperband's default

Choice = TypeVar("Choice")
Result = TypeVar("Result", bound=Run)


@dataclass(eq=False)
class Record(Generic[Choice, Result]):
    candidate: Choice
    runs: list[Result] = field(default_factory=list)  # on the first seeds


def select(
    candidates: Sequence[Choice],
    seeds: Sequence[int],
    run: Callable[[list[tuple[Choice, int, float]]], Sequence[Result]],
    cap: float = math.inf,
) -> list[Record[Choice, Result]]:
    """The best first. The first candidate is the incumbent, which wins a tie.

    `run` is given each run's candidate, seed, and the total at which it may be stopped early: `cap`
    times the incumbent's. These runs flatter the winner, so no gain may be stated from them.
    """
    incumbent, *challengers = (Record[Choice, Result](each) for each in candidates)
    incumbent.runs += run([(incumbent.candidate, seed, math.inf) for seed in seeds])
    limits_h = [limit_h(each, cap) for each in incumbent.runs]

    def rank(record: Record[Choice, Result]) -> tuple[int, tuple[float, bool, float]]:
        loses = loses_trips(record.runs, incumbent.runs[: len(record.runs)])
        return -len(record.runs), standing(record.runs, loses)

    for kept, seed_count in _rounds(len(challengers), len(seeds)):
        asked = [
            (record, place)
            for place in range(seed_count)
            for record in challengers[:kept]
            if place >= len(record.runs)
        ]
        results = run([(record.candidate, seeds[k], limits_h[k]) for record, k in asked])
        for (record, _), result in zip(asked, results, strict=True):
            record.runs.append(result)
        challengers.sort(key=rank)
    return sorted([incumbent, *challengers], key=rank)


def limit_h(leader: Run, cap: float) -> float:
    is_known = leader.complete and leader.total_time_h > 0
    return cap * leader.total_time_h if is_known else math.inf


def runs_needed(challengers: int, seeds: int) -> int:
    runs, before = seeds, 0
    for kept, seed_count in _rounds(challengers, seeds):
        runs, before = runs + kept * (seed_count - before), seed_count
    return runs


def challengers_within(budget: int, seeds: int) -> int:
    return max(takewhile(lambda size: runs_needed(size, seeds) <= budget, count()), default=0)


def _rounds(challengers: int, seeds: int) -> Iterator[tuple[int, int]]:
    """How many challengers take part in each, and on how many seeds they have run by its end."""
    for number in count():
        # A last challenger goes on in any case, so its runs can share the cores.
        seed_count = seeds if challengers == 1 else min(2**number, seeds)
        yield challengers, seed_count
        if seed_count == seeds:
            return
        challengers = math.ceil(challengers * KEPT_SHARE)
