"""The twin's drivers are fitted until its trips take as long as the probes' did."""

import pytest

from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.workflows.bench.field_days import field_day, write_feed
from sumo_perimeter.workflows.field.calibrate import FieldData, calibrate_from_field
from sumo_perimeter.workflows.field.drivers import Simulated, fit_drivers


@pytest.mark.parametrize(("true", "found"), [(0.5, 0.5), (0.55, 0.5), (0.27, 0.27), (3, 0.9)])
def test_the_search_finds_the_imperfection_within_its_range(true, found):
    default, fitted = fit_drivers(lambda sigma: Simulated(sigma, None, 2 ** (sigma - true)))
    assert (default.sigma, fitted.sigma) == (0.5, found)


def test_a_twin_from_few_probes_of_other_drivers_takes_their_time(town, tmp_path):
    routes = town.osm_file.with_name("true.rou.xml").read_text()
    dawdling = '<vType id="DEFAULT_VEHTYPE" sigma="1" speedFactor="0.8"/><flow'
    (tmp_path / "slow.rou.xml").write_text(routes.replace("<flow", dawdling, 1))
    (tmp_path / "slow.toml").write_text(f"net = '{town.net_file}'\nroutes = ['slow.rou.xml']\n")
    day = field_day(load_scenario(tmp_path / "slow.toml"), 1, "same")
    data = FieldData([write_feed(day.feed(0.1), town.graph, tmp_path / "points.csv")], 0.1)
    found = calibrate_from_field(load_scenario(town.net_file), data, tmp_path / "twin", print, 1)
    assert '<vType id="field" sigma=' in (tmp_path / "twin" / "demand.rou.xml").read_text()
    assert any("sigma, was fitted" in note for note in found.notes)
    field, simulated = (sum(k.density_vpkm) for k in (found.network.field, found.network.simulated))
    assert simulated == pytest.approx(field, rel=0.1)
