"""Whole runs in SUMO, against SUMO's own outputs."""

import json
from collections import defaultdict
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from sumo_perimeter.control.registry import LAWS
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.system.install import binary, run_tool
from sumo_perimeter.workflows.run import run_once
from tests import signal_audit


@pytest.fixture(scope="module")
def run(tiny_scenario, tmp_path_factory):
    def run(overrides=None, **fields):
        overrides = {"output.report": False, "trial.enabled": False, **(overrides or {})}
        settings = run_settings(overrides, scenario=str(tiny_scenario), **fields)
        return run_once(settings, tmp_path_factory.mktemp("run"))

    return run


@pytest.fixture(scope="module")
def case(tiny_scenario):
    return prepare(load_scenario(tiny_scenario), 1)


@pytest.fixture(scope="module")
def watched(run, case, tmp_path_factory):
    """Overloaded, cut off in the peak, with every vehicle connected and SUMO's outputs on."""
    inputs = tmp_path_factory.mktemp("inputs")
    edges = inputs / "edges.add.xml"
    edges.write_text('<additional><edgeData id="all" file="edges.xml"/></additional>')
    files = [edges, signal_audit.write_recorder(inputs)]
    options = ("-a", ",".join(map(str, files)), "--summary-output", "steps.xml")
    options += ("--fcd-output", "cars.xml", "--device.fcd.begin", "59", "--device.fcd.period", "60")
    options += ("--vehroute-output", "routes.xml", "--vehroute-output.write-unfinished")
    by_splits = {"signals.late_start": False, "native_cost": 0, "change_cost": 0}
    return run(by_splits, controller="mpc", penetration=1, scale=3, end_s=420, sumo_options=options)


def trips(path):
    return [dict(trip.attrib, devices="") for trip in ElementTree.parse(path).iter("tripinfo")]


def test_total_time_holds_unfinished_and_undeparted_trips(watched):
    folder, summary = watched
    steps = [step.attrib for step in ElementTree.parse(folder / "steps.xml").iter("step")]
    by_step_h = sum(int(step["running"]) + int(step["waiting"]) for step in steps) / 3600
    by_trip_s = sum(
        float(trip["duration"]) + float(trip["departDelay"])
        for trip in trips(folder / "tripinfo.xml")
    )
    assert int(steps[-1]["waiting"]) > 0
    assert summary.total_time_h == pytest.approx(by_step_h, rel=0.005)
    assert summary.total_time_h == pytest.approx(by_trip_s / 3600, rel=0.005)
    assert summary.trips_finished == int(steps[-1]["arrived"])
    cycles = pd.read_csv(folder / "cycles.csv")
    assert cycles.waiting_to_enter.iloc[-1] == int(steps[-1]["waiting"])
    assert cycles.vehicles.iloc[-1] == int(steps[-1]["waiting"]) + int(steps[-1]["running"])


def test_the_signals_show_the_commanded_seconds(watched, case):
    folder, _ = watched
    shown = signal_audit.audit(case, folder)
    greens = pd.read_csv(folder / "greens.csv")
    assert greens.groupby(["gate", "phase"]).commanded_s.nunique().max() > 2
    for row in greens.itertuples():
        cycle = [s for s in shown[row.gate] if row.time_s <= s.start_s < row.time_s + 60]
        assert cycle[0].start_s == row.time_s
        assert [s.duration_s for s in cycle if s.phase == row.phase] == [row.commanded_s]
        assert row.served_s == row.commanded_s


def test_no_stage_changes_by_more_than_the_limit_from_one_cycle_to_the_next(watched, case):
    changes_s = [
        np.abs(np.diff([s.duration_s for s in shown if s.phase == phase])).max()
        for shown in signal_audit.audit(case, watched[0]).values()
        for phase in (0, 2, 4, 6)
    ]
    assert max(changes_s) == 8
    assert watched[1].signals_driven == 8


def test_the_regions_measures_agree_with_sumos_edge_data(watched, case):
    folder, summary = watched
    edges = [
        edge.attrib
        for edge in ElementTree.parse(folder / "edges.xml").iter("edge")
        if edge.get("id") in case.region_edges
    ]
    cycles = pd.read_csv(folder / "cycles.csv")
    started = sum(int(edge["departed"]) for edge in edges)
    ended = sum(int(edge["arrived"]) for edge in edges)
    driven_km = sum(float(e["sampledSeconds"]) * float(e.get("speed", 0)) for e in edges) / 1000
    assert (cycles.completion_vph - cycles.outflow_vph).sum() / 60 == pytest.approx(ended, abs=6)
    gained = (cycles.inflow_vph - cycles.completion_vph).sum() / 60 + started
    assert gained == pytest.approx(cycles.n_true.iloc[-1], abs=6)
    assert cycles.production_vkmph.sum() / 60 == pytest.approx(driven_km, rel=0.1)
    on_edges_h = sum(float(edge["sampledSeconds"]) for edge in edges) / 3600
    assert summary.region_time_h == pytest.approx(on_edges_h, rel=0.15)  # junctions count for us


def test_with_every_vehicle_connected_the_estimates_are_the_truth(watched, case):
    """By SUMO's own positions and routes. It stamps a step's outcome with the step's start."""
    folder, inside = watched[0], case.region_edges
    cycles, queues = (pd.read_csv(folder / f"{k}.csv", index_col=0) for k in ("cycles", "queues"))
    routes = {
        vehicle.get("id"): vehicle.findall(".//route")[-1].get("edges").split()
        for vehicle in ElementTree.parse(folder / "routes.xml").iter("vehicle")
    }
    links = list(ElementTree.parse(case.net_file).iter("connection"))
    leads_to = {f"{k.get('from')}_{k.get('fromLane')}": k.get("to") for k in links}
    steps = ElementTree.parse(folder / "cars.xml").findall("timestep")
    assert len(steps) == 7 and cycles.n_true.max() > 100 and (cycles.n_est_sd == 0).all()
    for step in steps:
        time_s, leaves, on_edge = float(step.get("time")) + 1, [], defaultdict(list)
        for car in step:
            lane, route = car.get("lane"), routes[car.get("id")]
            edge = leads_to[lane] if lane[0] == ":" else lane.rpartition("_")[0]
            on_edge[edge].append(lane[0] != ":" and float(car.get("speed")) < 1.38)
            if edge in inside:
                leaves.append(not inside.issuperset(route[route.index(edge) :]))
        now = cycles.loc[time_s]
        for kind in ("true", "est"):
            counts = now[[f"n11_{kind}", f"n12_{kind}"]].tolist()
            assert counts == pytest.approx([leaves.count(False), leaves.count(True)], abs=0.01)
        lanes = queues.loc[time_s]
        for edge, own in lanes.groupby(lanes.lane.str.rpartition("_")[0].to_numpy()):
            most = len(on_edge[edge]) + now.waiting_to_enter * (edge not in inside)
            assert sum(on_edge[edge]) - 0.1 <= own.queue_est.sum() <= most + 0.1, edge
    assert cycles.n12_true.max() > 0 and np.allclose(queues.queue_est, queues.queue_true)


def test_a_seed_gives_the_same_run_twice_and_on_both_backends(run):
    folders = [run(backend=each, end_s=400)[0] for each in ("libsumo", "libsumo", "traci")]
    for other in folders[1:]:
        assert trips(other / "tripinfo.xml") == trips(folders[0] / "tripinfo.xml")
        for name in ("queues.csv", "greens.csv", "edges.csv"):
            assert (other / name).read_text() == (folders[0] / name).read_text()


def test_native_gives_the_trips_of_plain_sumo(run, case, tmp_path):
    folder, summary = run(controller="native")
    plain = tmp_path / "tripinfo.xml"
    run_tool([binary("sumo"), "-c", case.config_file, "--seed", "1", "--tripinfo-output", plain])
    assert summary.trips_unfinished == 0 and summary.trips_finished > 100
    assert trips(folder / "tripinfo.xml") == trips(plain)


@pytest.mark.parametrize("controller", LAWS)
def test_every_controller_runs(run, controller):
    options = {"horizon": 4, "samples": 3} if controller == "smpc-paper" else {}
    folder, summary = run(options, controller=controller, end_s=180)
    assert (summary.status, summary.solver_fallbacks) == ("finished", 0)
    greens = pd.read_csv(folder / "greens.csv")
    timed = "commanded_s" if controller == "actuated" else "served_s"  # SUMO times its own greens
    assert (greens.groupby(["time_s", "gate"])[timed].sum() == 48).all()


@pytest.mark.parametrize(
    "overrides",
    [
        {"reports.loss": 0.3, "reports.delay_s": 70, "reports.position_noise_m": 10},
        {"reports.type_weights": {"DEFAULT_VEHTYPE": 0}},  # nobody ever reports
        {"estimation.penetration": "unknown"},
        {"estimation.estimator": "count"},
    ],
)
def test_poor_reports_still_give_a_belief(run, overrides):
    folder, summary = run(overrides, end_s=360)
    cycles = pd.read_csv(folder / "cycles.csv")
    assert (summary.status, summary.solver_fallbacks) == ("finished", 0)
    assert np.isfinite(cycles[["n_est", "n_est_sd", "queue_est"]]).all(axis=None)
    assert cycles.n_est.iloc[-1] > 0 and cycles.n_est_sd.iloc[-1] > 0


def test_the_oracle_is_given_the_truth_and_says_so(run):
    folder, summary = run({"estimation.estimator": "oracle"}, end_s=180)
    cycles = pd.read_csv(folder / "cycles.csv")
    assert summary.estimator == "oracle" and np.allclose(cycles.n_est, cycles.n_true)


def test_a_failed_solve_is_counted_and_the_run_goes_on(run):
    _, summary = run({"deadline_s": 1e-6}, controller="mpc", end_s=180)
    assert (summary.status, summary.solver_fallbacks) == ("finished", 4)


def test_a_gridlock_stops_the_run_and_marks_its_totals_as_partial(run, case, tmp_path):
    blockers = "".join(
        f'<flow id="{edge}" begin="0" end="9" number="2" from="{edge}" departLane="free">'
        f'<stop edge="{edge}" duration="9999"/></flow>'
        for edge in sorted(case.region_edges)
    )
    routes = tmp_path / "blocked.add.xml"
    routes.write_text(f"<additional>{blockers}</additional>")
    options = ("-a", str(routes))
    stops = {"gridlock.after_s": 120, "gridlock.stop": True}
    folder, summary = run(stops, controller="native", sumo_options=options)
    assert (summary.status, summary.complete) == ("gridlock", False)
    assert summary.end_time_s < 600
    assert json.loads((folder / "summary.json").read_text())["status"] == "gridlock"


def test_the_macroscopic_plant_takes_the_scenarios_calibration(run):
    (_, macro), (_, micro) = run(plant="macro"), run()
    assert macro.trips_finished + macro.trips_unfinished == pytest.approx(
        micro.trips_finished, rel=0.4
    )
