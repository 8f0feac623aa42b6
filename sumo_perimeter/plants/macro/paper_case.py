"""The paper's case study. What its lost figures held is chosen here, once; see docs/paper.md."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.layout import LaneGroupKind, Layout
from sumo_perimeter.model.mfd import Mfd
from sumo_perimeter.model.model import Model
from sumo_perimeter.plants.macro.case import MacroCase, RoundedMfd

GATES = 20
CYCLE_S, TOTAL_GREEN, MIN_GREEN = 60.0, 0.9, 0.1
TRIANGLE = Mfd.triangle(v_per_h=5, w_per_h=2.5, critical_veh=3000)
INITIAL_N11, INITIAL_N12 = 1650, 350

# All trips that use the region, linear between these minutes.
MINUTES = (0, 25, 60, 90, 120)
TRIPS_VPH = (10_000, 18_000, 18_000, 7_000, 7_000)
INTERNAL_SHARE = OUTBOUND_SHARE = 0.175

IN, OUT, SIDE = LaneGroupKind.IN, LaneGroupKind.OUT, LaneGroupKind.SIDE
# Lane groups 1 to 8: kind, phase, saturation flow, and the mean gate's peak arrivals in veh/h,
# or for a lane group that leaves, its part of the gate's outflow.
LANE_GROUPS = (
    (SIDE, 1, 1800, 340),
    (IN, 2, 1500, 205),
    (SIDE, 4, 1500, 120),
    (OUT, 3, 1800, 0.65),
    (SIDE, 1, 1800, 340),
    (SIDE, 2, 1500, 120),
    (IN, 3, 1800, 380),
    (OUT, 4, 1500, 0.35),
)
SATURATION_SPREAD, ARRIVAL_SPREAD = 0.15, 0.4  # between gates, uniform


def paper_case(
    gates: int = GATES,
    gate_width: float = 1.0,
    demand: float = 1.0,
    gate_load: float = 1.0,
    minutes: int = MINUTES[-1],
) -> MacroCase:
    """The region and its demand grow with `gates * gate_width`; the paper's has 20.

    A gate of width 5 stands for five alike, so `paper_case(4, 5)` is a coarse copy of the paper's.
    `demand` scales every trip. `gate_load` scales the gates' flow ratios, whatever the demand.
    """
    size = gates * gate_width / GATES
    kind, phase, saturation_vph, load = np.array(LANE_GROUPS, dtype=float).T
    rng = np.random.default_rng(0)
    saturation_vph = gate_width * saturation_vph * _uneven(gates, SATURATION_SPREAD, rng)
    saturation_vph *= demand / gate_load
    peak_vph = demand * gate_width * load * (kind != OUT) * _uneven(gates, ARRIVAL_SPREAD, rng)
    serves = (phase[:, None] == np.arange(1, 5)).astype(float)
    flow_ratio = ((peak_vph / saturation_vph)[..., None] * serves).max(axis=1)

    triangle = TRIANGLE.stretched(size)
    true_mfd = RoundedMfd(triangle)
    corners = triangle.critical_veh * np.array([0.85, 0.95, 1.05, 1.25, 2])
    model = Model(
        layout=_layout(kind, serves, _webster_green(flow_ratio), gate_width),
        triangle=triangle,
        curve=Mfd(tuple(zip(corners.tolist(), true_mfd(corners).tolist(), strict=True))),
        saturation_vph=saturation_vph.ravel(),
        lost_green=np.zeros(peak_vph.size),
        crossing_share=np.tile(kind != SIDE, gates).astype(float),
    )
    trips_vph = np.interp(np.arange(minutes) + 0.5, MINUTES, TRIPS_VPH)
    return MacroCase(
        model=model,
        arrivals_vph=np.outer(trips_vph / max(TRIPS_VPH), peak_vph),
        demand_vph=np.outer(demand * size * trips_vph, [INTERNAL_SHARE, OUTBOUND_SHARE]),
        outflow_share=np.tile(load * (kind == OUT), gates) / gates,
        end_s=minutes * 60.0,
        initial_n11=size * INITIAL_N11,
        initial_n12=size * INITIAL_N12,
        true_mfd=true_mfd,
    )


def _uneven(gates: int, spread: float, rng: np.random.Generator) -> Array:
    """Evenly spaced factors about 1, shuffled for each lane group. Shape: (gate, 8)."""
    factors = 1 + spread * ((2 * np.arange(gates) + 1) / gates - 1)
    return rng.permuted(np.tile(factors[:, None], len(LANE_GROUPS)), axis=0)


def _webster_green(flow_ratio: Array) -> Array:
    """Greens in proportion to the critical flow ratios, above the minimum. Shape: (gate, 4)."""
    wanted = TOTAL_GREEN * flow_ratio / flow_ratio.sum(axis=1, keepdims=True)
    extra = np.maximum(wanted - MIN_GREEN, 0)
    return MIN_GREEN + (TOTAL_GREEN - 4 * MIN_GREEN) * extra / extra.sum(axis=1, keepdims=True)


def _layout(kind: Array, serves: Array, native_green: Array, gate_width: float) -> Layout:
    gates, phases = native_green.shape
    gate_ids = tuple(f"I-{gate + 1}" for gate in range(gates))
    lane_group_ids = tuple(
        f"{gate}/{number + 1}" for gate in gate_ids for number in range(len(kind))
    )
    return Layout(
        interval_s=CYCLE_S,
        gate_ids=gate_ids,
        cycle_s=np.full(gates, CYCLE_S),
        stage_gate=np.repeat(np.arange(gates), phases),
        stage_phase=np.tile(np.arange(phases), gates),
        native_green=native_green.ravel(),
        min_green=np.full(native_green.size, MIN_GREEN),
        lane_group_ids=lane_group_ids,
        lane_group_gate=np.repeat(np.arange(gates), len(kind)),
        lane_group_kind=np.tile(kind.astype(np.intp), gates),
        service=np.kron(np.eye(gates), serves).astype(float),
        fixed_green=np.zeros(len(lane_group_ids)),
        storage_veh=np.full(len(lane_group_ids), 1e4 * gate_width),  # vertical queues never fill it
        lane_ids=lane_group_ids,
        group_of_lane=np.arange(len(lane_group_ids)),
    )
