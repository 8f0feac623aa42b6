"""Times an episode under a network's own greens, beside plain sumo and, if installed, sumo-rl.

python scripts/time_episode.py [SCENARIO]
"""

import importlib.util
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import gymnasium
import sumo

import sumo_perimeter as sp
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare

ROUNDS, SEED = 5, 1


def plain_sumo(scenario: str) -> Callable[[], object]:
    return partial(subprocess.run, sp.sumo_command(scenario, SEED), check=True, capture_output=True)


def our_episode(scenario: str) -> Callable[[], object]:
    env = gymnasium.make("sumo_perimeter.gym:Perimeter-v0", scenario=scenario, action="greens")
    green = env.get_wrapper_attr("model").layout.native_green

    def episode() -> None:
        env.reset(seed=SEED)
        while not any(env.step(green)[2:4]):
            pass
        env.close()

    return episode


def sumo_rl_episode(scenario: str) -> Callable[[], object]:
    """At its quickest: in libsumo, and without its optional statistics."""
    os.environ |= {"SUMO_HOME": sumo.SUMO_HOME, "LIBSUMO_AS_TRACI": "1"}
    case = prepare(load_scenario(scenario), SEED)
    if case.end_s is None:
        sys.exit(f"{scenario}: sumo-rl needs an end time. Give the scenario one.")
    env = importlib.import_module("sumo_rl").SumoEnvironment(
        str(case.net_file),
        ",".join(map(str, case.route_files)),
        begin_time=int(case.begin_s),
        num_seconds=int(case.end_s - case.begin_s),
        time_to_teleport=300,  # SUMO's default, so that the traffic is the same
        sumo_seed=SEED,
        fixed_ts=True,
        sumo_warnings=False,
        add_system_info=False,
        add_per_agent_info=False,
    )

    def episode() -> None:
        env.reset()
        while not env.step({})[2]["__all__"]:
            pass
        env.close()

    return episode


def main(scenario: str = "ingolstadt") -> None:
    rivals = {"plain sumo": plain_sumo(scenario)}
    if importlib.util.find_spec("sumo_rl"):
        rivals["sumo-rl"] = sumo_rl_episode(scenario)
    rivals["sumo-perimeter"] = our_episode(scenario)
    times_s: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(ROUNDS):  # in turn, as a machine's speed drifts
        for name, episode in rivals.items():
            started = time.perf_counter()
            episode()
            times_s[name].append(time.perf_counter() - started)
    for name, own_s in times_s.items():
        ratios = [own / plain for own, plain in zip(own_s, times_s["plain sumo"], strict=True)]
        print(
            f"{name}: {statistics.median(own_s):.1f} s, {statistics.median(ratios):.2f} times "
            f"plain sumo ({min(ratios):.2f} to {max(ratios):.2f})"
        )


if __name__ == "__main__":
    main(*sys.argv[1:2])
