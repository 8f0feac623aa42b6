from collections import Counter

import numpy as np
import pytest

from sumo_perimeter.model.calibration import read_calibration
from sumo_perimeter.model.layout import LaneGroupKind
from sumo_perimeter.network.grid.build import webster_greens_s
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare


def test_webster_shares_green_by_critical_flow_above_the_minimum():
    assert webster_greens_s([600, 20, 300, 20], 48) == [24, 6, 12, 6]


def test_zurich_has_the_papers_layout():
    layout = read_perimeter(prepare(load_scenario("zurich"), 1)).layout
    assert len(layout.gate_ids) == 20 and set(layout.cycle_s) == {60}
    for gate in range(20):
        kinds = Counter(layout.lane_group_kind[layout.lane_group_gate == gate].tolist())
        assert kinds == {LaneGroupKind.IN: 2, LaneGroupKind.OUT: 2, LaneGroupKind.SIDE: 4}
        assert np.count_nonzero(layout.stage_gate == gate) == 4


@pytest.mark.parametrize("name", ["grid", "zurich", "berlin"])
def test_a_built_in_scenario_ships_with_its_own_calibration(name):
    scenario = load_scenario(name)
    case, calibration = prepare(scenario, 1), read_calibration(scenario.calibration_file)
    assert calibration.fingerprint == case.fingerprint
    assert calibration.streams.ids == read_perimeter(case).layout.lane_group_ids


def test_each_seed_draws_its_own_trips_of_all_four_kinds(tiny_scenario):
    first, second = (prepare(load_scenario(tiny_scenario), s).route_files[0] for s in (1, 2))
    text = first.read_text()
    assert text.count("<vehicle") != second.read_text().count("<vehicle")
    assert all(f'id="{kind}.' in text for kind in ("inbound", "outbound", "internal", "passing"))
