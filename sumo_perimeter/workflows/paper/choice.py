"""Chooses the case by the figures that the paper gives of its MPC, and by no baseline's."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sumo_perimeter.plants.macro.paper_case import GATES, paper_case
from sumo_perimeter.workflows.paper.case_run import Outcome

# Of Yang, Zheng and Menendez's MPC without noise.
TOTAL_H, DELAY_H = 5443, 1082
RING_GREEN = 0.25  # the most that phase 1 gets at a typical gate
NO_QUEUE_VEH = 0.5  # at a gate


class Load(NamedTuple):
    demand_scale: float
    gate_load: float


def choose_load(runs: Mapping[Load, Outcome]) -> Load:
    """The nearest to its figures, of those with queues as it describes them, if there are such."""
    return min(runs, key=lambda load: (not has_its_queues(runs[load]), misfit(load, runs[load])))


def has_its_queues(run: Outcome) -> bool:
    """Next to none at the exits, and some on the side lane groups."""
    return run.exit_queue_veh < NO_QUEUE_VEH * GATES and np.max(run.side_queue_veh) > NO_QUEUE_VEH


def misfit(load: Load, run: Outcome) -> float:
    """The root of the summed squares of three log ratios."""
    ratios = (
        run.total_time_h / TOTAL_H,
        run.perimeter_delay_h / DELAY_H,
        ring_green(load) / RING_GREEN,
    )
    return math.hypot(*np.log(np.maximum(ratios, 1e-9)))


def ring_green(load: Load) -> float:
    """The green that the median gate's first phase needs at the peak."""
    case = paper_case(demand=load.demand_scale, gate_load=load.gate_load)
    layout = case.model.layout
    flow_ratio = case.arrivals_vph.max(axis=0) / case.model.saturation_vph
    needed = (flow_ratio[:, None] * layout.service).max(axis=0)
    return float(np.median(needed[layout.stage_phase == 0]))
