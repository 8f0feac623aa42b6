"""Comparison and selection, on totals given by hand."""

import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_perimeter.experiments.comparison import Totals, compare, standing
from sumo_perimeter.experiments.selection import challengers_within, runs_needed, select


def runs(*hours, **counts):
    return [Totals(each, trips_finished=1000, **counts) for each in hours]


def selected(totals, cap=math.inf):
    """The names with their numbers of seeds, best first, and the hours that were simulated."""
    spent = []

    def run(wanted):
        ended = [(totals[name][seed], limit_h) for name, seed, limit_h in wanted]
        spent.extend(min(each.total_time_h, limit_h) for each, limit_h in ended)
        return [k if k.total_time_h <= limit else Totals(limit, False) for k, limit in ended]

    ranked = select([*totals], range(len(next(iter(totals.values())))), run, cap)
    return [(each.candidate, len(each.runs)) for each in ranked], spent


@pytest.mark.parametrize(
    ("own", "baseline", "beats"),
    [
        ((95, 96), (100, 100), True),
        ((99, 99), (100, 100), False),  # too little
        ((85, 103), (100, 100), False),  # a mean of 6, with a standard error of 9
        ((214, 207, 213), (469, 271, 278), True),  # though its interval holds zero
        ((400, 380), (1000, 300), False),
    ],
)
def test_a_saving_must_exceed_its_standard_error(own, baseline, beats):
    assert compare(runs(*own), runs(*baseline)).beats_baseline == beats


@pytest.mark.parametrize("count", ["trips_unfinished", "trips_discarded"])
def test_nothing_wins_by_stranding_or_dropping_traffic(count):
    honest, cheat = runs(100, 101), runs(50, 51, **{count: 6})
    assert compare(cheat, honest).verdict == "fewer trips"
    assert not compare(cheat, honest).beats_baseline
    assert compare(runs(50, 51, **{count: 5}), honest).verdict == "better"
    totals = {"own": honest, "cheat": cheat, "fair": runs(90, 90)}
    assert [name for name, _ in selected(totals)[0]] == ["fair", "own", "cheat"]


def test_a_lucky_first_seed_does_not_choose():
    totals = {"own": runs(400, 400, 400, 400), "lucky": runs(170, 600, 190, 600)}
    totals |= {"steady": runs(260, 180, 200, 210), "a": runs(*[500] * 4), "b": runs(*[600] * 4)}
    assert selected(totals)[0] == [("steady", 4), ("own", 4), ("lucky", 2), ("a", 1), ("b", 1)]


def test_the_incumbent_wins_a_tie_and_caps_the_others():
    totals = {"own": runs(100, 300), "same": runs(100, 300), "locked": runs(9000, 9000)}
    ranked, spent_h = selected(totals, cap=2)
    assert ranked[0][0] == "own" and spent_h == [100, 300, 100, 200, 300]


def test_of_runs_that_were_cut_short_the_one_that_held_out_leads():
    slow, fast = Totals(500), Totals(1)
    early, late = Totals(2, False, end_time_s=100), Totals(9, False, end_time_s=800)
    order = [[slow, slow], [fast, late], [fast, early], [late, late]]
    assert all(standing(one, False) < standing(other, False) for one, other in pairwise(order))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(1, 7), st.integers(20, 60), st.randoms())
def test_the_budget_holds_and_one_that_is_best_on_every_seed_wins(seeds, budget, random):
    count = challengers_within(budget, seeds)
    totals = {k: runs(*(random.uniform(2, 9) for _ in range(seeds))) for k in range(count + 1)}
    totals[best := random.randint(0, count)] = runs(*[1] * seeds)
    ranked, spent_h = selected(totals)
    assert ranked[0] == (best, seeds)
    assert len(spent_h) == runs_needed(count, seeds) <= budget < runs_needed(count + 1, seeds)
