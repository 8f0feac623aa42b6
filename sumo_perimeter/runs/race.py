"""The order of a trial's runs, and its verdict. A run is given up once it can no longer win."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sumo_perimeter.model.trial import Outcome, total_h

NATIVE = "native"
SEEDS = 2
LEAST_GAIN = 0.02  # on each seed
PLAIN_GAIN = 0.25  # in the mean: it outweighs a loss on one seed
LOSES_PLAINLY = 1.5  # times a level's total: `native` need not go on
JAM_RISK = 0.08  # where the region can lock, a lighter level must save this much more
BOLDNESS = 0.03  # where it cannot, a firmer one must


class Heat(NamedTuple):
    level: str  # or NATIVE
    seed: int  # its index
    limit_h: float


Results = dict[str, list[Outcome]]


def race(levels: Sequence[str], jams: bool, run: Callable[[list[Heat]], list[Outcome]]) -> Results:
    """`levels` go from light to firm. `jams`: the native signals lock the region at this load."""
    results: Results = {}

    def hold(heats: list[Heat]) -> None:
        for heat, outcome in zip(heats, run(heats), strict=True):
            results.setdefault(heat.level, []).append(outcome)

    def handicap(level: str) -> float:
        return 1 if jams else _handicap(levels, jams, level)

    # A locked run is the slowest, so whichever is less likely to lock goes first and sets a limit.
    first = _first(levels, jams)
    best = first if jams else NATIVE
    hold([Heat(best, seed, math.inf) for seed in range(SEEDS)])
    if jams:
        limits_h = (LOSES_PLAINLY * each_h for each_h in _totals(results[best]))
        hold([Heat(NATIVE, seed, limit_h) for seed, limit_h in enumerate(limits_h)])

    # Then on to the levels beside the best one, for as long as they are better still.
    while untried := [
        level
        for level in (
            _beside(levels, first if best == NATIVE else best) if first in results else [first]
        )
        if level not in results
    ]:
        # Where the best one failed on one seed only, its good seed is no bar for the others.
        totals_h = _totals(results[best])
        slack = {
            level: 1 if best == NATIVE else max(handicap(best) / handicap(level), 1)
            for level in untried
        }
        first_h = {level: max(totals_h) * slack[level] for level in untried}
        hold([Heat(level, 0, first_h[level]) for level in untried])
        hopeful = [level for level in untried if _beats(results[level][0], first_h[level])]
        hold(
            [
                Heat(level, 1, sum(totals_h) * slack[level] - total_h(results[level]))
                for level in hopeful
            ]
        )
        whole = [level for level in hopeful if results[level][1].complete]
        best = min([best, *whole], key=lambda level: total_h(results[level]))

    if winner(levels, jams, results) is None:  # a bound on `native` may have hidden a gain
        cut = [seed for seed, outcome in enumerate(results[NATIVE]) if not outcome.complete]
        for seed, outcome in zip(cut, run([Heat(NATIVE, s, math.inf) for s in cut]), strict=True):
            results[NATIVE][seed] = outcome
    return results


def winner(levels: Sequence[str], jams: bool, results: Results) -> str | None:
    """The best of the levels that clearly beat the native signals."""
    paying = [level for level in levels if pays(results.get(level, []), results[NATIVE])]
    return min(
        paying,
        key=lambda level: total_h(results[level]) * _handicap(levels, jams, level),
        default=None,
    )


def _handicap(levels: Sequence[str], jams: bool, level: str) -> float:
    """Two seeds show little of a level's risk, so the safer one wins a close race."""
    if jams:
        return 1 + JAM_RISK * max(levels.index(_first(levels, jams)) - levels.index(level), 0)
    return 1 + BOLDNESS * levels.index(level)


def _first(levels: Sequence[str], jams: bool) -> str:
    """The second firmest where the region locks, and else the one before it."""
    return levels[max(len(levels) - (2 if jams else 3), 0)]


def _beside(levels: Sequence[str], level: str) -> Sequence[str]:
    return levels[max(levels.index(level) - 1, 0) : levels.index(level) + 2]


def pays(level: Sequence[Outcome], native: Sequence[Outcome]) -> bool:
    """On every seed and by more than the seeds differ, or else by far."""
    if len(level) < len(native) or not all(outcome.complete for outcome in level):
        return False
    if sum(each.trips_dropped for each in level) > sum(each.trips_dropped for each in native):
        return False  # time is easily saved by keeping traffic off the map
    if not (native_h := total_h(native)):
        return False
    gain, totals = 1 - total_h(level) / native_h, _totals(native)
    each = all(_beats(ours, (1 - LEAST_GAIN) * h) for ours, h in zip(level, totals, strict=True))
    return gain >= PLAIN_GAIN or (each and gain >= (max(totals) - min(totals)) / native_h / 2)


def _beats(outcome: Outcome, total_time_h: float) -> bool:
    return outcome.complete and outcome.total_time_h < total_time_h


def _totals(outcomes: Sequence[Outcome]) -> list[float]:
    return [outcome.total_time_h for outcome in outcomes]
