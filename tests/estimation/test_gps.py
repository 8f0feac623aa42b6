"""GPS points and late reports, against what exact reports of the same traffic give."""

import numpy as np
import pytest

import sumo_perimeter as sp
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.model.calibration import EntryCount
from sumo_perimeter.plants.sumo.plant import SumoPlant
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.scenario.sumo.arguments import sumo_arguments
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings


def watch(scenario, folder, overrides):
    """Every vehicle reports. Gives each round's census, and each interval's belief and truth."""
    settings = run_settings(overrides, scenario=str(scenario), penetration=1, controller="native")
    setup = set_up(settings, Waiting())
    estimator, censuses, cycles = setup.estimator(1), [], []
    update = estimator.update
    estimator.update = lambda census, seen: (censuses.append(census), update(census, seen))
    with Session(sumo_arguments(setup.case, folder), folder / "sumo.log") as session:
        plant = SumoPlant(session, setup.perimeter, setup.sample)
        while not plant.finished:
            plant.advance(setup.model.layout.native_green)
            cycles.append((estimator.estimate(plant.observe()), plant.truth()))
    return censuses, cycles


@pytest.mark.parametrize("loss", [0, 0.2])
def test_matched_points_count_the_gates_traffic_as_sumo_does(tiny_scenario, tmp_path, loss):
    gps = {"reports.kind": "gps", "reports.delay_s": 0, "reports.loss": loss}
    censuses, cycles = watch(tiny_scenario, tmp_path, gps)
    true = sum(truth.discharge_veh for _, truth in cycles)
    matched = sum(census.flows.discharged for census in censuses)
    assert np.abs(matched - true).sum() < 0.12 * true.sum()
    assert cycles[-1][0].penetration > 0.75


def test_late_reports_are_brought_up_to_the_present(tiny_scenario, tmp_path):
    censuses, cycles = watch(tiny_scenario, tmp_path, {"reports.delay_s": 30})
    as_reported = {census.time_s: census for census in censuses}
    brought = stale = 0
    for belief, truth in cycles[:-1]:
        late = as_reported[truth.time_s - 30].queues.by_lane
        brought += np.square(belief.lane_queue.mean - truth.lane_queue_veh).sum()
        stale += np.square(late - truth.lane_queue_veh).sum()
    assert brought < 0.7 * stale


def test_a_run_on_points_names_them_and_reports_the_share_that_it_found(
    tiny_scenario, tmp_path, performed
):
    result = sp.run(tiny_scenario, "pid", 0.3, reports="gps", out=tmp_path / "run")
    assert result.summary.sensors == ("30% connected, by GPS points alone",)
    found = result.cycles.penetration_est.iloc[-1]
    assert found == pytest.approx(0.3, rel=0.3)
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert f"ended on {found:.1%}, against a true 30.0%" in page

    # It began with what earlier days had counted, and not with the first guess of 10%.
    (counted,) = result.calibration.feeds.values()
    assert (earlier := counted.connected / counted.usual) == pytest.approx(0.3, rel=0.2)
    assert result.cycles.penetration_est.iloc[1] == pytest.approx(earlier, rel=0.03)
    assert len(performed) == 5 and min(job.seed for job in performed) > 100


def test_a_count_serves_only_its_own_feed_and_history(tiny_scenario, tmp_path):
    counted = EntryCount(connected=290, usual=1000)

    def earlier_days(scenario, penetration, overrides=(), **given):
        gps = {"reports.kind": "gps", **dict(overrides)}
        settings = run_settings(gps, scenario=str(scenario), penetration=penetration, **given)
        setup = set_up(settings, Waiting(), count_feed=lambda setup: counted)
        return setup.calibration, setup.estimator(1).knowledge.earlier_days

    calibration, found = earlier_days(tiny_scenario, 0.3)
    assert found == counted
    assert earlier_days(tiny_scenario, 0.3, {"estimation.penetration": 0.3})[1] is None
    assert earlier_days(tiny_scenario, 0)[1] is None

    calibration.save(stored := tmp_path / "stored.json")
    busier = tmp_path / "busier.toml"
    busier.write_text(tiny_scenario.read_text().replace("inbound = 1500", "inbound = 2000"))
    assert earlier_days(busier, 0.3, calibration=stored)[1] == counted
    assert earlier_days(busier, 0.2, calibration=stored)[1] is None


def test_a_setting_overrides_the_defaults_of_gps():
    reports = run_settings({"reports.kind": "gps", "reports.delay_s": 0}).reports
    assert (reports.position_noise_m, reports.period_s, reports.delay_s) == (5, 3, 0)


def test_the_macroscopic_plant_has_no_points():
    with pytest.raises(InputError, match="needs single vehicles"):
        run_settings({"reports.kind": "gps"}, plant="macro")
