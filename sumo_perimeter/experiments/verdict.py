"""Words every answer of the form "this against that", from runs in pairs.

    said = judge("mpc", "native", runs["mpc"], runs["native"])
    print(said)  # the harms, then the headline, then the caveats
    said.harms, said.headline, said.caveats, said.difference

A run is a `Summary`, or anything with the fields of `Totals`. Its `day`, `seed`,
`gridlock_time_s`, `ends_in_jam`, `by_mode` and `by_line` are used if it has them. A name in
`RIVALS` is put into words, and any other is printed as it is given, such as "the new plan".
For a table's cell there is `change_cell`, and for a pilot study's losses `pilot_harms`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from sumo_perimeter.experiments.comparison import (
    INDIFFERENCE_PERCENT,
    Difference,
    Totals,
    compare,
)
from sumo_perimeter.model.day import SAME, kind_on
from sumo_perimeter.model.pilot import Pilot
from sumo_perimeter.results.gains import RIVALS

Runs = Sequence[Any]

HARM_PERCENT = 5.0  # a loss this large is told even if it may be chance
MOST_NAMED = 3  # of the lines that lose
MODES = {
    "car": "cars",
    "bus": "buses",
    "tram": "trams",
    "bicycle": "bicycles",
    "pedestrian": "pedestrians",
}
ONE_DAY = "One day cannot tell a difference from chance."
_KINDS = {"redraw": "ordinary", "shift": "shifted", "reroute": "rerouted"}
MEASURES = {"total_time_h": "of the total time", "person_time_h": "of people's time"}


@dataclass(frozen=True)
class Judgement:
    difference: Difference
    harms: tuple[str, ...]  # who or what loses, to be read before the headline
    headline: str
    caveats: tuple[str, ...]

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(filter(None, (*self.harms, self.headline, *self.caveats)))

    def __str__(self) -> str:
        return " ".join(self.sentences)


def judge(
    name: str, rival: str, own: Runs, theirs: Runs, measure: str = "total_time_h"
) -> Judgement:
    """`own[k]` and `theirs[k]` met the same traffic. `measure` is one of MEASURES."""
    for pair in zip(own, theirs, strict=True):
        if len({run.seed for run in pair if hasattr(run, "seed")}) > 1:
            raise ValueError(f"{name} and {rival} were not run on the same days")
    name, rival = RIVALS.get(name, name), RIVALS.get(rival, rival)
    difference = compare(own, theirs, measure)
    harms = [*jam_sentences(name, own)]
    if not (difference.bound or math.isnan(difference.change_percent)):
        harms += [*_losing_days(name, own, theirs, measure), *_payers(name, own, theirs)]
        harms += _people(name, own, theirs) if difference.change_percent < 0 else ()
    headline = _headline(name, rival, own, theirs, measure, difference)
    caveats = *_locks(name, rival, own, theirs), *jam_sentences(rival, theirs), *_reach(own)
    return Judgement(difference, tuple(harms), headline, caveats)


def change_cell(difference: Difference) -> str:
    """Such as "-12% (-18% to -5%)"."""
    if math.isnan(difference.change_percent):
        return "stopped early" if difference.verdict == "cut short" else "not known"
    text = _signed(difference.change_percent) + " or better" * difference.bound
    if math.isfinite(difference.low_percent):
        text += f" ({_interval(difference)})"
    return text + ", on fewer trips" * (difference.verdict == "fewer trips")


def pilot_harms(pilot: Pilot | None) -> list[str]:
    """The days on which what the pilot study kept did worse than the signals' own plans."""
    if pilot is None or pilot.kept is None:
        return []
    lost, saved_h = [], {}
    kept = pilot.levels[pilot.kept]
    for seed, ours, theirs in zip(pilot.seeds, kept, pilot.native, strict=False):
        day, saved_h[seed] = (
            _a_day(kind_on(pilot.day, seed)),
            theirs.total_time_h - ours.total_time_h,
        )
        percent = -100 * saved_h[seed] / (theirs.total_time_h or math.nan)
        if theirs.complete and percent >= HARM_PERCENT:
            lost.append(f"{'over ' * (not ours.complete)}{percent:.0f}% on {day}")
    if not lost:
        return []
    best, said = max(saved_h, key=saved_h.__getitem__), f"lost {listed(lost)}"
    if 0 < sum(saved_h.values()) <= saved_h[best]:
        said += f", and owed its whole gain to {_a_day(kind_on(pilot.day, best))}"
    return [f"In its pilot study, {pilot.controller} {said}."]


def part_difference(own: Runs, theirs: Runs, field: str, part: str) -> Difference:
    """Of the time of one mode or line. `field` is by_mode or by_line."""
    ours, others = (
        [Totals(getattr(getattr(k, field).get(part), "total_time_h", 0), k.complete) for k in runs]
        for runs in (own, theirs)
    )
    return compare(ours, others)


def parts_of(runs: Runs, field: str) -> list[str]:
    return list(dict.fromkeys(part for run in runs for part in getattr(run, field, None) or ()))


def hours(value_h: float) -> str:
    return f"{value_h:,.{int(abs(value_h) < 99.95)}f} h"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def days_of(runs: Runs) -> str:
    """Such as "6 mixed days"."""
    kinds, count = {getattr(run, "day", None) for run in runs}, len(runs)
    if count == 1:
        return _a_day(kinds.pop())
    if kinds == {SAME}:
        return f"{count} runs of the usual day"
    return _days(str(count), "mixed" if len(kinds) > 1 else kinds.pop()) + "s"


def _a_day(kind: str | None) -> str:
    return "the usual day" if kind == SAME else _days("one", kind)


def _days(count: str, kind: str | None) -> str:
    return f"{count} {_KINDS.get(kind, kind)} day" if kind else f"{count} day"


def _headline(
    name: str, rival: str, own: Runs, theirs: Runs, measure: str, difference: Difference
) -> str:
    days, change = days_of(own), difference.change_percent
    if math.isnan(change):
        why = "there was no time to compare"
        for who, runs in ((rival, theirs), (name, own)):
            if stopped := sum(not run.complete for run in runs):
                why = f"the run with {who} stopped early{_on(stopped, runs)}"
        return f"On {days}, {name} cannot be set against {rival}: {why}."
    ours_h, theirs_h = (fmean(getattr(run, measure) for run in runs) for runs in (own, theirs))
    a_day, bound = " a day" * (len(own) > 1), difference.bound
    totals = f"{hours(ours_h)} against {'over ' * bound}{hours(theirs_h)}{a_day}"
    interval, whose = "", f" {MEASURES[measure]}" * (measure != "total_time_h")
    if math.isfinite(difference.low_percent):
        interval = f"95% interval {_interval(difference)}"
    if difference.verdict == "fewer trips":
        left, their_left = (fmean(map(_unserved, runs)) for runs in (own, theirs))
        return (
            f"On {days}, {name} showed no gain over {rival}: it took {totals}{whose}, but left "
            f"{left:,.0f} trips unfinished against {their_left:,.0f}."
        )
    is_slight = abs(change) < INDIFFERENCE_PERCENT
    if difference.verdict == "unclear" and (len(own) > 1 or is_slight):
        figures = "; ".join(filter(None, [_signed(change) + " or better" * bound, interval]))
        return (
            f"On {days}, there is no clear difference between {name} and {rival}: "
            f"{totals}{whose} ({figures})."
        )
    if interval:  # both its ends are savings, or both losses
        ends = sorted(map(abs, (difference.low_percent, difference.high_percent)))
        interval = f" (95% interval {_percent(ends[0])} to {_percent(ends[1])})"
    return (
        f"On {days}, against {rival}, {name} {'saved' if change < 0 else 'lost'} "
        f"{'at least ' * bound}{_percent(abs(change))} {MEASURES[measure]}{interval}, "
        f"or {hours(abs(ours_h - theirs_h))}{a_day}: {totals.removesuffix(a_day)}."
    )


def jam_sentences(name: str, runs: Runs) -> Iterator[str]:
    if jammed := [run for run in runs if run.complete and getattr(run, "ends_in_jam", False)]:
        left = fmean(run.trips_unfinished for run in jammed)
        yield (
            f"With {name}, the run ended in a jam{_on(len(jammed), runs)}: its total leaves out "
            f"the time that {left:,.0f} unfinished trips would still have taken."
        )


def _locks(name: str, rival: str, own: Runs, theirs: Runs) -> Iterator[str]:
    said = []
    for who, runs in ((name, own), (rival, theirs)):
        # A table's row has NaN for none.
        times_s = [getattr(run, "gridlock_time_s", None) for run in runs]
        if locked := [s for s in times_s if s is not None and math.isfinite(s)]:
            when = _on(len(locked), runs) or f" at {locked[0]:,.0f} s"
            said.append(f"with {who}{when}")
    if said:
        yield f"Traffic locked {', and '.join(said)}."


def _reach(runs: Runs) -> Iterator[str]:
    if len(runs) == 1:
        yield ONE_DAY
    elif all(getattr(run, "day", None) == SAME for run in runs):
        yield "These runs replay one day's trips, so the interval says nothing of other days."


def _losing_days(name: str, own: Runs, theirs: Runs, measure: str) -> Iterator[str]:
    by_kind = defaultdict(list)
    for pair in zip(own, theirs, strict=True):
        by_kind[getattr(pair[0], "day", None)].append(pair)
    lost = []
    for pairs in by_kind.values() if len(by_kind) > 1 else ():
        ours, others = zip(*pairs, strict=True)
        if (change := compare(ours, others, measure).change_percent) >= HARM_PERCENT:
            lost.append(f"{change:.0f}% on {days_of(ours)}")
    if lost:
        yield f"With {name}, the total rose by {listed(lost)}."


def _people(name: str, own: Runs, theirs: Runs) -> Iterator[str]:
    """Many cars can gain at the cost of a few full buses."""
    if all(getattr(run, "person_time_h", None) for run in (*own, *theirs)):
        change = compare(own, theirs, "person_time_h").change_percent
        if change >= INDIFFERENCE_PERCENT:
            yield f"With {name}, people's time rose by {_percent(change)}."


def _payers(name: str, own: Runs, theirs: Runs) -> Iterator[str]:
    modes = _losses(own, theirs, "by_mode") if len(parts_of(own, "by_mode")) > 1 else {}
    lines = _losses(own, theirs, "by_line")
    said = [f"{MODES.get(mode, mode)} took {loss}" for mode, loss in modes.items()]
    said += [f"line {line} took {loss}" for line, loss in lines.items()][:MOST_NAMED]
    if (more := len(lines) - MOST_NAMED) > 0:
        said.append(f"{more} more of the {len(parts_of(own, 'by_line'))} lines lost too")
    if said:
        yield f"With {name}, {listed(said)}."


def _losses(own: Runs, theirs: Runs, field: str) -> dict[str, str]:
    """The greatest first."""
    changes = {part: part_difference(own, theirs, field, part) for part in parts_of(own, field)}
    lost = [
        (part, each)
        for part, each in changes.items()
        if each.change_percent
        >= (INDIFFERENCE_PERCENT if each.verdict == "worse" else HARM_PERCENT)
    ]
    return {
        part: f"{each.change_percent:.0f}% longer"
        + " (within chance)" * (each.pairs > 1 and each.verdict != "worse")
        for part, each in sorted(lost, key=lambda item: -item[1].change_percent)
    }


def _unserved(run: Any) -> int:
    return run.trips_unfinished + run.trips_discarded


def _on(count: int, runs: Runs) -> str:
    return f" on {count} of the {len(runs)} days" * (len(runs) > 1)


def _percent(percent: float, sign: str = "") -> str:
    digits = int(abs(percent) < 9.95)
    return f"{round(percent, digits) + 0.0:{sign},.{digits}f}%"  # the sum has no negative zero


def _signed(percent: float) -> str:
    return _percent(percent, "+")


def _interval(difference: Difference) -> str:
    return f"{_signed(difference.low_percent)} to {_signed(difference.high_percent)}"
