"""What plain SUMO runs from a saved state, or without its window's files, runs here too."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from sumo_perimeter.calibration.counts.fit import fit_counts
from sumo_perimeter.network.perimeter import read_signals
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.signals.files.fixed_plan import SignalTiming, plan_text
from tests import signal_audit, town
from tests.driving import lengths
from tests.quick_runs import uncalibrated
from tests.tiny import write_xml

SAVED_S, RESUMES = 100, '<load-state value="warm.xml"/><end value="700"/>'
SINGLE = [f'<trip id="v{k}" depart="{10 * k}" from="left0A0" to="C0right0"/>' for k in range(30)]
BUSES = '<flow id="bus" line="1" begin="0" end="300" number="5" from="left2A2" to="A2top0"/>'
AHEAD = """<person id="walker" depart="150"><walk from="A0B0" to="B0C0"/></person>
<trip id="late" line="2" depart="160" from="left2A2" to="A2top0"/>"""  # SUMO loads these early
ROUTES = "".join([town.flows(), BUSES, *SINGLE[:16], AHEAD, *SINGLE[16:]])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("resumed")
    case = prepare(load_scenario(town.town(folder, routes=ROUTES)), 1)
    saving = [f"--save-state.times={SAVED_S}", "--save-state.files=warm.xml", "--end=101"]
    town.run_sumo(case, folder / "first", saving)
    (folder / "first" / "warm.xml").rename(folder / "warm.xml")
    town.town(folder, RESUMES, ROUTES)
    return folder


def ran(case, out):
    """The signals' record, and the trips."""
    out.mkdir()
    town.run_sumo(case, out, ["-a", str(signal_audit.write_recorder(out)), "--tripinfo=trips.xml"])
    return signal_audit.read_shown(out), list(ElementTree.parse(out / "trips.xml").iter("tripinfo"))


def test_actuation_goes_on_from_the_saved_phase_and_other_cycles_hold(folder, tmp_path):
    def shown(name, config):
        scenario = replace(load_scenario(folder / "town.sumocfg"), signal_config=config)
        return ran(prepare(scenario, 1), tmp_path / name)[0]["B1"]

    own, actuated = shown("own", SignalConfig()), shown("a", SignalConfig(actuation="everywhere"))
    assert (actuated[0].start_s, actuated[0].state) == (SAVED_S, own[0].state)
    assert {now.program for now in actuated} == {"sumo-perimeter-actuated"}
    assert max(lengths(actuated[1:], 0)) < min(lengths(own[1:], 0)) == 42


def test_a_retimed_plan_takes_the_saved_programs_place(folder, tmp_path):
    scenario = load_scenario(folder / "town.sumocfg")
    signal = read_signals(prepare(scenario, 1))["B1"]
    plan = plan_text([SignalTiming(signal, np.array([20.0, 3, 24, 3]), 0)])
    case = prepare(replace(scenario, plan=plan), 1)
    assert read_signals(case)["B1"].cycle_s == 50
    assert set(lengths(ran(case, tmp_path / "run")[0]["B1"][1:], 0)) == {20}


def test_detectors_and_actuation_run(folder, tmp_path):
    fields = {"detectors": {"at": "gates"}, "end_s": 200}
    summary = uncalibrated(folder / "town.sumocfg", tmp_path, "actuated", **fields).summary
    assert (summary.status, summary.signals_driven) == ("finished", 9)


def test_the_program_that_was_saved_is_the_one_that_is_read(folder):
    phases = '<phase duration="20" state="GGGggrrrrrGGGggrrrrr"/>' * 2
    write_xml(
        folder / "late.xml",
        "additional",
        f'<tlLogic id="B1" programID="late" type="static">{phases}</tlLogic>',
    )
    config = write_xml(
        folder / "late.sumocfg",
        "configuration",
        f'{town.PLAIN}{RESUMES}<additional-files value="late.xml"/>',
    )
    case = prepare(load_scenario(config, town.write(folder / "region.txt", "A1B1\nB1A1")), 1)
    assert read_signals(case)["B1"].cycle_s == 90 and "'B1' on '0'" in case.notes[-1]


def test_another_day_replaces_all_that_had_not_departed(folder, tmp_path):
    case = prepare(load_scenario(folder / "town.sumocfg"), 1, "redraw")
    drawn = {
        row.get("id"): float(row.get("depart"))
        for row in ElementTree.parse(case.route_files[0]).iter("trip")
    }
    planned = {
        row.get("id"): float(row.get("depart")) - float(row.get("departDelay"))
        for row in ran(case, tmp_path / "day")[1]
    }
    drawn |= {"bus.2": 120, "bus.3": 180, "bus.4": 240}
    assert {k: s for k, s in planned.items() if s >= SAVED_S} == pytest.approx(drawn, abs=0.02)


def test_a_fit_does_not_add_the_states_flows_to_its_own(folder, tmp_path):
    counts = town.write(tmp_path / "counts.csv", "edge,count\nC1right1,30")
    fit = fit_counts(load_scenario(folder / "town.sumocfg"), counts, None, tmp_path / "fit")
    trips = ran(prepare(load_scenario(fit.scenario_file), 1), tmp_path / "run")[1]
    passed = sum(row.get("arrivalLane") == "C1right1_0" for row in trips)
    assert passed == pytest.approx(30, abs=1)


@pytest.mark.parametrize("view", ["view.xml", "lost.xml"])
def test_a_missing_file_of_the_window_stops_nothing(tmp_path, view):
    write_xml(tmp_path / "view.xml", "viewsettings", '<include href="background/settings.xml"/>')
    options = f'<gui-settings-file value="{view}"/><selection-file value="lost.txt"/>'
    case = prepare(load_scenario(town.town(tmp_path, options)), 1)
    assert len(ran(case, tmp_path / "run")[1]) == 80
