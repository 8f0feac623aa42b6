"""Signals that answer each second, in whole runs."""

from itertools import groupby

import gymnasium
import libsumo
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import sumo_perimeter as sp
from tests import signal_audit, town
from tests.runs.test_signal_config import UNTRIED, run  # noqa: F401
from tests.signal_audit import spells

# ruff: noqa: F811


class Watcher(sp.Mpc):
    """Notes the believed queues on red beside SUMO's own, and leaves the choice to the law."""

    stage_period_s, queues = 7, []

    def choose_stages(self, junctions, now):
        lanes = [libsumo.trafficlight.getControlledLanes(id_) for id_ in junctions.ids]
        true = [sum(map(libsumo.lane.getLastStepHaltingNumber, set(own))) for own in lanes]
        self.queues.append([true, junctions.sum_by_signal(now.queue_veh * (now.flow_vps == 0))])


class Fickle(sp.Mpc):
    def choose_stages(self, junctions, now):
        return np.random.default_rng(int(now.time_s)).integers(0, 5, len(junctions.ids))


class Shut(sp.Mpc):
    def decide(self, belief):
        layout = self.model.layout
        return sp.Plan(layout.native_green, np.full(len(layout.holdable), 0.3))


@pytest.fixture
def recorded(tmp_path_factory):
    return {"sumo_options": ["-a", str(signal_audit.write_recorder(tmp_path_factory.mktemp("a")))]}


@pytest.mark.slow
def test_each_kind_of_news_sharpens_the_queues_and_saves_time(run, monkeypatch):
    def judged(**news):
        monkeypatch.setattr(Watcher, "queues", [])
        summary = run(Watcher, signals="all", end_s=420, compare="none", **news).summary
        true, believed = np.array(Watcher.queues).transpose(1, 0, 2).reshape(2, -1)
        assert summary.signals_driven == 16
        return np.corrcoef(true, believed)[0, 1], summary.total_time_h

    blind, every = judged(penetration=0), judged(penetration=1)
    loops, late = judged(penetration=0, detectors="all"), judged(penetration=0.3, reports="gps")
    assert every[0] > 0.7 and min(every[0], loops[0]) > blind[0] + 0.1
    assert max(every[1], loops[1]) < 0.95 * blind[1]
    assert max(blind[1], late[1]) < 1.05 * run(end_s=420).summary.total_time_h


@pytest.mark.parametrize("controller", [Fickle, "max-pressure"])
def test_whoever_chooses_the_stages_each_link_keeps_its_sequence(run, recorded, controller):
    result = run(controller, signals="all", end_s=400, compare="none", report=True, **recorded)
    assert result.summary.conditions == "10% connected, all signals"
    for shown in signal_audit.read_shown(result.folder).values():
        assert shown[-1].program == "online"
        for link in range(len(shown[0].state)):
            own = spells(shown, link)
            assert "".join(colour for colour, _, _ in own) in "gyr" * len(own)
            assert all(s >= {"g": 5, "y": 3, "r": 1}[colour] for colour, _, s in own)


def test_a_held_entry_gets_its_share_of_the_planned_green(run):
    result = run(Shut, signals="all", scale=2, end_s=480, compare="none")
    cyclic = run(Shut, scale=2, end_s=480, compare="none")
    ours_s, planned_s = (k.discharge.query("shown < 1").green_s.sum() for k in (result, cyclic))
    assert ours_s == pytest.approx(planned_s, rel=0.2)


def test_a_choice_that_is_no_stage_for_each_signal_is_refused(run):
    class Halves(sp.Mpc):
        def choose_stages(self, junctions, now):
            return np.full(len(junctions.ids), 0.5)

    with pytest.raises(sp.RunError, match=r"Halves\.choose_stages.*16 whole numbers"):
        run(Halves, signals="all", compare="none")


def test_a_step_that_does_not_divide_a_second_is_refused(tmp_path):
    with pytest.raises(sp.InputError, match=r"steps of 0\.3 s"):
        sp.run(town.town(tmp_path, '<step-length value="0.3"/>'), signals="all", out=tmp_path / "o")


def test_a_bus_that_asks_loses_less_time(tmp_path, performed):
    routes = '<vType id="bus" vClass="bus"/>' + town.flows(end=400, number=75).replace(
        '"left1A1" to="C1right1" begin="0" end="400" number="75"',
        '"left1A1" to="C1right1" begin="0" end="400" number="8" type="bus"',
    )
    scenario = town.town(tmp_path, routes=routes)

    def bus_delay_s(riders):
        settings, out = UNTRIED | {"signals.bus_riders": riders}, tmp_path / f"run-{riders}"
        result = sp.run(scenario, signals="all", settings=settings, out=out, report=False)
        return result.summary.by_mode["bus"].mean_delay_s

    assert bus_delay_s(40) < 0.75 * bus_delay_s(0)


def test_a_users_own_loop_gives_the_trips_of_a_run(run, tiny_scenario):
    libsumo.start(sp.sumo_command(tiny_scenario))
    try:
        control, arrived = sp.attach(libsumo, tiny_scenario, signals="all", settings=UNTRIED), 0
        for _ in range(300):
            libsumo.simulationStep()
            control.step()
            arrived += libsumo.simulation.getArrivedNumber()
    finally:
        libsumo.close()
    assert run("mpc", signals="all", end_s=300, compare="none").trips.finished.sum() == arrived


def test_an_agent_chooses_one_signals_stages(tiny_scenario):
    given = {"scenario": tiny_scenario, "settings": UNTRIED, "backend": "libsumo"}
    with gymnasium.make("sumo_perimeter.gym:Signals-v0", **given) as every:
        ids = every.unwrapped.signal_ids
        assert every.action_space.shape == (16,)
    with gymnasium.make("sumo_perimeter.gym:Signals-v0", signal=ids[3], **given) as env:
        check_env(env.unwrapped, skip_render_check=True)
        env.reset(seed=1)
        states, lost_h = [], 0
        for action in [0] * 8 + [1] * 8 + [0] * 8:
            observation, reward, _, _, info = env.step(action)
            states.append(libsumo.trafficlight.getRedYellowGreenState(ids[3]))
            lost_h -= reward
        assert info["time_s"] == 120 and lost_h == pytest.approx(info["total_time_h"])
        held = [state for state, alike in groupby(states) if len([*alike]) >= 6]
        assert len(held) == 3 and held[0] == held[2] != held[1]
        assert observation[0] == 1 and observation[: env.action_space.n].sum() == 1
    with pytest.raises(sp.InputError, match="no signal of that name"):
        gymnasium.make("sumo_perimeter.gym:Signals-v0", signal="nowhere", **given)
