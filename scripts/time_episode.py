"""Times an episode under a network's own greens, beside plain sumo and, if installed, sumo-rl.

All start together on one core, so that they meet the same speed of the machine. Each is charged
the CPU time of all its processes.

python scripts/time_episode.py [SCENARIO]
"""

import importlib.util
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial

import gymnasium
import sumo

import sumo_perimeter as sp
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare

ROUNDS, SEED = 5, 1

Episode = Callable[[], object]


@cache
def plain_sumo(scenario: str) -> Episode:
    return partial(subprocess.run, sp.sumo_command(scenario, SEED), check=True, capture_output=True)


@cache
def our_episode(scenario: str) -> Episode:
    env = gymnasium.make("sumo_perimeter.gym:Perimeter-v0", scenario=scenario, action="greens")
    green = env.get_wrapper_attr("model").layout.native_green

    def episode() -> None:
        env.reset(seed=SEED)
        while not any(env.step(green)[2:4]):
            pass
        env.close()

    return episode


@cache
def sumo_rl_episode(scenario: str) -> Episode:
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


def cpu_s(rival: Callable[[str], Episode], scenario: str) -> float:
    episode = rival(scenario)
    before_s = sum(os.times()[:4])
    episode()
    return sum(os.times()[:4]) - before_s


def main(scenario: str = "ingolstadt") -> None:
    if not hasattr(os, "sched_setaffinity"):
        sys.exit("This needs Linux, to keep its processes on one core.")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rivals = {"plain sumo": plain_sumo, "sumo-perimeter": our_episode}
    if importlib.util.find_spec("sumo_rl"):
        rivals["sumo-rl"] = sumo_rl_episode
    rounds = []
    with ExitStack() as stack:
        workers = [stack.enter_context(ProcessPoolExecutor(1)) for _ in rivals]
        for _ in range(ROUNDS):
            pairs = zip(workers, rivals.values(), strict=True)
            started = [worker.submit(cpu_s, rival, scenario) for worker, rival in pairs]
            rounds.append([each.result() for each in started])
    for place, name in enumerate(rivals):
        ratios = [times_s[place] / times_s[0] for times_s in rounds]
        print(
            f"{name}: {statistics.median(times_s[place] for times_s in rounds):.1f} s, "
            f"{statistics.median(ratios):.2f} times plain sumo "
            f"({min(ratios):.2f} to {max(ratios):.2f})"
        )


if __name__ == "__main__":
    main(*sys.argv[1:2])
