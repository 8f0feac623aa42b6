"""One closed-loop run of the paper's case, and what is kept of it."""

import math
from functools import cache
from statistics import median
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.registry import built_in_law
from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.experiments.candidate import law_code
from sumo_perimeter.files.cache import code_digest, digest
from sumo_perimeter.model.layout import LaneGroupKind
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.plants.macro.case import MacroCase
from sumo_perimeter.plants.macro.noise import MacroSettings, NoiseLevel
from sumo_perimeter.plants.macro.paper_case import GATES, paper_case
from sumo_perimeter.plants.macro.plant import MacroPlant
from sumo_perimeter.simulation.loop import run_loop

MINUTES = 90  # the paper's peak period
SNAPSHOT_MINUTES = (35, 70)
GATED_MINUTES = slice(35, 85)
_SOURCES = ("plants/macro/*.py", "model/*.py", "simulation/loop.py", "workflows/paper/case_run.py")


class CaseRun(Options):
    law: str
    settings: dict[str, Any]
    noise: NoiseLevel
    noise_changes: dict[str, Any] = {}  # settings of the plant that replace a part of that level
    seed: int
    penetration: float | None = None
    gates: int = GATES  # fewer gates are wider, so the region and its demand stay the same
    demand_scale: float = 1.0
    gate_load: float = 1.0

    @property
    def case(self) -> MacroCase:
        return _case(self.gates, self.demand_scale, self.gate_load)

    def key(self) -> str:
        """Changes with any setting, and with the code that holds the case and the defaults."""
        return digest(self, _code(), law_code(self.law))


class Outcome(Options):
    """A run's totals, and its series with one value for each minute from 0."""

    total_time_h: float
    region_time_h: float
    perimeter_delay_h: float
    gridlocked: bool
    solver_fallbacks: int
    accumulation_veh: list[float]
    queue_veh: list[float]  # outside the region
    inflow_vph: list[float]
    outflow_vph: list[float]
    side_flow_vph: list[float]
    busiest_gate_green: list[list[float]]  # (minute, phase)
    inflow_queue_veh: list[list[float]]  # (snapshot, gate) mean of the lane groups
    side_queue_veh: list[list[float]]
    # Runs of earlier releases lack these.
    exit_queue_veh: float = math.nan  # the most that all the exits held at once
    decision_s: float = math.nan  # the median
    slowest_decision_s: float = math.nan

    @property
    def mean_side_queue_veh(self) -> float:
        return float(np.mean(self.side_queue_veh[-1]))

    @property
    def longest_inflow_queue_veh(self) -> float:
        return max(self.inflow_queue_veh[-1])

    @property
    def inflow_queue_spread(self) -> float:
        """Between the gates: the s.d. in per cent of the mean."""
        queues = self.inflow_queue_veh[-1]
        return float(100 * np.std(queues) / max(np.mean(queues), 1e-9))

    @property
    def accumulation_sd_veh(self) -> float:
        return float(np.std(self.accumulation_veh[GATED_MINUTES]))

    @property
    def inflow_swing_vph(self) -> float:
        """The mean change of the inflow from one cycle to the next, while the gates bind."""
        return float(np.abs(np.diff(self.inflow_vph[GATED_MINUTES])).mean())


def run_case(run: CaseRun) -> Outcome:
    case, law = run.case, built_in_law(run.law)
    layout = case.model.layout
    controller = law(case.model, law.Settings(**run.settings), run.seed)
    plant = MacroPlant(
        case,
        MacroSettings(noise=run.noise, **run.noise_changes),
        seed=run.seed,
        horizon=controller.horizon,
        penetration=run.penetration,
    )
    rows: list[tuple[Truth, Decision]] = []
    run_loop(
        plant,
        lambda belief: belief,
        Supervisor(controller),
        lambda _, decision: rows.append((plant.truth(), decision)),
    )

    side = layout.lane_group_kind == LaneGroupKind.SIDE
    inbound = np.bincount(layout.lane_group_gate, case.arrivals_vph.sum(axis=0) * layout.entering)
    shown = layout.stage_gate == inbound.argmax()
    queues = np.array([layout.sum_by_lane_group(truth.lane_queue_veh) for truth, _ in rows])

    def by_gate(lane_groups: BoolArray) -> list[list[float]]:
        chosen = queues[list(SNAPSHOT_MINUTES)][:, lane_groups]
        return _short(chosen.reshape(len(SNAPSHOT_MINUTES), run.gates, -1).mean(axis=-1))

    return Outcome(
        total_time_h=plant.totals.total_time_h,
        region_time_h=plant.totals.region_time_h,
        perimeter_delay_h=plant.totals.perimeter_delay_h,
        gridlocked=plant.gridlocked,
        solver_fallbacks=sum(decision.fallback for _, decision in rows),
        accumulation_veh=_short([truth.accumulation_veh for truth, _ in rows]),
        queue_veh=_short(queues[:, ~layout.leaving].sum(axis=1)),
        inflow_vph=_short([truth.inflow_vph for truth, _ in rows]),
        outflow_vph=_short([truth.outflow_vph for truth, _ in rows]),
        side_flow_vph=_short([t.discharge_veh[side].sum() / layout.interval_h for t, _ in rows]),
        busiest_gate_green=_short([decision.green[shown] for _, decision in rows]),
        inflow_queue_veh=by_gate(layout.entering),
        side_queue_veh=by_gate(side),
        exit_queue_veh=queues[:, layout.leaving].sum(axis=1).max(),
        decision_s=median(decision.decide_s for _, decision in rows),
        slowest_decision_s=max(decision.decide_s for _, decision in rows),
    )


def _short(values: list[Any] | Array) -> Any:
    return np.round(values, 3).tolist()


@cache
def _case(gates: int, demand_scale: float, gate_load: float) -> MacroCase:
    return paper_case(gates, GATES / gates, demand_scale, gate_load, MINUTES)


@cache
def _code() -> str:
    return code_digest(*_SOURCES)
