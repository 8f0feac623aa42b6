"""The order of a trial's runs, and its verdict. A run is given up once it can no longer win."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from sumo_perimeter.model.trial import ACTUATION_ALONE, Outcome, entrant, level_and_timing, total_h

NATIVE = "native"
SEEDS = 2
LEAST_GAIN = 0.02  # on each seed
PLAIN_GAIN = 0.25  # in the mean: it outweighs a loss on one seed
# An entrant whose runs still lock here and there has totals that differ by chance by about a tenth.
LOCKS_PER_H, GAIN_WITH_LOCKS = 0.05, 0.1  # teleports in a vehicle-hour; in the mean
LOSES_PLAINLY = 1.5  # times a level's total: `native` need not go on
JAM_RISK = 0.08  # where the region can lock, a lighter level must save this much more
BOLDNESS = 0.03  # where it cannot, a firmer one must; and so must another timing


class Heat(NamedTuple):
    entrant: str  # or NATIVE
    seed: int  # its index
    limit_h: float


Results = dict[str, list[Outcome]]


def race(
    levels: Sequence[str],
    jams: bool,
    run: Callable[[list[Heat]], list[Outcome]],
    rivals: Sequence[str] = (NATIVE,),
    timings: Sequence[str] = (),
) -> Results:
    """`levels` go from light to firm. `jams`: the region can lock at this load.

    `rivals` need no controller. `timings` are other ways to time the signals.
    """
    results: Results = {}

    def hold(heats: list[Heat]) -> None:
        for heat, outcome in zip(heats, run(heats), strict=True):
            results.setdefault(heat.entrant, []).append(outcome)

    def slack_of(best: str, name: str) -> float:
        """Times the best one's total, that another must stay under."""
        if best in rivals:
            return 1
        ratio = _handicap(levels, jams, best) / _handicap(levels, jams, name)
        return ratio if level_and_timing(name)[1] else 1 if jams else max(ratio, 1)

    def challenge(best: str, entrants: Sequence[str]) -> str:
        totals_h = _totals(results[best])
        slack = {name: slack_of(best, name) for name in entrants}
        # Where the best one failed on one seed only, its good seed is no bar for the others.
        hold([Heat(name, 0, max(totals_h) * slack[name]) for name in entrants])
        hopeful = [k for k in entrants if _beats(results[k][0], max(totals_h) * slack[k])]
        hold([Heat(k, 1, sum(totals_h) * slack[k] - total_h(results[k])) for k in hopeful])
        return _best([best, *hopeful], results)

    # A locked run is the slowest, so whichever is less likely to lock goes first and sets a limit.
    first = _first(levels, jams)
    best = first if jams else rivals[-1]
    hold([Heat(best, seed, math.inf) for seed in range(SEEDS)])
    limits_h = list(enumerate(LOSES_PLAINLY * each_h for each_h in _totals(results[best])))
    hold([Heat(rival, *limit) for rival in rivals if rival != best for limit in limits_h])
    if not jams:
        best = challenge(_best(rivals, results), [first])

    # Then on to the levels beside the best one, for as long as they are better still.
    while untried := [
        name for name in _beside(levels, first if best in rivals else best) if name not in results
    ]:
        best = challenge(best, untried)
    if timings:  # last, as a level that meters too much would hide what they gain
        best = winner(levels, jams, results) or best
        level = first if best in rivals else best
        best = challenge(best, [entrant(level, timing) for timing in timings])
        # Under another timing the region may need less metering, or a lighter level may not lock.
        timing = level_and_timing(best)[1] or timings[0] * (jams and best not in rivals)
        for lighter in reversed(levels[: levels.index(level)] if timing else ()):
            if (best := challenge(best, [entrant(lighter, timing)])) != entrant(lighter, timing):
                break

    if winner(levels, jams, results) is None:  # a bound on `native` may have hidden a gain
        cut = [seed for seed, outcome in enumerate(results[NATIVE]) if not outcome.complete]
        for seed, outcome in zip(cut, run([Heat(NATIVE, s, math.inf) for s in cut]), strict=True):
            results[NATIVE][seed] = outcome
    return results


def winner(levels: Sequence[str], jams: bool, results: Results) -> str | None:
    """The best entrant that clearly beats the native signals, and actuation where that does."""
    paying = [name for name in in_order(levels, results) if pays(results[name], results[NATIVE])]
    if ACTUATION_ALONE in paying:
        beyond = [name for name in paying if pays(results[name], results[ACTUATION_ALONE])]
        paying = beyond or [ACTUATION_ALONE]
    return min(
        paying,
        key=lambda name: total_h(results[name]) * _handicap(levels, jams, name),
        default=None,
    )


def in_order(levels: Sequence[str], results: Results) -> list[str]:
    """The entrants beside `native`, from light to firm."""
    return sorted((name for name in results if name != NATIVE), key=partial(_place, levels))


def _best(names: Sequence[str], results: Results) -> str:
    whole = (name for name in names if all(outcome.complete for outcome in results[name]))
    return min(whole, key=lambda name: total_h(results[name]))


def _place(levels: Sequence[str], name: str) -> int:
    return -1 if name == ACTUATION_ALONE else levels.index(level_and_timing(name)[0])


def _handicap(levels: Sequence[str], jams: bool, name: str) -> float:
    """Two seeds show little of a level's risk, so the safer one wins a close race."""
    retiming = 1 + BOLDNESS * bool(level_and_timing(name)[1])
    if jams:
        lighter = max(levels.index(_first(levels, jams)) - _place(levels, name), 0)
        return retiming * (1 + JAM_RISK * lighter)
    return retiming * (1 + BOLDNESS * _place(levels, name))


def _first(levels: Sequence[str], jams: bool) -> str:
    """The second firmest where the region locks, and else the one before it."""
    return levels[max(len(levels) - (2 if jams else 3), 0)]


def _beside(levels: Sequence[str], level: str) -> Sequence[str]:
    return levels[max(levels.index(level) - 1, 0) : levels.index(level) + 2]


def pays(level: Sequence[Outcome], native: Sequence[Outcome]) -> bool:
    """On every seed and by more than chance, or else by far."""
    if len(level) < len(native) or not all(outcome.complete for outcome in level):
        return False
    if sum(each.trips_dropped for each in level) > sum(each.trips_dropped for each in native):
        return False  # time is easily saved by keeping traffic off the map
    if not (native_h := total_h(native)):
        return False
    gain, totals = 1 - total_h(level) / native_h, _totals(native)
    each = all(_beats(ours, (1 - LEAST_GAIN) * h) for ours, h in zip(level, totals, strict=True))
    locks = sum(ours.teleports for ours in level) > LOCKS_PER_H * sum(_totals(level))
    chance = max((max(totals) - min(totals)) / native_h / 2, GAIN_WITH_LOCKS * locks)
    return gain >= PLAIN_GAIN or (each and gain >= chance)


def _beats(outcome: Outcome, total_time_h: float) -> bool:
    return outcome.complete and outcome.total_time_h < total_time_h


def _totals(outcomes: Sequence[Outcome]) -> list[float]:
    return [outcome.total_time_h for outcome in outcomes]
