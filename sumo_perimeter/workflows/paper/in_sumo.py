"""The paper's controllers on `zurich` in SUMO, with the measures of the macroscopic runs."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.workflows.paper.case_run import SNAPSHOT_MINUTES, Outcome
from sumo_perimeter.workflows.paper.experiments import BANG_BANG, MPC, PID, SMPC, Design, Runs
from sumo_perimeter.workflows.study.design import read_design
from sumo_perimeter.workflows.study.run import run_study

InSumo = dict[tuple[str, float], Runs]  # by controller and penetration


def run_in_sumo(design: Design, folder: Path, engine: Engine, scenario: str = "zurich") -> InSumo:
    """A study in `folder`. No controller is tuned: each holds the peak of the measured MFD."""
    asked = read_design(
        scenario,
        controllers=[MPC, SMPC, PID, BANG_BANG],
        penetrations=design.penetrations,
        seeds=design.stochastic_seeds,
        settings={
            "samples": design.samples,
            "blocks": design.blocks,
            "deadline_s": 3600,
            "output.co2_share": 0,
            "gridlock.stop": True,  # such a run has no cost to compare
        },
        macro=False,
    )
    study = run_study(asked, folder, engine)
    if failures := study.failures():
        raise RunError(failures)
    outcomes: InSumo = defaultdict(list)
    for entry in study.manifest.runs:
        run = study.run(entry.controller, entry.penetration, entry.seed)
        outcomes[entry.controller, entry.penetration].append(outcome_of(run))
    return outcomes


def outcome_of(run: RunResult) -> Outcome:
    """A run that ends early, at a gridlock, shows its last queues in the later snapshots."""
    summary, cycles, gates = run.summary, run.cycles, run.network["gates"]["id"]
    by_lane_group = run.queues.groupby(["time_s", "kind", "gate", "stream"]).queue_true.sum()
    by_gate = by_lane_group.groupby(["time_s", "kind", "gate"]).mean().to_dict()
    times_s = cycles.time_s.to_numpy().take(SNAPSHOT_MINUTES, mode="clip")

    def snapshots(kind: str) -> list[list[float]]:
        return [[by_gate.get((time_s, kind, gate), 0) for gate in gates] for time_s in times_s]

    return Outcome(
        **summary.model_dump(
            include={"total_time_h", "region_time_h", "perimeter_delay_h", "solver_fallbacks"}
        ),
        gridlocked=summary.status == "gridlock",
        accumulation_veh=cycles.n_true.tolist(),
        queue_veh=cycles.queue_true.tolist(),
        inflow_vph=cycles.inflow_vph.tolist(),
        outflow_vph=cycles.outflow_vph.tolist(),
        side_flow_vph=[],
        busiest_gate_green=[],
        inflow_queue_veh=snapshots("in"),
        side_queue_veh=snapshots("side"),
        decision_s=float(np.median(cycles.decide_s)),
        slowest_decision_s=cycles.decide_s.max(),
    )
