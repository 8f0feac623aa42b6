"""What a whole run costs beyond SUMO's own stepping."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any
from xml.etree import ElementTree

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.files.cache import CACHE_VARIABLE
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.results.summary import read_summary
from sumo_perimeter.results.tripinfo import read_tripinfo
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.sumo.arguments import sumo_arguments
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.system.install import binary, run_tool
from sumo_perimeter.workflows.pilot import ready_quietly

SEED = 1
REPEATS = 3  # of the default run
NO_PILOT = ["--set", "trial.enabled=false"]  # where none ships, it would take longer than the rest
VARIANTS = {
    "smpc": ["--controller", "smpc", *NO_PILOT],
    "mpc_all_connected": ["--controller", "mpc", "--penetration", "1"],
    "mpc_traci": ["--controller", "mpc", "--backend", "traci"],
}


def measure_runs(say: Callable[[str], None], scenario: str = "grid") -> dict[str, Any]:
    figures: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def measure(name: str, network: str, *options: str, repeats: int = 1) -> None:
            say(f"A whole run: {' '.join([network, *options])}")
            times = [_whole_run(network, folder / name, *options) for _ in range(repeats)]
            figures[f"{name}_wall_s"] = median(wall_s for wall_s, _ in times)
            figures[f"{name}_wall_over_sumo"] = median(wall_s / sumo_s for wall_s, sumo_s in times)

        _spare_first_run(scenario)
        measure("mpc", scenario, repeats=REPEATS)
        for name, options in VARIANTS.items():
            measure(name, scenario, *options)
        say("The same traffic and greens in plain sumo.")
        plain_s = replay_s(scenario, folder / "mpc")
        try:
            _spare_first_run("ingolstadt")
            measure("ingolstadt", "ingolstadt", repeats=REPEATS)
        except InputError as error:
            say(f"Left out: {error}")
        measure("zurich", "zurich", "--end", "3600", *NO_PILOT)
        cycles = RunResult(folder / "zurich", read_summary(folder / "zurich")).cycles
    return figures | {
        "plain_sumo_s": plain_s,
        "mpc_wall_over_plain_sumo": figures["mpc_wall_s"] / plain_s,
        "traci_over_libsumo": figures["mpc_traci_wall_s"] / figures["mpc_wall_s"],
        "zurich_decision_s": float(cycles.decide_s.median()),
    }


def _spare_first_run(scenario: str) -> None:
    """Its calibration and pilot study are not a run's cost."""
    ready_quietly(run_settings(scenario=scenario, seed=SEED))


def _whole_run(scenario: str, out: Path, *options: str) -> tuple[float, float]:
    """Its seconds, and SUMO's among them."""
    alone = "--seed", str(SEED), "--compare", "none", "--force"
    wall_s = timed_command("run", scenario, "--out", out, *alone, *options)
    return wall_s, read_summary(out).sumo_s


def timed_command(*words: str | Path, cache: Path | None = None) -> float:
    """From the interpreter's start to its exit."""
    variables = {**os.environ, **({CACHE_VARIABLE: str(cache)} if cache else {})}
    started = time.perf_counter()
    command = [sys.executable, "-m", "sumo_perimeter", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=variables)
    if done.returncode:
        raise RunError(f"The benchmark's {words[0]} failed: {done.stderr.strip()[-300:]}")
    return time.perf_counter() - started


def replay_s(scenario: str, run_folder: Path) -> float:
    """Time plain sumo with a grid run's greens written out as long fixed programs."""
    run = RunResult(run_folder, read_summary(run_folder))
    case = prepare(load_scenario(scenario), run.summary.seed)
    programs = ElementTree.Element("additional")
    for signal in read_perimeter(case).signals:
        logic = ElementTree.SubElement(programs, "tlLogic", id=signal.id, programID="replay")
        logic.set("type", "static")
        for _, cycle in run.greens[run.greens.gate == signal.id].groupby("time_s"):
            # Rounding can ask for more change than a gate allows in one cycle.
            green_s = dict(zip(cycle.phase, cycle.served_s.fillna(cycle.commanded_s), strict=True))
            for index, phase in enumerate(signal.program.phases):
                duration = str(green_s.get(index, phase.duration_s))
                ElementTree.SubElement(logic, "phase", duration=duration, state=phase.state)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ElementTree.ElementTree(programs).write(folder / "replay.add.xml")
        forced = {
            "seed": str(run.summary.seed),
            "end": str(run.summary.end_time_s),
            "tripinfo-output": str(folder / "tripinfo.xml"),
        }
        arguments = sumo_arguments(case, folder, [folder / "replay.add.xml"], forced=forced)
        started = time.perf_counter()
        run_tool([binary("sumo"), *arguments])
        plain_s = time.perf_counter() - started
        if _arrivals(folder) != _arrivals(run_folder):
            raise RunError("Plain sumo did not repeat the run's trips, so their times differ.")
    return plain_s


def _arrivals(folder: Path) -> dict[str, float]:
    return {t.vehicle: t.time_s for t in read_tripinfo(folder / "tripinfo.xml") if t.finished}
