"""The interval of a ratio, and the words of an answer."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_perimeter.experiments.comparison import Totals, compare, ratio_interval
from sumo_perimeter.experiments.verdict import change_cell, judge, pilot_harms
from sumo_perimeter.model.pilot import Outcome, Pilot


def days(*totals_h, day="redraw", **more):
    kinds = day.split() * len(totals_h)
    return [
        SimpleNamespace(**Totals(h)._asdict() | {"seed": seed, "day": kinds[seed]} | more)
        for seed, h in enumerate(totals_h)
    ]


def parts(**totals_h):
    return {name: SimpleNamespace(total_time_h=h) for name, h in totals_h.items()}


@pytest.mark.parametrize("count", [3, 5, 10])
@pytest.mark.parametrize("lock_share", [0, 0.1, 0.3])
def test_the_interval_covers_the_true_ratio_of_totals_with_gridlocks(count, lock_share):
    random, shape = np.random.default_rng(100), (2, 400, count)
    locks = np.where(random.random(shape) < lock_share, random.uniform(2, 6, shape), 1)
    totals = random.lognormal(0, 0.35, shape[1:]) * random.lognormal(0, 0.05, shape) * locks
    ends = [ratio_interval(list(0.9 * a), list(b)) for a, b in zip(*totals, strict=True)]
    assert 0.93 <= np.mean([low <= 0.9 <= high for low, high in ends]) <= 0.995


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 9999), st.integers(1, 9999)), min_size=2, max_size=10))
def test_the_interval_holds_the_change_and_never_passes_all(pairs):
    found = compare(*([Totals(h) for h in each] for each in zip(*pairs, strict=True)))
    assert -100 <= found.low_percent <= found.change_percent + 1e-9 <= found.high_percent + 2e-9


def test_a_saving_has_its_per_cent_hours_rival_days_and_interval():
    said = judge("mpc", "native", days(400, 800, 1200), days(500, 1000, 1500))
    assert str(said) == (
        "On 3 ordinary days, against the signals' own plans, mpc saved 20% of the total time "
        "(95% interval 20% to 20%), or 200 h a day: 800 h against 1,000 h."
    )
    assert change_cell(said.difference) == "-20% (-20% to -20%)"


@pytest.mark.parametrize(
    ("own", "theirs", "words"),
    [
        (days(80, 110, 95), days(100, 100, 100), "no clear difference between mpc and pid: 95.0"),
        (days(48.04), days(47.96), "no clear difference"),
        (days(988), days(4958), "saved 80% of the total time, or 3,970 h: 988 h against 4,958 h."),
        (days(988), days(4958), "One day cannot tell"),
        (days(120), days(100), "lost 20%"),
        (days(90, person_time_h=208), days(100, person_time_h=200), "people's time rose by 4.0%"),
        (days(95, 95.1, day="same"), days(100, 100, day="same"), "says nothing of other days"),
        (days(50, complete=False), days(100), "the run with mpc stopped early"),
        (days(500), days(100, complete=False), "the run with pid stopped early"),
        (days(50), days(100, complete=False), "saved at least 50%"),
        (days(50, trips_unfinished=70), days(100), "no gain over pid"),
        (days(5, 6), days(9, 9, gridlock_time_s=60), "locked with pid on 2 of the 2 days"),
    ],
)
def test_the_words(own, theirs, words):
    assert words in str(judge("mpc", "pid", own, theirs))


def test_harm_comes_first():
    ours = {"by_mode": parts(car=70, pedestrian=12), "by_line": parts(A=1.11, B=0.9)}
    theirs = {"by_mode": parts(car=90, pedestrian=10), "by_line": parts(A=1, B=1)}
    jam = {"ends_in_jam": True, "trips_unfinished": 40}
    own = days(50, 112, day="light heavy", **ours, **jam)
    said = judge("mpc", "pid", own, days(100, 100, trips_unfinished=40, **theirs))
    assert said.sentences[:4] == (
        "With mpc, the run ended in a jam on 2 of the 2 days: its total leaves out the time that "
        "40 unfinished trips would still have taken.",
        "With mpc, the total rose by 12% on one heavy day.",
        "With mpc, pedestrians took 20% longer and line A took 11% longer.",
        said.headline,
    )


def test_other_days_are_never_set_side_by_side():
    with pytest.raises(ValueError, match="same days"):
        judge("mpc", "pid", days(1, 2), days(1, 2)[::-1])


def test_a_pilot_study_tells_the_day_that_it_lost():
    ours, theirs = (
        [Outcome(total_time_h=h, complete=True, trips_unfinished=0, teleports=0) for h in each]
        for each in ((100, 99, 224), (400, 100, 200))
    )
    plain = {"controller": "mpc", "key": "", "scale": 1, "penetration": 0.1, "day": "mixed"}
    pilot = Pilot(**plain, seeds=(1, 2, 3), native=theirs, levels={"early": ours}, kept="early")
    assert pilot_harms(pilot) == [
        "In its pilot study, mpc lost 12% on one heavy day, and owed its whole gain to one "
        "ordinary day."
    ]
    assert pilot_harms(pilot.model_copy(update={"kept": None})) == []
