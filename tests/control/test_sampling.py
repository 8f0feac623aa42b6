import numpy as np
import pytest
from scipy.stats import norm

from sumo_perimeter.control.sampling import Sampler, expected, normal_scores
from tests.models import belief_of, one_gate


def belief(noise, horizon=20):
    return belief_of(one_gate(), 60, 40, [5, 9], [600, 300], [100, 50], 0, horizon, noise)


def test_one_sample_without_noise_is_the_mean():
    (sample,) = Sampler(1, seed=3).draw(belief(0), 5)
    assert (sample.n11, sample.n12) == pytest.approx((60, 40))
    assert sample.queue.tolist() == [5, 9]
    assert sample.arrivals_vph.tolist() == [[600, 300]] * 5
    assert sample.demand_vph.tolist() == [[100, 50]] * 5


def test_a_short_forecast_keeps_its_last_step():
    assert expected(belief(0, horizon=2), 4).demand_vph.tolist() == [[100, 50]] * 4


@pytest.mark.parametrize("count", [20, 50])
def test_the_accumulation_has_one_sample_in_each_stratum(count):
    totals = np.array([each.n11 + each.n12 for each in Sampler(count, 1).draw(belief(0.1), 20)])
    assert sorted(np.floor(norm.cdf(totals, 100, 10) * count)) == list(range(count))
    assert (totals.mean(), totals.std()) == pytest.approx((100, 10))


def test_nothing_is_negative_under_any_noise():
    for sample in Sampler(50, 1).draw(belief(3), 20):
        assert min(np.min(value) for value in vars(sample).values()) >= 0


def test_the_seed_fixes_the_samples():
    one, same, other = ([o.n11 for o in Sampler(20, s).draw(belief(0.1), 3)] for s in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize("persistence", [0, 0.6, 1])
def test_persistence_is_the_correlation_between_steps(persistence):
    samples = Sampler(256, 1, persistence).draw(belief(0.1), 2)
    first, second = np.transpose([sample.demand_vph[:, 0] for sample in samples])
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(persistence, abs=0.1)


@pytest.mark.filterwarnings("error")
def test_200_gates_need_more_dimensions_than_one_sobol_sequence_has():
    scores = normal_scores(20, 22 * 1602, seed=1)
    assert scores.std(axis=0) == pytest.approx(np.ones(22 * 1602))
