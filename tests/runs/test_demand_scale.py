"""SUMO's own `scale` counts as `--scale` does, and no run takes a pilot study's figures."""

import sumo_perimeter as sp
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from tests import town
from tests.quick_runs import uncalibrated


def test_a_scale_is_the_same_wherever_it_is_set(tmp_path):
    plain = town.town(tmp_path / "plain")
    keys = town.write(tmp_path / "s.toml", 'sumocfg = "plain/town.sumocfg"\nsumo.scale = 4')
    region = town.write(tmp_path / "region.txt", "\n".join(town.CENTRE))
    ways = [
        (plain, {"scale": 2}),
        (town.town(tmp_path / "scaled", '<scale value="2"/>'), {}),
        (keys, {"scale": 0.5}),
        (plain, {"sumo_options": ("--scale", "2")}),
    ]
    runs = [
        uncalibrated(scenario, tmp_path / str(k), region=region, end_s=90, **fields).summary
        for k, (scenario, fields) in enumerate(ways)
    ]
    assert {(run.scale, run.total_time_h) for run in runs} == {(2, runs[0].total_time_h)}


def test_a_pilot_study_does_not_stand_for_a_demand_that_sumos_option_doubles(tiny_scenario):
    def pilot(**fields):
        return set_up(run_settings(scenario=str(tiny_scenario), **fields), Waiting()).pilot

    assert pilot() and pilot(sumo_options=("--scale=2",), scale=0.5)
    assert pilot(sumo_options=("--scale=2",)) is None


def test_a_run_with_other_reports_estimator_and_model_claims_no_saving(tiny_scenario, tmp_path):
    settings = {"reports.loss": 0.5, "model.critical_scale": 2, "estimation.estimator": "count"}
    stored = set_up(run_settings(scenario=str(tiny_scenario)), Waiting()).calibration
    (pilot,) = stored.trials
    halved = tuple(k.model_copy(update={"total_time_h": k.total_time_h / 2}) for k in pilot.native)
    pilot = pilot.model_copy(update={"kept": "late", "levels": {"late": halved}})
    stored.model_copy(update={"trials": (pilot,)}).save(tmp_path / "tiny.calibration.json")
    scenario = town.write(tmp_path / "tiny.toml", tiny_scenario.read_text())
    run = sp.run(scenario, settings=settings, end_s=120, compare="none", out=tmp_path / "run")
    said = " ".join([*run.summary.notes, *run.summary.warnings])
    assert run.summary.trial_level == "late" and "%" not in said
    page = (run.folder / "report.html").read_text()
    assert "50% less" not in page and f"{halved[0].total_time_h:,.1f} h" not in page
