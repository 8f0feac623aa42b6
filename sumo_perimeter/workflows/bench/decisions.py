"""How long a decision takes on the paper's case."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from statistics import median
from typing import Any

from sumo_perimeter.control.base import SolveError
from sumo_perimeter.control.paper.mpc import PaperMpc
from sumo_perimeter.control.paper.smpc import PaperSmpc
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.plants.macro.paper_case import paper_case
from sumo_perimeter.plants.macro.plant import MacroPlant
from sumo_perimeter.simulation.loop import run_loop
from sumo_perimeter.system.processes import Workers
from sumo_perimeter.workflows.bench.memory import peak_memory_mb

GATES = 20
COLD_SOLVERS = ("highs", "glop-dual", "glop", "pdlp")
SEED = 1


@dataclass(frozen=True)
class ClosedLoop:
    beliefs: list[Belief]
    decision_s: float  # the median, to build and solve
    fallbacks: int


def closed_loop(name: str, gates: int) -> ClosedLoop:
    case, choice = paper_case(gates), choose_controller(name)
    controller = choice.law(case.model, choice.settings, SEED)
    plant = MacroPlant(case, seed=SEED, horizon=controller.horizon)
    beliefs, decisions = [], []

    def record(belief: Belief, decision: Decision) -> None:
        beliefs.append(belief)
        decisions.append(decision)

    run_loop(plant, lambda belief: belief, Supervisor(controller), record)
    return ClosedLoop(
        beliefs,
        median(decision.decide_s for decision in decisions),
        sum(decision.fallback for decision in decisions),
    )


def cold_solve_s(law: type[PaperMpc], beliefs: list[Belief]) -> tuple[float, str]:
    """The median solve of the paper's full LP, without its building, by the fastest solver."""
    controller = law(paper_case(GATES).model, seed=SEED)
    programs = [controller.formulate(belief).program for belief in beliefs]
    best_s, best = 600.0, ""
    for solver in COLD_SOLVERS:
        times_s = []
        with suppress(SolveError):  # one that needs twice the best median has lost
            for program in programs:
                started = time.perf_counter()
                program.solve(solver, 2 * best_s)
                times_s.append(time.perf_counter() - started)
            best_s, best = min((best_s, best), (median(times_s), solver))
    return best_s, best


def measure_decisions(say: Callable[[str], None]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, plain, every in (("mpc", PaperMpc, 10), ("smpc", PaperSmpc, 40)):
        say(f"Timing {name} beside the full LP.")
        run = closed_loop(name, GATES)
        cold_s, solver = cold_solve_s(plain, run.beliefs[every // 2 :: every])
        figures |= {
            f"{name}_decision_s": run.decision_s,
            f"{name}_cold_solve_s": cold_s,
            f"{name}_cold_solver": solver,
            f"{name}_speedup": cold_s / run.decision_s,
            f"{name}_fallbacks": run.fallbacks,
        }
    say("Ten times the gates.")
    large_s = closed_loop("mpc", 10 * GATES).decision_s
    with Workers() as workers:
        memory_mb = workers.call(_large_smpc_memory_mb)
    return figures | {
        "mpc_200_gates_slowdown": large_s / figures["mpc_decision_s"],
        "smpc_200_gates_memory_mb": memory_mb,
    }


def _large_smpc_memory_mb() -> float | None:
    closed_loop("smpc", 10 * GATES)
    return peak_memory_mb()
