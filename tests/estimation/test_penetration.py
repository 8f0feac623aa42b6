"""The share of connected vehicles, from counts and queues whose true share is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from sumo_perimeter.estimation.penetration import DENSER, PenetrationFilter

SPACING_M = 7.5


def new_filter():
    return PenetrationFilter(np.array([1 / SPACING_M / (1 + DENSER)]), np.array([10.0]))


def census(time_s, entered=0, places=0, ahead=None, halted_s=0):
    """Of one lane group. `ahead` connected vehicles stand in the `places` before its last one."""
    queues = SimpleNamespace(
        on_road=np.array([0 if ahead is None else ahead + 1]),
        tail_m=np.array([np.nan if ahead is None else places * SPACING_M]),
        tail_age_s=np.array([float(halted_s)]),
    )
    streets = SimpleNamespace(queues=queues, entries=np.array([entered]))
    return SimpleNamespace(time_s=time_s, elapsed_s=10, streets=streets)


def test_a_pair_that_stands_for_long_tells_no_more_than_at_first():
    found, shares = new_filter(), []
    for time_s in range(0, 600, 10):
        found.update(census(time_s, places=3, ahead=1, halted_s=time_s), 0)
        shares.append(found.penetration)
    assert shares[0] > 0.1 and set(shares) == {shares[0]}


def test_entries_alone_tell_the_share_only_as_surely_as_the_day_is_known():
    found = new_filter()
    found.update(census(0, entered=5000), 100_000)
    assert found.penetration == pytest.approx(0.05, rel=0.08)  # the first guess still pulls
    assert 0.2 < found.doubt < 0.3  # a day's s.d., and more for the odd ones


@pytest.mark.parametrize("share", [0.03, 0.1, 0.5])
def test_queues_correct_a_history_that_is_far_off(share):
    random, found = np.random.default_rng(1), new_filter()
    for time_s in range(0, 20_000, 10):
        seen = random.poisson(30 * share), 12, random.binomial(12, share)
        found.update(census(time_s, *seen), 10)  # a third of today's traffic
    assert abs(np.log(found.penetration / share)) < min(2 * found.doubt, np.log(3) / 3)


def test_loops_settle_the_share():
    found = new_filter()
    found.count(400, 10_000)
    found.update(census(0, entered=400), 8000)
    assert found.penetration == pytest.approx(0.04, rel=0.03) and found.doubt < 0.06
