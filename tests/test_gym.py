import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import sumo_perimeter as sp

NAME = "sumo_perimeter.gym:Perimeter-v0"


@pytest.mark.parametrize(("plant", "action"), [("sumo", "rate"), ("macro", "greens")])
def test_it_passes_gymnasiums_own_check(tiny_scenario, plant, action):
    with gymnasium.make(
        NAME, scenario=tiny_scenario, penetration=0.3, plant=plant, action=action
    ) as env:
        check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize("plant", ["sumo", "macro"])
def test_mpcs_actions_give_mpcs_total(tiny_scenario, tmp_path, plant):
    same = {"scale": 2.5, "end_s": 480, "plant": plant, "settings": {"trial.enabled": False}}
    run = sp.run(tiny_scenario, "mpc", seed=3, out=tmp_path, report=False, **same)
    with gymnasium.make(NAME, scenario=tiny_scenario, action="greens", **same) as env:
        env.reset(seed=3)
        decide, rewards, greens, truncated = env.unwrapped.policy("mpc"), [], [], False
        while not truncated:
            greens.append(decide(env.unwrapped.belief))
            _, reward, _, truncated, _ = env.step(greens[-1])
            rewards.append(reward)
    assert np.ravel(greens) * 60 == pytest.approx(run.greens.commanded_s, abs=1)
    assert plant == "macro" or np.ptp(greens, axis=0).max() > 0.05
    assert -sum(rewards) == pytest.approx(run.summary.total_time_h, rel=0.01)


def test_two_simulations_step_side_by_side_within_the_signals_limits(tiny_scenario):
    """The first has libsumo, so the second must go behind a socket, and see the same."""
    fields = {"scenario": tiny_scenario, "action": "greens", "backend": "libsumo"}
    envs = gymnasium.make_vec(NAME, 2, "sync", **fields)
    layout = envs.envs[0].unwrapped.model.layout
    envs.reset(seed=[5, 5])
    wild = np.tile(layout.stage_phase == 0, (2, 1)).astype(float)
    observations = envs.step(wild)[0]
    envs.close()
    green = observations[0, -wild.shape[1] :]
    assert observations[0].tolist() == observations[1].tolist()
    assert np.abs(green - layout.native_green).max() * 60 == pytest.approx(8)
    assert layout.sum_by_gate(green) == pytest.approx(layout.total_green)
