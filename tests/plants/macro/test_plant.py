from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from sumo_perimeter.model.mfd import Mfd
from sumo_perimeter.plants.macro.case import MacroCase, RoundedMfd
from sumo_perimeter.plants.macro.noise import MacroSettings, Noise
from sumo_perimeter.plants.macro.paper_case import paper_case
from sumo_perimeter.plants.macro.plant import MacroPlant
from tests.models import IN, OUT, SIDE, generators, macro_cases, one_gate


def test_one_interval_worked_by_hand():
    """G(120) is 540 veh/h, so 9 complete: 3 inside, and 6 at the exit, whose green passes 3."""
    model = one_gate((IN, OUT, SIDE))
    case = MacroCase(
        model,
        arrivals_vph=np.array([[1200.0, 0, 240]]),
        demand_vph=np.array([[60.0, 120]]),
        outflow_share=np.array([0.0, 1, 0]),
        end_s=60,
        through_share=0.2,
        initial_n11=40,
        initial_n12=80,
        true_mfd=model.triangle.completion_vph,
    )
    plant = MacroPlant(case, MacroSettings(noise="none"))
    assert plant.observe().arrivals_vph.mean[0] == pytest.approx([1200, 360, 240])
    plant.advance(np.array([0.5, 0.1, 0.3]))
    truth, totals = plant.truth(), plant.totals
    assert truth.discharge_veh == pytest.approx([15, 3, 4])
    assert (truth.n11, truth.n12) == pytest.approx((40 + 1 + 12 - 3, 80 + 2 + 3 - 3))
    assert (totals.region_time_h, totals.perimeter_delay_h) == pytest.approx((132 / 60, 5 / 60))
    assert (plant.observe().n11, plant.observe().n12) == pytest.approx((truth.n11, truth.n12))
    assert plant.finished


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(macro_cases(), generators)
def test_vehicles_are_conserved(case, rng):
    layout = case.model.layout
    plant = MacroPlant(case, MacroSettings(noise="large"), horizon=3, penetration=0.05)
    while not plant.finished:
        belief = plant.observe()
        assert min(belief.n11, belief.n12, *belief.queue.mean, *belief.queue.sd) >= 0
        assert np.isfinite(belief.arrivals_vph.mean).all()
        plant.advance(layout.share_spare_green(rng.random(len(layout.stage_gate))))
        truth = plant.truth()
        assert min(truth.n11, truth.n12, *truth.lane_queue_veh) >= -1e-9
    trips = (
        case.arrivals_vph[:, ~layout.leaving].sum() + case.demand_vph.sum()
    ) * layout.interval_h
    counted = plant.totals.trips_finished + plant.totals.trips_unfinished
    assert counted == pytest.approx(case.initial_n11 + case.initial_n12 + trips)


def test_controllers_meet_the_same_errors_whatever_their_greens_and_horizon():
    case = paper_case(2)

    def errors(green, horizon, seed):
        plant = MacroPlant(case, MacroSettings(noise="large"), seed=seed, horizon=horizon)
        for _ in range(3):
            plant.observe()
            plant.advance(green)
        belief = plant.observe()
        return [belief.n11 / plant.truth().n11, *belief.demand_vph.mean[0]]

    native, least = case.model.layout.native_green, case.model.layout.min_green
    assert errors(native, 1, seed=1) == pytest.approx(errors(least, 20, seed=1))
    assert errors(native, 1, seed=1) != pytest.approx(errors(native, 1, seed=2))


@pytest.mark.parametrize(
    ("options", "penetration", "count_sd", "forecast_sd", "scatter"),
    [
        ({"noise": "none"}, None, 0, 0, 0),
        ({"noise": "moderate"}, None, 45, 90, 0.1),
        ({"noise": "large"}, None, 135, 270, 0.2),
        ({"noise": "large"}, 1, 0, 270, 0.2),
        ({"noise": "none"}, 0.1, 90, 0, 0),  # a binomial(900, 0.1) has an s.d. of 9
        ({"noise": "none", "measurement_sd": 0.2}, 0.1, 180, 0, 0),
    ],
)
def test_the_noise_has_its_stated_size(options, penetration, count_sd, forecast_sd, scatter):
    noise, rng = Noise.of(MacroSettings(**options), penetration), np.random.default_rng(1)
    truth = np.full(5000, 900.0)
    assert noise.measure(truth, rng).mean.std() == pytest.approx(count_sd, rel=0.05)
    assert noise.forecast(truth, rng).mean.std() == pytest.approx(forecast_sd, rel=0.05)
    assert np.ptp([noise.scatter(rng) for _ in range(500)]) == pytest.approx(2 * scatter, rel=0.05)


@pytest.mark.parametrize("w", [2.5, 0])
def test_the_true_mfd_keeps_the_capacity_and_has_no_corner(w):
    flows = RoundedMfd(Mfd.triangle(5, w, 3000))(np.arange(0, 6000, 50.0))
    assert flows.max() == pytest.approx(15_000, rel=1e-3)
    assert np.abs(np.diff(flows, 2)).max() / 50 < 1  # the triangle's slope jumps by 5 + w


@pytest.mark.parametrize(("scale", "gridlocked"), [(1, True), (0.6, False)])
def test_the_papers_peak_jams_the_uncontrolled_region(scale, gridlocked):
    case = paper_case()
    plant = MacroPlant(replace(case, arrivals_vph=case.arrivals_vph * scale))
    while not plant.finished:
        plant.advance(case.model.layout.native_green)
    assert plant.gridlocked == gridlocked


@pytest.mark.parametrize(("gates", "width", "size"), [(20, 1, 1), (4, 5, 1), (200, 1, 10)])
def test_the_papers_case_scales(gates, width, size):
    case = paper_case(gates, width)
    layout = case.model.layout
    assert layout.service.shape == (8 * gates, 4 * gates)
    assert layout.total_green == pytest.approx(0.9)
    assert case.model.triangle.capacity_vph == pytest.approx(15_000 * size)
    peak_vph = case.arrivals_vph[40] @ layout.entering + case.demand_vph[40].sum()
    assert peak_vph == pytest.approx(18_000 * size)


def test_lasting_errors_keep_their_factor():
    case = paper_case(2)
    plant = MacroPlant(case, MacroSettings(noise="large", lasting_errors=True), horizon=3)
    factors = []
    for interval in range(3):
        belief, true_vph = plant.observe(), case.demand_from(interval, 3)[1]
        factors.append([belief.n11 / plant.truth().n11, *(belief.demand_vph.mean / true_vph)[:, 0]])
        plant.advance(case.model.layout.native_green)
    assert np.ptp(factors, axis=0).max() < 1e-9 and np.ptp(factors[0][1:]) < 1e-9
    assert factors[0][0] != pytest.approx(1)
