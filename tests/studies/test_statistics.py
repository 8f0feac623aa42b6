import math
from itertools import product
from statistics import fmean

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ttest_rel

from sumo_perimeter.experiments import comparison
from sumo_perimeter.experiments.comparison import Totals
from sumo_perimeter.workflows.study.design import DEFAULT_SEEDS
from sumo_perimeter.workflows.study.table import compare

COUNTS = ("trips_finished", "trips_unfinished", "trips_discarded", "teleports", "end_time_s")


def compared(**totals):
    """A negative total stands for a run that was cut short at that partial total."""
    rows = [
        {"controller": name, "penetration": 0.1, "scale": 1.0, "seed": seed}
        | {"total_time_h": abs(total), "complete": total > 0}
        | {"status": "finished" if total > 0 else "gridlock"}
        | dict.fromkeys(COUNTS, 0)
        for name, by_seed in totals.items()
        for seed, total in enumerate(by_seed)
    ]
    shuffled = pd.DataFrame(rows).sample(frac=1, random_state=0)
    return compare(shuffled, "native").set_index("controller")


def test_the_interval_is_that_of_a_paired_t_test_of_the_logarithms():
    native, law = [100, 200, 300, 400], [91, 188, 290, 391]
    row = compared(native=native, law=law).loc["law"]
    low, _ = ttest_rel(*([*map(math.log, k)] for k in (law, native))).confidence_interval()
    assert row.change_percent == pytest.approx(-4)
    assert row.low_percent == pytest.approx(100 * math.expm1(low))
    assert (row["rank"], row.pairs) == (1, 4)


def test_one_seed_decides_nothing():
    row = compared(native=[100], law=[50]).loc["law"]
    assert (row.change_percent, row.verdict) == (-50, "unclear")


def test_a_gridlock_never_flatters():
    table = compared(native=[100, 100], slow=[900, 900], lucky=[10, -5], stuck=[-1, -1])
    assert list(table.index) == ["native", "slow", "lucky", "stuck"]
    assert list(table.gridlocks) == [0, 0, 1, 2]
    assert table.loc["lucky", ["mean", "change_percent"]].isna().all()


def test_a_reference_that_was_cut_short_gives_only_a_bound():
    table = compared(native=[100, -300], good=[100, 100], unknown=[100, 400])
    good = table.loc["good"]
    assert good.bound and good.change_percent == -50 and math.isnan(good.low_percent)
    assert math.isnan(table.loc["unknown", "change_percent"])
    assert table.loc["unknown", "verdict"] == "unclear"


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(st.tuples(st.floats(1, 50), st.floats(100, 200), st.floats(0.5, 0.99)), min_size=2))
def test_the_bound_never_claims_more_than_the_whole_runs_show(seeds):
    law, native, _ = zip(*seeds, strict=True)
    partial = [-total * share for _, total, share in seeds]
    bound, truth = (compared(native=each, law=law).loc["law"] for each in (partial, native))
    assert truth.change_percent <= bound.change_percent


def test_the_default_days_keep_false_differences_under_one_in_twenty():
    """Of the same law, either run is as likely to be the lower. Equal steps are the worst case."""

    def share_clear(days):
        base = [Totals(100)] * days
        patterns = product([Totals(95), Totals(100 / 0.95)], repeat=days)
        return fmean(comparison.compare(own, base).verdict != "unclear" for own in patterns)

    assert 0 < share_clear(len(DEFAULT_SEEDS)) <= 0.05 < share_clear(len(DEFAULT_SEEDS) - 1)
