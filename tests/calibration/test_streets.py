"""The street scale's calibration and filter, against the tiny grid's own files and its truth."""

import json
from collections import Counter
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

from sumo_perimeter import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.calibration.capacities import efficiency
from sumo_perimeter.files.shipped import shipped_folder
from sumo_perimeter.model.calibration import read_calibration
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import RunSettings


@pytest.fixture(scope="module")
def setup(tiny_scenario):
    return set_up(RunSettings(scenario=str(tiny_scenario), controller="native"), Waiting())


def test_every_lane_at_a_signal_is_a_lane_group_with_its_phase_of_the_program(setup):
    fit = setup.calibration.streets
    assert len(fit.ids) == (4 + 8 + 4) * 8
    assert fit.ids[: len(setup.model.layout.lane_group_ids)] == setup.model.layout.lane_group_ids
    logic = ElementTree.parse(setup.case.additional_files[0]).find("tlLogic[@id='x2y2']")
    lanes = [fit.ids.index(f"{edge}-x2y2_{lane}") for edge in ("x1y2", "x2y1") for lane in (0, 1)]
    measured_s = 60 * np.array(fit.capacity_vph)[lanes] / np.array(fit.green_flow_vph)[lanes]
    assert measured_s == pytest.approx([float(p.get("duration")) for p in logic[::2]], rel=0.02)


def test_the_turning_shares_and_entries_are_those_of_the_route_file(setup):
    by_turn, streets = setup.perimeter.streets.lane_groups.by_turn, setup.model.streets
    routes = ElementTree.parse(setup.case.route_files[0]).iter("route")
    passed = [
        [by_turn[t] for t in pairwise(r.get("edges").split()) if t in by_turn] for r in routes
    ]
    uses = Counter(lane_group for route in passed for lane_group in route)
    turns = Counter(turn for route in passed for turn in pairwise(route))
    errors = [streets.turning[turn] - n / uses[turn[0]] for turn, n in turns.most_common(10)]
    assert np.abs(errors).mean() < 0.15  # one seed's routes, against four
    entering = (
        np.sum(setup.calibration.streets.entries_vph) * setup.calibration.history.bin_s / 3600
    )
    assert entering == pytest.approx(sum(map(bool, passed)), rel=0.2)


def test_the_capacity_is_found_though_most_cycles_clear_their_queue():
    random = np.random.default_rng(1)
    promised, true = np.full((400, 3), 12.0), np.array([0.6, 1.0, 1.0])
    can_pass = random.normal(true * promised, 0.15 * promised)
    waiting = random.poisson([6, 10, 2], promised.shape)
    passed, saturated = np.minimum(can_pass, waiting), waiting > can_pass
    assert saturated.mean(axis=0).max() < 0.4
    found = efficiency(promised, passed, saturated, np.ones_like(saturated))
    assert found == pytest.approx(true, rel=0.07)


@pytest.mark.parametrize(("key", "value"), [("turn_to", 9999), ("turn_share", 2), ("travel_s", -1)])
def test_a_damaged_fit_is_refused_with_the_files_name(tmp_path, key, value):
    data = json.loads((shipped_folder("networks") / "grid.calibration.json").read_text())
    data["streets"][key][0] = value
    (tmp_path / "changed.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=r"changed\.json.*streets"):
        read_calibration(tmp_path / "changed.json")


def test_one_lane_group_behind_a_jam_does_not_lower_the_capacity_of_the_others():
    promised, passed = np.full((6, 4), 20.0), np.tile([9.0, 10, 10, 10], (6, 1))
    saturated = np.tile([True, False, False, False], (6, 1))
    found = efficiency(promised, passed, saturated, np.ones_like(saturated))
    assert found[0] < 0.7 and found[1:] == pytest.approx(1, abs=0.03)
