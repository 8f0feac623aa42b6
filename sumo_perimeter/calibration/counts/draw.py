"""Drops, repeats and moves a scenario's own trips until they meet the counts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.calibration.counts.balance import balanced, rounded
from sumo_perimeter.calibration.counts.targets import Tally
from sumo_perimeter.scenario.survey import Trip

# Variances, in times the count. A vehicle often passes a little sooner or later than surveyed,
# so a place's sum over all periods is held the more firmly.
OF_A_PERIOD, OF_A_PLACE = 0.05, 0.002
MOST_REPEATS = 3  # a count that needs more also takes trips from other times
MOST_MOVED = 200  # for one count
SPREAD_S = 150  # of a trip's copies, to either side


@dataclass(frozen=True)
class Drawn:
    trip: Trip
    depart_s: float  # as planned, before any wait to be inserted
    is_own: bool = True  # the scenario has it at this time


def draw(
    free: Sequence[Drawn], fixed: Sequence[Trip], tally: Tally, scale: float, begin_s: float
) -> list[Drawn]:
    """With the `fixed` trips, they meet the counts. `scale` is the scenario's, for `free`."""
    random = np.random.default_rng(0)
    left = np.maximum(tally.counts - tally.passes(fixed).sum(axis=1), 0)
    at_hand = scale * tally.passes(each.trip for each in free).sum(axis=1)
    weighed = [(each, scale) for each in free]
    weighed += _moved(free, tally, left - MOST_REPEATS * at_hand, begin_s, random)
    weighed.sort(key=lambda pair: _likeness(pair[0], tally))
    offered, prior = [each for each, _ in weighed], np.array([weight for _, weight in weighed])

    passes, by_place = tally.passes(each.trip for each in offered), tally.by_place()
    passes = sparse.vstack([passes, by_place @ passes], format="csr")
    counts = np.concatenate([left, by_place @ left])
    firmness = np.repeat([OF_A_PERIOD, OF_A_PLACE], [len(left), len(tally.places)])
    problem = passes, counts, firmness * np.maximum(counts, 1)
    drawn = []
    for each, times in zip(offered, rounded(*problem, balanced(*problem, prior)), strict=True):
        drawn += [each] * min(times, 1)
        for shift_s in (
            random.uniform(*_leeway_s(each, tally, begin_s), times - 1) if times > 1 else ()
        ):
            drawn.append(Drawn(each.trip, each.depart_s + shift_s, False))
    return sorted(drawn, key=lambda each: each.depart_s)


def _moved(
    free: Sequence[Drawn], tally: Tally, lacking: Array, begin_s: float, random: np.random.Generator
) -> Iterator[tuple[Drawn, float]]:
    """Trips of other times, with weights, that pass where too few do. Shape: (count,)."""
    passing = defaultdict(list)
    for each in free if lacking.max() > 0 else ():
        for place, time_s in tally.passages(each.trip):
            if time_s < math.inf:
                passing[place].append((each.trip, time_s))
    for (target, place), vehicles in zip(tally.rows, lacking.tolist(), strict=True):
        if vehicles <= 0 or not (known := passing[place]):
            continue
        count = min(math.ceil(vehicles), MOST_MOVED)
        shares = (np.arange(count) + random.random(count)) / count
        for choice, share in zip(random.integers(len(known), size=count), shares, strict=True):
            trip, passed_s = known[choice]
            to_s = target.begin_s + share * (target.end_s - target.begin_s)
            from_s = trip.times_s[0] if target.is_total else passed_s
            shift_s = max(to_s - from_s, begin_s - trip.times_s[0])
            moved = replace(trip, times_s=[time_s + shift_s for time_s in trip.times_s])
            yield Drawn(moved, moved.times_s[0], False), vehicles / count / MOST_REPEATS


def _likeness(each: Drawn, tally: Tally) -> tuple[list[str], list[str], str, float]:
    places = [place for place, _ in tally.passages(each.trip)]
    return places, each.trip.edges, each.trip.vehicle_type, each.depart_s


def _leeway_s(each: Drawn, tally: Tally, begin_s: float) -> tuple[float, float]:
    """How much sooner and later it may depart, and still count in the same periods."""
    sooner_s, later_s = min(SPREAD_S, each.depart_s - begin_s), float(SPREAD_S)
    for _, passed_s in tally.passages(each.trip):
        if target := tally.target_at(passed_s):
            time_s = each.depart_s if target.is_total else passed_s
            sooner_s = min(sooner_s, time_s - target.begin_s)
            later_s = min(later_s, target.end_s - time_s)
    return -max(sooner_s, 0), max(later_s, 0)
