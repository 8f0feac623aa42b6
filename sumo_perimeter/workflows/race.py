"""The order of a trial's runs, and its verdict. A run is given up once it can no longer win."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from sumo_perimeter.model.pilot import ACTUATION_ALONE, Outcome, entrant, level_and_timing, total_h

NATIVE = "native"
SEEDS, MOST_SEEDS = 2, 4  # for the comparison, and with those that test a light level for locks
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
    field = _Field(levels, jams, run, rivals)
    while True:
        best = field.climb_levels(field.start())
        if timings:  # last, as a level that meters too much would hide what they gain
            field.try_timings(winner(levels, jams, field.results) or best, timings)
        if winner(levels, jams, field.results) is None:  # a bound on `native` may hide a gain
            field.finish_native()
        # Without another timing, only a firmer level is left, which costs more than the risk.
        if not (timings and field.strike_if_it_locks(winner(levels, jams, field.results))):
            return field.results


class _Field:
    """The entrants that have run. A method that returns a name returns the best one's."""

    def __init__(
        self,
        levels: Sequence[str],
        jams: bool,
        run: Callable[[list[Heat]], list[Outcome]],
        rivals: Sequence[str],
    ) -> None:
        self._levels, self._jams, self._run, self._rivals = levels, jams, run, rivals
        self._first = _first(levels, jams)
        self.results: Results = {}
        self._known: dict[tuple[str, int], Outcome] = {}
        self._struck: Results = {}

    def start(self) -> str:
        """A locked run is the slowest, so whichever is less likely to lock sets a limit first."""
        self.results = dict(self._struck)
        opener = self._first if self._jams else self._rivals[-1]
        self._hold([Heat(opener, seed, math.inf) for seed in range(SEEDS)])
        limits_h = [LOSES_PLAINLY * each_h for each_h in _totals(self.results[opener])]
        others = [rival for rival in self._rivals if rival != opener]
        self._hold([Heat(rival, *limit) for rival in others for limit in enumerate(limits_h)])
        if self._jams:
            return opener
        return self._challenge(_best(self._rivals, self.results), [self._first])

    def climb_levels(self, best: str) -> str:
        """On to the levels beside the best one, for as long as they are better still."""
        while untried := [
            name for name in _beside(self._levels, self._level(best)) if name not in self.results
        ]:
            best = self._challenge(best, untried)
        return best

    def try_timings(self, best: str, timings: Sequence[str]) -> None:
        """Under another timing the region may need less metering, or a lighter level not lock."""
        level = self._level(best)
        best = self._challenge(best, [entrant(level, timing) for timing in timings])
        if not (timing := level_and_timing(best)[1]):
            if not self._jams or best in self._rivals:
                return
            timing = timings[0]
        for lighter in reversed(self._levels[: self._levels.index(level)]):
            name = entrant(lighter, timing)
            if (best := self._challenge(best, [name])) != name:
                return

    def finish_native(self) -> None:
        del self.results[NATIVE]
        self._hold([Heat(NATIVE, seed, math.inf) for seed in range(SEEDS)])

    def strike_if_it_locks(self, name: str | None) -> bool:
        """Two seeds can miss a lock that strikes every other one, so a light level is tested."""
        if not self._jams or name is None or name in self._rivals:
            return False
        if _place(self._levels, name) >= _place(self._levels, self._first):
            return False
        limit_h = LOSES_PLAINLY * max(_totals(self.results[name] + self.results[self._first]))
        self._hold([Heat(name, seed, limit_h) for seed in range(SEEDS, MOST_SEEDS)])
        if all(outcome.complete for outcome in self.results[name]):
            return False
        self._struck[name] = self.results[name]
        return True

    def _level(self, name: str) -> str:
        return self._first if name in self._rivals else name

    def _hold(self, heats: list[Heat]) -> None:
        new = [heat for heat in heats if not _settles(self._known.get(heat[:2]), heat)]
        self._known |= zip((heat[:2] for heat in new), self._run(new), strict=True)
        for heat in heats:
            self.results.setdefault(heat.entrant, []).append(self._known[heat[:2]])

    def _challenge(self, best: str, entrants: Sequence[str]) -> str:
        entrants = [name for name in entrants if name not in self._struck]
        results, totals_h = self.results, _totals(self.results[best])
        slack = {name: self._slack(best, name) for name in entrants}
        # Where the best one failed on one seed only, its good seed is no bar for the others.
        self._hold([Heat(name, 0, max(totals_h) * slack[name]) for name in entrants])
        hopeful = [k for k in entrants if _beats(results[k][0], max(totals_h) * slack[k])]
        self._hold([Heat(k, 1, sum(totals_h) * slack[k] - total_h(results[k])) for k in hopeful])
        return _best([best, *hopeful], results)

    def _slack(self, best: str, name: str) -> float:
        """Times the best one's total, that another must stay under."""
        if best in self._rivals:
            return 1
        handicap = partial(_handicap, self._levels, self._jams)
        to_win = handicap(best) / handicap(name)
        if level_and_timing(name)[1]:
            return to_win
        # A level that cannot win may still lead on to one that can.
        return 1 if self._jams else max(to_win, 1)


def winner(levels: Sequence[str], jams: bool, results: Results) -> str | None:
    """The best entrant that clearly beats the native signals, and actuation where that does."""
    results = {
        name: outcomes[:SEEDS]
        for name, outcomes in results.items()
        if all(outcome.complete for outcome in outcomes[SEEDS:])
    }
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


def timing_handicap(name: str) -> float:
    """Another timing risks more than two seeds show, so it must clearly gain."""
    return 1 + BOLDNESS * bool(level_and_timing(name)[1])


def _handicap(levels: Sequence[str], jams: bool, name: str) -> float:
    """Two seeds show little of a level's risk, so the safer one wins a close race."""
    retiming = timing_handicap(name)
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
    chance = max((max(totals) - min(totals)) / native_h / 2, GAIN_WITH_LOCKS * locks(level))
    return gain >= PLAIN_GAIN or (each and gain >= chance)


def locks(outcomes: Sequence[Outcome]) -> bool:
    return sum(each.teleports for each in outcomes) > LOCKS_PER_H * sum(_totals(outcomes))


def _settles(known: Outcome | None, heat: Heat) -> bool:
    return known is not None and (known.complete or known.total_time_h >= heat.limit_h)


def _beats(outcome: Outcome, total_time_h: float) -> bool:
    return outcome.complete and outcome.total_time_h < total_time_h


def _totals(outcomes: Sequence[Outcome]) -> list[float]:
    return [outcome.total_time_h for outcome in outcomes]
