from sumo_perimeter.bench.decisions import closed_loop
from sumo_perimeter.bench.runs import replay_s
from sumo_perimeter.runs.run import run_once
from sumo_perimeter.runs.settings import run_settings


def test_plain_sumo_repeats_a_controlled_run_from_its_greens(tiny_scenario, tmp_path):
    settings = run_settings({"output.report": False}, scenario=str(tiny_scenario), scale=1)
    folder, _ = run_once(settings, tmp_path / "run")
    assert replay_s(str(tiny_scenario), folder) > 0  # it raises if any trip differs


def test_merging_late_steps_costs_under_half_a_percent():
    fast, slow = (closed_loop("mpc", 2, accelerated=each) for each in (True, False))
    assert fast.fallbacks == slow.fallbacks == 0
    assert fast.cost_h < 1.005 * slow.cost_h
