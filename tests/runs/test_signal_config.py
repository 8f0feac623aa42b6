"""All signals, loop detectors and SUMO's actuation, on the tiny grid."""

import numpy as np
import pytest

import sumo_perimeter as sp
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.model.pilot import ACTUATION_ALONE, Outcome, Pilot
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.scenario.configure_signals import configure_signals
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.signals.files.stand_ins import ACTUATED_PROGRAM
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from tests import signal_audit, tiny
from tests.driving import drive, lengths
from tests.quick_runs import run_in_this_process
from tests.report.folders import replay

UNTRIED = {"trial.enabled": False}


class Listener(sp.FusedEstimator):
    rounds = []

    def update(self, census, observation):
        super().update(census, observation)
        self.rounds.append((self.knowledge.loops, observation.loops))


@pytest.fixture
def run(tiny_scenario, tmp_path, monkeypatch):
    run_in_this_process(monkeypatch)

    def run(controller="native", settings=None, report=False, **fields):
        out, settings = tmp_path / str(len(list(tmp_path.iterdir()))), UNTRIED | (settings or {})
        return sp.run(
            tiny_scenario, controller, settings=settings, out=out, report=report, **fields
        )

    return run


def error_veh(result):
    return np.sqrt(((result.cycles.n_est - result.cycles.n_true) ** 2).mean())


def test_loops_count_what_crosses_and_change_no_traffic(run, monkeypatch):
    monkeypatch.setattr(Listener, "rounds", [])
    exact = {"detectors.miscount": 0, "estimation.penetration": "unknown"}
    result = run(settings=exact, detectors="gates", estimator=Listener, penetration=0.3)
    assert result.summary.total_time_h == run().summary.total_time_h
    assert result.summary.sensors == ("30% connected", "loop detectors at the gates")

    loops = Listener.rounds[0][0]
    vehicles = sum(readings.vehicles for _, readings in Listener.rounds if readings)
    crossed = result.discharge.groupby("stream", sort=False).discharged_veh.sum()
    assert np.bincount(loops.lane_group, vehicles * loops.counts).tolist() == crossed.tolist()
    assert result.cycles.penetration_est.iloc[-1] == pytest.approx(0.3, abs=0.06)


def test_loops_alone_follow_a_demand_that_the_history_has_not_seen(run):
    alone = {"penetration": 0, "detectors": "gates", "scale": 1.8}
    working, dead = (run(settings={"detectors.dead_share": share}, **alone) for share in (0, 1))
    assert error_veh(working) < 0.7 * error_veh(dead)
    assert dead.cycles.n_est.max() > 0.3 * dead.cycles.n_true.max()  # it falls back on the history


def test_a_users_own_loops_are_read_where_they_lie(tiny_scenario, tmp_path):
    lanes = set_up(run_settings(scenario=str(tiny_scenario)), Waiting()).model.layout.lane_ids
    places = {"near": (lanes[0], -12), "far": (lanes[1], -55.5)}

    def perimeter():
        body = "".join(
            tiny.tag("e1Detector", {"id": k, "lane": lane, "pos": m})
            for k, (lane, m) in places.items()
        )
        file = tiny.write_xml(tmp_path / "loops.xml", "additional", body)
        settings = run_settings(
            {"detectors.at": str(file)}, scenario=str(tiny_scenario), controller="native"
        )
        return set_up(settings, Waiting()).perimeter

    loops = perimeter().loops
    assert (loops.back_m.tolist(), loops.counts.tolist()) == ([12, 55.5], [True, False])
    places["lost"] = ("nowhere_0", 3)
    with pytest.raises(sp.InputError, match="'lost' lies on 'nowhere_0'"):
        perimeter()


@pytest.mark.parametrize("controller", ["mpc", "pid", "max-pressure"])
def test_every_signal_is_driven_safely(run, tiny_scenario, tmp_path_factory, controller):
    recorder = signal_audit.write_recorder(tmp_path_factory.mktemp("audit"))
    options = {"sumo_options": ["-a", str(recorder)], "scale": 2.5, "end_s": 420}
    eager = {"change_cost": 0, "native_cost": 0} if controller == "mpc" else {}
    result = run(controller, eager, signals="all", report=controller == "mpc", **options)
    case = set_up(run_settings(scenario=str(tiny_scenario)), Waiting()).case
    shown = signal_audit.audit(case, result.folder)
    retimed = [id_ for id_, own in shown.items() if len(set(lengths(own[1:], 0))) > 1]
    assert len(result.network["gates"]["id"]) == 16 and "inner" in set(result.queues.kind)
    assert len(retimed) > 8 and result.summary.signals_driven >= len(retimed)
    assert result.summary.conditions == "10% connected, all signals"
    if controller == "mpc":
        frames = replay((result.folder / "report.html").read_text("utf-8"))["runs"][0]
        inner = result.queues.query("kind == 'inner'").groupby("time_s").queue_true.sum()
        assert np.sum(frames["queues"], axis=1) - frames["outside"] == pytest.approx(inner)
        assert inner.max() > 0


def keeping(monkeypatch, kept):
    """A verdict in place of the trial's runs."""
    runs = (Outcome(total_time_h=1, complete=True, trips_unfinished=0, teleports=0),) * 2
    fields = {"controller": "mpc", "key": "", "scale": 1, "penetration": 0.1, "seeds": (104, 105)}
    trial = Pilot(**fields, native=runs, levels={kept or "normal": runs}, kept=kept)
    monkeypatch.setattr("sumo_perimeter.simulation.parts.setup._pilot", lambda *given: trial)
    return {"trial.enabled": True}


def test_a_run_takes_the_cycles_that_its_trial_kept(run, monkeypatch, tmp_path_factory):
    recorder = signal_audit.write_recorder(tmp_path_factory.mktemp("audit"))
    options = {"signals": "all", "sumo_options": ["-a", str(recorder)], "end_s": 400}

    def cycles_s(kept):
        result = run("mpc", keeping(monkeypatch, kept), **options)
        shown = signal_audit.read_shown(result.folder).values()
        starts_s = ([now.start_s for now in own if now.phase == 0] for own in shown)
        return {s for each in starts_s for s in np.diff(each)}, result.summary

    longer, summary = cycles_s("late with long cycles")
    assert longer == {90} and summary.signals_driven == 16
    assert summary.settings["control"]["caution"] == 0.3
    assert "late with long cycles" in summary.notes[-1]
    assert cycles_s(None)[0] == {60}
    with pytest.raises(sp.InputError, match="--signals all"):
        run("mpc", {"signals.cycle_scale": 1.5})


def test_actuation_alone_is_the_actuated_controller(run, monkeypatch):
    alone = run("mpc", keeping(monkeypatch, ACTUATION_ALONE), signals="all", detectors="all")
    assert alone.summary.total_time_h == run("actuated").summary.total_time_h
    assert "did not add" in alone.summary.notes[-1]


def test_a_law_written_for_the_gates_keeps_to_them(run):
    summary = run("bang-bang", signals="all", end_s=120).summary
    assert summary.signals == "gates" and "written for the gates" in summary.warnings[0]


def test_a_study_holds_the_rivals_side_by_side(tiny_scenario, tmp_path, monkeypatch):
    run_in_this_process(monkeypatch)
    study = sp.study(
        tiny_scenario,
        "native,actuated,pid",
        seeds=1,
        jobs=1,
        macro=False,
        signals="all",
        out=tmp_path,
        report=False,
    )
    runs = study.runs.set_index("controller")
    assert runs.signals_driven.tolist() == [0, 16, 16] and runs.signals.tolist() == [
        "gates",
        "gates",
        "all",
    ]
    assert "actuation" in runs.sensors["actuated"]
    assert runs.total_time_h["actuated"] < runs.total_time_h["native"]


def test_actuation_ends_greens_within_the_limits_that_it_is_given(tmp_path):
    nodes = {"A": (-300, 0), "Z": (300, 0), "b": (0, 200), "c": (150, 200), "d": (0, -200)}
    nodes |= {"B": (0, 0, {"type": "traffic_light"}), "C": (150, 0, {"type": "traffic_light"})}
    net = tiny.network(tmp_path, nodes, {e: {} for e in ("A-B", "B-C", "C-Z", "b-B", "B-d", "c-C")})
    routes = tiny.flow("A-B B-C C-Z", 1500) + tiny.flow("c-C C-Z", 60)
    case = tiny.case(tmp_path, net, ["B-C", "c-C", "C-Z"], routes=routes)
    case = configure_signals(case, SignalConfig(drives_all=True, loops="all", actuation="at loops"))
    layout = read_perimeter(case).layout
    assert (layout.actuated_gates, layout.bounded_gates) == ((), (0, 1))

    main = int(np.argmax(read_perimeter(case).layout.service[layout.lane_group_ids.index("B-C_0")]))
    short = layout.native_green.copy()
    short[main], short[5 - main] = 7 / 90, layout.total_green[1] - 7 / 90
    shown = drive(case, tmp_path, [layout.native_green] * 4 + [short] * 4)["C"]
    greens_s = lengths(shown, layout.stage_phase[main])
    assert {now.program for now in shown} == {ACTUATED_PROGRAM}
    assert max(greens_s) > 42 and greens_s[-3:] == [7] * 3
    side_s = lengths(shown, layout.stage_phase[5 - main])
    assert min(side_s) < 10 and min(side_s[-2:]) == 5 + 35  # what it gained, on its minimum
    assert {now.duration_s for now in shown if "y" in now.state} == {3}


@pytest.mark.parametrize(("rule", "is_bounded"), [({}, True), ({"earliestEnd": 8}, False)])
def test_a_networks_own_actuation_is_bounded_unless_it_has_rules_of_its_own(
    tmp_path, rule, is_bounded
):
    free = {"minDur": 6, "maxDur": 40}
    phases = [(30, tiny.NS, free | rule), (3, tiny.NS_YELLOW), (24, tiny.EW, free)]
    program = tiny.program([*phases, (3, tiny.EW_YELLOW)], type="actuated")
    routes = tiny.flow("N-C C-S", 1500)
    case = tiny.case(tmp_path, tiny.crossroads(tmp_path), additional=program, routes=routes)
    assert read_perimeter(case).layout.bounded_gates == ()
    everywhere = configure_signals(case, SignalConfig(drives_all=True))
    case = configure_signals(case, SignalConfig(bounds_gates=True))
    layout = read_perimeter(case).layout
    assert layout.bounded_gates == (0,) * is_bounded
    assert read_perimeter(everywhere).layout.bounded_gates == layout.bounded_gates
    if is_bounded:
        metered, own = np.array([18, 36]) / 60, layout.native_green
        shown = drive(case, tmp_path, [own] * 3 + [metered] * 4 + [own] * 3)["C"]
        # Half way to its minimum, the main green keeps a quarter of its 10 s of leeway.
        assert {20, 40} <= set(lengths(shown, 0)) and lengths(shown, 0)[-1] == 40
        assert set(lengths(shown, 2)) == {6, 6 + 12}


def test_loops_at_the_gates_keep_cycles_and_offsets(run, tiny_scenario, tmp_path_factory):
    recorder = signal_audit.write_recorder(tmp_path_factory.mktemp("audit"))
    options = {"sumo_options": ["-a", str(recorder)], "scale": 2.5, "end_s": 300}
    result = run(
        "mpc", {"native_cost": 0, "change_cost": 0}, detectors="gates", compare="none", **options
    )
    case = set_up(run_settings(scenario=str(tiny_scenario)), Waiting()).case
    shown = signal_audit.audit(case, result.folder)  # which checks each fixed-time cycle's start
    assert any(len(set(lengths(own[1:], 0))) > 1 for own in shown.values())
    assert ACTUATED_PROGRAM not in {now.program for own in shown.values() for now in own}
