"""How time and memory grow with the length of a run and the size of the network."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from sumo_perimeter.model.calibration import read_calibration
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.simulation.execute import execute
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.system.processes import Workers
from sumo_perimeter.workflows.bench.memory import peak_memory_mb
from sumo_perimeter.workflows.bench.runs import timed_command
from sumo_perimeter.workflows.run import Reporter

SHORT_S = 1800
SMALL, LARGE = 3, 15  # grids of 120 and 1,224 edges
MANY_SIGNALS = 13  # a grid of 225


class Costs(NamedTuple):
    cycle_s: float  # of our own work
    longest_decision_s: float
    memory_mb: float | None


def measure_growth(say: Callable[[str], None], report: Reporter) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch, Workers() as workers:
        folder = Path(scratch)
        say("A run ten times as long.")
        short, long = (_grid(folder, SMALL, factor * SHORT_S) for factor in (1, 10))
        short_mb, long_mb = (
            workers.call(_run, each, short, report).memory_mb for each in (short, long)
        )
        say("A network with ten times the edges.")
        grids = [_grid(folder, size, 600) for size in (SMALL, LARGE)]
        small_s, large_s = (workers.call(_run, each, each, None).cycle_s for each in grids)
        small_init_s, large_init_s = (_init_s(each) for each in grids)
        say("Over 200 signals, all driven.")
        large = _grid(folder, MANY_SIGNALS, 600)
        driven = workers.call(_run, large, large, None, "all")
    return {
        "all_signals_longest_decision_s": driven.longest_decision_s,
        "all_signals_memory_mb": driven.memory_mb,
        "long_run_memory_growth": long_mb / short_mb if long_mb and short_mb else None,
        "large_network_cycle_growth": large_s / small_s,
        "large_network_init_growth": large_init_s / small_init_s,
    }


def _grid(folder: Path, size: int, duration_s: int) -> Path:
    """Steady, light traffic, in proportion to the number of gates."""
    path = folder / f"grid-{size}-{duration_s}.toml"
    flows = f"inbound = {600 * size}, outbound = {150 * size}, internal = {150 * size}"
    path.write_text(
        f"[grid]\nsize = {size}\npeak_vph = {{ {flows}, passing = {200 * size} }}\n"
        f"profile = [[0, 1], [{duration_s}, 1]]\nend_s = {duration_s}\n"
    )
    return path


def _run(
    scenario: Path, calibrated_on: Path, report: Reporter | None, signals: str = "gates"
) -> Costs:
    saved = calibrated_on.with_suffix(".json")
    untried = "--signals", signals, "--set", "trial.enabled=false"
    timed_command("calibrate", calibrated_on, "--save", saved, "--force", *untried)
    for end_s in (60, None):  # the first run only pays for the imports
        overrides = {"trial.enabled": False, "signals.driven": signals}
        settings = run_settings(overrides, scenario=str(scenario), end_s=end_s)
        out = Path(tempfile.mkdtemp(dir=scenario.parent))
        setup = set_up(settings, Progress(), None, read_calibration(saved))
        summary = execute(setup, out, Progress(), started := time.perf_counter())
        if report:
            report(out)
        wall_s = time.perf_counter() - started
    memory_mb, cycles = peak_memory_mb(), RunResult(out, summary).cycles
    own_s = (wall_s - summary.sumo_s) / (len(cycles) - 1)
    return Costs(own_s, float(cycles.decide_s.max()), memory_mb)


def _init_s(grid: Path) -> float:
    config_file = prepare(load_scenario(grid), 1).config_file
    out, empty_cache = grid.with_name(f"{grid.stem}-init.toml"), grid.with_suffix(".cache")
    return timed_command("init", config_file, "--out", out, cache=empty_cache)
