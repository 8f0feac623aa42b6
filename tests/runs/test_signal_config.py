"""All signals, loop detectors and SUMO's actuation, on the tiny grid."""

import numpy as np
import pytest

import sumo_perimeter as sp
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.model.pilot import Outcome, Pilot
from sumo_perimeter.signals.files.actuation import ACTUATED_PROGRAM
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from tests import signal_audit, tiny
from tests.driving import lengths
from tests.quick_runs import run_in_this_process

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


def keeping(monkeypatch, kept):
    """A verdict in place of the trial's runs."""
    runs = (Outcome(total_time_h=1, complete=True, trips_unfinished=0, teleports=0),) * 2
    fields = {"controller": "mpc", "key": "", "scale": 1, "penetration": 0.1, "seeds": (104, 105)}
    trial = Pilot(**fields, native=runs, levels={kept or "normal": runs}, kept=kept)
    monkeypatch.setattr("sumo_perimeter.simulation.parts.setup._pilot", lambda *given: trial)
    return {"trial.enabled": True}


def test_signals_still_answer_where_the_pilot_study_turned_the_gates_down(run, monkeypatch):
    summary = run("mpc", keeping(monkeypatch, None), signals="all", end_s=120).summary
    assert (summary.trial_level, summary.signals_driven) == ("late", 16)
    assert not any("left as they are" in warning for warning in summary.warnings)


def test_a_stored_choice_of_cycles_is_named_and_does_nothing(run):
    stored = {"signals.cycle_scale": 1.5, "signals.bound_actuated": False}
    (warning,) = run("native", stored, end_s=60).summary.warnings
    assert warning.startswith("signals.cycle_scale no longer acts")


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
