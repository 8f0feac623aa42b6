"""Situations from SUMO users' reports. The totals are those of plain SUMO 1.28 on seed 1."""

import json
import shutil
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import sumo_perimeter as sp
from sumo_perimeter.calibration.counts.fit import fit_counts
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from tests import town
from tests.quick_runs import run_in_this_process, uncalibrated

CASES = Path(__file__).parents[1] / "cases"
FORCED = {"trial.enabled": False}


@pytest.fixture
def native(tmp_path, monkeypatch):
    run_in_this_process(monkeypatch)

    def run(case, file=None, calibrates=False, **fields):
        scenario = CASES / case / file if file else next((CASES / case).glob("s.[st]*"))
        if calibrates:
            return sp.run(scenario, "native", out=tmp_path / "out", report=False, **fields)
        return uncalibrated(scenario, tmp_path / "out", **fields)

    return run


def crossed(result, column):
    cycles = result.cycles
    return round((cycles[column] * cycles.time_s.diff()).sum() / 3600)


@pytest.mark.parametrize(
    ("case", "total_h", "finished", "warning"),
    [
        ("actuated-maxdur", 135.337, None, ""),
        ("config-seed", 20.571, 600, "seed 42 is replaced"),
        ("crossings-fixed-time", 43.697, 821, ""),
        ("load-state-no-begin", 23.582, None, ""),
        ("max-depart-delay", 110.385, 1248, "discarded 440 trips"),
        ("nema-everywhere", 25.347, 848, ""),
        ("placeholder-phases", 81.764, 138, ""),
        ("tripinfo-device-share", 36.296, 848, ""),
        ("unsorted-routes", 12.392, 388, "should be sorted"),
        ("waut-everywhere", 36.296, 848, ""),
    ],
)
def test_native_gives_plain_sumos_total(native, case, total_h, finished, warning):
    summary = native(case).summary
    assert summary.total_time_h == pytest.approx(total_h, abs=0.001)
    assert finished in (None, summary.trips_finished)
    assert warning in " ".join(summary.warnings)
    assert "own statistics" not in " ".join(summary.warnings)


@pytest.mark.slow
def test_a_default_format_of_csv_is_the_users_alone(native):
    summary = native("output-format-csv", calibrates=True).summary
    assert (round(summary.total_time_h, 3), summary.trips_finished) == (36.296, 848)


def test_an_option_that_needs_its_output_file(native):
    result = native("vehroute-exit-times", calibrates=True)
    assert round(result.summary.total_time_h, 3) == 20.571
    assert (result.folder / "vr.xml").read_text().count("exitTimes") == 600


def test_the_users_emissions_are_not_thinned(native):
    rows = ElementTree.parse(native("emission-output-tenth").folder / "em.xml").iter("vehicle")
    assert len({row.get("id") for row in rows}) == 600


def test_a_phase_name_that_sumo_does_not_escape(native):
    assert native("phase-name-ampersand", calibrates=True).summary.trips_finished == 400


def test_a_saved_state_sets_the_begin():
    folder = CASES / "load-state-no-begin"
    cases = [
        prepare(load_scenario(folder / name), 1) for name in ("s.sumocfg", "with-begin.sumocfg")
    ]
    assert [case.begin_s for case in cases] == [300, 300]


def test_a_calibrators_late_traffic_is_waited_for(native):
    summary = native("late-calibrator").summary
    assert (summary.end_time_s, summary.trips_finished + summary.trips_unfinished) == (1500, 447)
    assert summary.trips_discarded == 3  # with which the calibrator cleared its lane


def test_a_trip_is_only_where_it_drives(native):
    result = native("depart-arrival-edge")
    assert crossed(result, "inflow_vph") == 160
    assert "160 of 160 entries" in result.summary.notes[0]
    assert result.trips.kind.value_counts().to_dict() == {"passing": 240, "through": 160}


@pytest.mark.parametrize(
    ("file", "options"),
    [("s.toml", ()), ("b.toml", ("-a", str(CASES / "route-prob-reroute" / "rr.add.xml")))],
)
def test_a_replaced_route_keeps_its_past(native, file, options):
    result = native("route-prob-reroute", file, sumo_options=options)
    assert crossed(result, "inflow_vph") == crossed(result, "outflow_vph") == 400
    assert result.discharge.groupby("stream").discharged_veh.sum()["left0A0_0"] == 120


def test_a_removed_vehicle_drives_no_further(native):
    options = ("--time-to-teleport", "10", "--time-to-teleport.remove")
    result = native("teleport-remove", scale=2, sumo_options=options)
    assert (crossed(result, "inflow_vph"), crossed(result, "outflow_vph")) == (684, 565)
    assert result.summary.trips_discarded == 235


@pytest.mark.parametrize("file", ["s.toml", "p.toml"])
def test_any_class_of_road_vehicle_counts(file):
    case = prepare(load_scenario(CASES / "vclass-custom1" / file), 1)
    assert "400 of 400 entries" in case.notes[0]


def test_the_mesoscopic_model_and_a_cycle_of_days_are_named():
    with pytest.raises(sp.InputError, match=r"s\.sumocfg: mesosim"):
        sp.run(CASES / "mesosim" / "s.sumocfg", "native")
    with pytest.raises(sp.InputError, match="15 like it are left alone: its cycle lasts 2,000,000"):
        sp.run(CASES / "placeholder-phases" / "s.sumocfg")


@pytest.mark.parametrize("case", ["crossings-fixed-time", "nema-everywhere", "waut-everywhere"])
def test_ordinary_signals_are_driven(tmp_path, case):
    summary = uncalibrated(CASES / case / "s.sumocfg", tmp_path, Shifting, end_s=400).summary
    assert summary.signals_driven >= 4


class Shifting(sp.Controller):
    def decide(self, belief):
        layout = self.model.layout
        return layout.share_spare_green(layout.stage_phase == 0)


def test_max_dur_holds_in_sumos_own_record(tmp_path):
    folder = CASES / "actuated-maxdur"
    options = ("-a", str(folder / "watch.add.xml"))
    result = uncalibrated(folder / "s.sumocfg", tmp_path, Shifting, end_s=500, sumo_options=options)
    switches = pd.read_xml(result.folder / "switches.xml", parser="etree")
    greens_s = [
        later.time - now.time
        for _, own in switches.groupby("id")
        for now, later in pairwise(own.itertuples())
        if now.programID == "sumo-perimeter"
    ]
    assert max(greens_s) == 31


def test_an_edge_data_count_includes_the_departures(tmp_path):
    folder = CASES / "edgedata-departed"
    fit_counts(load_scenario(folder / "s.toml"), folder / "counts.xml", None, tmp_path / "out")
    fitted = sum(
        path.read_text().count("<vehicle ") for path in (tmp_path / "out").glob("*.rou.xml")
    )
    assert fitted == pytest.approx(400, abs=20)


def test_geh_keeps_ids_as_text(tmp_path):
    folder = CASES / "geh-formula"
    fit = fit_counts(load_scenario(folder / "s.toml"), folder / "c.csv", None, tmp_path / "out")
    assert "\n'=1+1," in fit.geh_file.read_text() and "\n'-7#0," in fit.geh_file.read_text()


@pytest.mark.parametrize("name", ["a,b", "50%25", "-x"])
def test_odd_file_names(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for file, suffix in (("n.net.xml", "net.xml"), ("r.rou.xml", "rou.xml")):
        shutil.copy(CASES / "late-calibrator" / file, tmp_path / f"{name}.{suffix}")
    keys = f"net = {json.dumps(f'{name}.net.xml')}\nroutes = [{json.dumps(f'{name}.rou.xml')}]"
    scenario = town.write(Path(f"{name}.toml"), keys)
    result = uncalibrated(scenario, Path(name), end_s=60, sumo_options=[f"--summary={name}.xml"])
    assert result.summary.trips_unfinished and len(list(result.folder.glob("*.xml"))) == 3


@pytest.mark.parametrize("signals", ["", "C2"])
def test_native_needs_no_gate(tmp_path, monkeypatch, signals):
    run_in_this_process(monkeypatch)
    config = town.town(
        tmp_path, '<end value="900"/>', town.flows(end=800, number=120), net=town.net_text(signals)
    )
    region = town.write(tmp_path / "region.txt", "A1B1\nB1A1\nB1C1\nC1B1")
    result = sp.run(config, "native", region=region, out=tmp_path / "out")
    assert result.summary.trips_finished > 60 and result.calibration.seeds
    with pytest.raises(sp.InputError, match="has no gate"):
        sp.run(config, region=region)


def test_a_weight_for_a_type_that_there_is_not(tiny_scenario):
    with pytest.raises(sp.InputError, match="no vType 'lorry'"):
        sp.run(tiny_scenario, settings={"reports.type_weights.lorry": 2})


def test_a_run_that_takes_over_no_actuated_gate_says_so(tmp_path):
    """With no set point it has no cause to, and the total is plain SUMO's."""
    scenario, fields = CASES / "wizard-mpc-idle" / "osm.sumocfg", {"scale": 2, "end_s": 400}
    fields |= {"surveyed": False, "trial": {"enabled": False}}
    summary = uncalibrated(scenario, tmp_path, "mpc", **fields).summary
    assert summary.total_time_h == pytest.approx(48.494, abs=0.001)
    assert summary.signals_driven == 0 and "No gate was driven" in " ".join(summary.warnings)
