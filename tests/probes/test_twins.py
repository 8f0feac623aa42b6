"""The twin test of the benchmark, on the small town."""

import pytest

from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.workflows.bench.twins import twin_of


def test_a_twin_is_made_without_the_hidden_demand_and_comes_near_it(town, tmp_path):
    truth = load_scenario(town.osm_file.with_name("true.toml"))
    twin, figures = twin_of(truth, [1, 2], tmp_path)
    assert not any("secret" in path.read_text() for path in twin.input_files)
    assert figures["length_on_true_route"] > 0.95
    assert figures["share_by_counts_over_true"] == pytest.approx(1, abs=0.5)
    assert figures["total_time_over_true"] == pytest.approx(1, abs=0.5)
