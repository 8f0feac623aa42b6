import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_perimeter.estimation.pace import LEVELS, PaceFilter
from sumo_perimeter.tracking.census import Progress

SPACING_M, CYCLE_S, OFFERED = 7.5, 60, 12.0


def cycle(pace, places=None):
    """One queuing vehicle moves up by this many places, or there is none."""
    queuing = np.array([places is not None], float)
    progress = Progress(queuing, np.zeros(1), queuing * (places or 0) * SPACING_M)
    pace.update(progress, np.array([OFFERED]), CYCLE_S)
    return float(pace.efficiency[0])


@pytest.fixture
def pace():
    return PaceFilter(np.array([1 / SPACING_M]), CYCLE_S)


def test_standing_through_two_greens_outweighs_a_long_normal_past(pace):
    assert [cycle(pace, OFFERED) for _ in range(20)][-1] == pytest.approx(1, abs=0.05)
    assert [cycle(pace, 0) for _ in range(2)][-1] < 0.3


def test_a_blockage_is_forgotten_sooner_where_vehicles_pass_undelayed(pace):
    unseen = PaceFilter(np.array([1 / SPACING_M]), CYCLE_S)
    for each in (pace, unseen):
        assert cycle(each, 0) < 0.6
    for _ in range(4):
        pace.rule_out(np.array([True]), np.array([0.7]))
        seen_now, unseen_now = cycle(pace), cycle(unseen)
    assert unseen_now < 0.75 < 0.9 < seen_now


@settings(derandomize=True, database=None, max_examples=30)
@given(st.lists(st.none() | st.floats(-5, 500), max_size=30))
def test_no_report_takes_it_outside_its_levels(moves):
    pace = PaceFilter(np.array([1 / SPACING_M]), CYCLE_S)
    assert all(0.9 * LEVELS[0] < cycle(pace, places) < 1.1 * LEVELS[-1] for places in moves)
