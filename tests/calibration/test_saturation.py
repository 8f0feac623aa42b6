from dataclasses import fields

import numpy as np
import pytest

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.calibration.saturation import (
    Platoons,
    fit_saturation,
    read_platoons,
    write_detectors,
)
from sumo_perimeter.model.model import Model
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.plants.sumo.signals.driver import SignalDriver
from tests import tiny

PROTECTED = [(seconds, state.replace("g", "G")) for seconds, state in tiny.TWO_STAGES]
NORTH = 1


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saturated")
    net, routes = tiny.crossroads(folder, arm_m=300), tiny.flow("N-C C-S", 2400)
    return tiny.case(folder, net, additional=tiny.program(PROTECTED), routes=routes)


@pytest.fixture(scope="module")
def perimeter(case):
    perimeter = read_perimeter(case)
    assert perimeter.layout.lane_group_ids[NORTH] == "N-C_0"
    return perimeter


def measure(case, perimeter, folder, exit_speeds_mps):
    """Five cycles at each speed limit beyond the junction."""
    with tiny.simulation(case, write_detectors(perimeter, folder)) as sumo:
        for spell, speed_mps in enumerate(exit_speeds_mps, 1):
            sumo.edge.setMaxSpeed("C-S", speed_mps)
            sumo.simulationStep(300 * spell)
    return fit_saturation(perimeter, [read_platoons(perimeter, folder)])


@pytest.fixture(scope="module")
def fitted(case, perimeter, tmp_path_factory):
    return measure(case, perimeter, tmp_path_factory.mktemp("free"), [13.89] * 4)


@pytest.mark.parametrize("green_s", [6, 15, 45])
def test_the_model_predicts_what_a_saturated_approach_discharges(case, perimeter, fitted, green_s):
    saturation_vph, lost_s = fitted
    model = Model(perimeter.layout, None, None, saturation_vph, lost_s / 60, np.ones(4))
    green, crossed = np.array([green_s, 50 - green_s]) / 60, set()
    with tiny.simulation(case) as sumo:
        driver = SignalDriver(sumo, perimeter, 1)
        driver.command(green)
        driver.update(0)
        sumo.simulationStep(119)
        before = set(sumo.edge.getLastStepVehicleIDs("C-S"))
        for now_s in range(129, 720, 10):
            sumo.simulationStep(now_s)
            crossed.update(sumo.edge.getLastStepVehicleIDs("C-S"))
    assert model.capacity_vph(green)[NORTH] / 60 == pytest.approx(
        len(crossed - before) / 10, abs=0.6
    )


def test_a_blocked_exit_does_not_lower_the_saturation_flow(case, perimeter, fitted, tmp_path):
    saturation_vph, _ = measure(case, perimeter, tmp_path, [13.89, 13.89, 3.5, 1, 0.2])
    assert saturation_vph[NORTH] == pytest.approx(fitted[0][NORTH], rel=0.04)


def test_a_hand_case_and_its_pooling(perimeter):
    # Headways of 2.4 s after 3 s of start-up, and the last vehicle 1 s into the yellow.
    row = (NORTH, 12, 3 + 4 * 2.4, 3 + 12 * 2.4, 2 + 12 * 2.4, 12)
    many = Platoons(*(np.full(500, value) for value in row))
    one_quick = Platoons(*(np.array([value]) for value in (0, 6, 8.0, 11.0, 30.0, 6)))
    saturation_vph, lost_s = fit_saturation(perimeter, [many, one_quick])
    assert saturation_vph[1:] == pytest.approx(1500, rel=0.002)
    assert saturation_vph[0] == pytest.approx(3600 / ((2 * 1.5 + 10 * 2.4) / 12), rel=0.002)
    assert lost_s[1:] == pytest.approx(2, abs=0.02)


def test_no_traffic_gives_the_defaults(case, perimeter, tmp_path):
    with pytest.raises(RunError, match="without the stop-line detectors"):
        read_platoons(perimeter, tmp_path)
    with tiny.simulation(case, write_detectors(perimeter, tmp_path)) as sumo:
        sumo.simulationStep(2)
    empty = read_platoons(perimeter, tmp_path)
    assert not any(len(getattr(empty, field.name)) for field in fields(empty))
    saturation_vph, lost_s = fit_saturation(perimeter, [empty])
    assert (list(saturation_vph), list(lost_s)) == ([1800] * 4, [1] * 4)
