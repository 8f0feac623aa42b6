import pytest

from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.bench.control import measure_control
from sumo_perimeter.workflows.bench.decisions import closed_loop
from sumo_perimeter.workflows.bench.runs import replay_s
from sumo_perimeter.workflows.run import run_once


def test_plain_sumo_repeats_a_controlled_run_from_its_greens(tiny_scenario, tmp_path):
    settings = run_settings(
        {"output.report": False, "trial.enabled": False}, scenario=str(tiny_scenario), scale=1
    )
    folder, _ = run_once(settings, tmp_path / "run")
    assert replay_s(str(tiny_scenario), folder) > 0  # it raises if any trip differs


def test_merging_late_steps_costs_under_two_percent():
    fast, slow = (closed_loop("mpc", 2, merged=each) for each in (True, False))
    assert fast.fallbacks == slow.fallbacks == 0
    assert fast.cost_h < 1.02 * slow.cost_h


def test_the_suite_resumes_and_its_native_is_the_products(tiny_scenario, tmp_path):
    def measure():
        lines = []
        with Engine() as engine:
            where = tmp_path, [str(tiny_scenario)], [1]
            figures = measure_control(lines.append, engine, *where, controller="native")
        return lines, figures, {p: p.stat().st_mtime_ns for p in tmp_path.rglob("*.json")}

    lines, figures, files = measure()
    assert figures["worst_over_native"] == pytest.approx(1, abs=0.001)
    assert len(lines) == 1 and "unfinished 0 against 0, teleports 0 against 0" in lines[0]
    assert measure() == (lines, figures, files)
