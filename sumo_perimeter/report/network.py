"""A run's `network.json`, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.results.run import RunResult

SHORTEST_EDGE_M = 40  # so that one car on a stub of road is not a jam


@dataclass(frozen=True, eq=False)
class Network:
    interval_s: float

    edge_ids: list[str]
    edge_street: list[str]
    edge_inside: BoolArray
    edge_lanes: Array
    edge_length_m: Array
    edge_shapes_m: list[list[list[float]]]  # (edge, point, 2)

    gate_ids: list[str]
    gate_cycle_s: Array
    gate_position_m: Array  # (gate, 2)

    stage_gate: IntArray
    stage_phase: IntArray
    stage_native_s: Array
    stage_feeds: BoolArray  # it lets traffic into the region

    lane_group_ids: list[str]
    lane_group_gate: IntArray
    lane_group_enters: BoolArray
    lane_group_leaves: BoolArray
    lane_group_inside: BoolArray
    lane_group_storage_veh: Array

    @cached_property
    def edge_ends_m(self) -> Array:
        """Shape: (edge, start or end, 2)."""
        return np.array([(shape[0], shape[-1]) for shape in self.edge_shapes_m], float)

    @cached_property
    def edge_lane_km(self) -> Array:
        lanes = np.maximum(self.edge_lanes, 1)
        return lanes * np.maximum(self.edge_length_m, SHORTEST_EDGE_M) / 1000

    @cached_property
    def region_weights(self) -> Array:
        """Each edge's share of the region's lane-km."""
        return self.edge_lane_km * self.edge_inside / (self.edge_lane_km @ self.edge_inside)

    def has_the_gates_of(self, other: "Network") -> bool:
        """And its region, whatever their timings."""
        parts = "edge_inside", "gate_ids", "stage_gate"
        return all(np.array_equal(getattr(self, k), getattr(other, k)) for k in parts)

    def shapes_of(self, chosen: BoolArray) -> list[list[list[float]]]:
        return [self.edge_shapes_m[edge] for edge in np.flatnonzero(chosen)]

    @property
    def gate_names(self) -> list[str]:
        """With the numbers that the map shows."""
        return [f"{number}: {gate}" for number, gate in enumerate(self.gate_ids, 1)]

    def sum_lane_groups(self, by_lane_group: Array) -> Array:
        """Shapes: (..., group) to (..., gate)."""
        return by_lane_group @ np.eye(len(self.gate_ids))[self.lane_group_gate]

    def sum_stages(self, by_stage: Array) -> Array:
        """Shapes: (..., stage) to (..., gate)."""
        return by_stage @ np.eye(len(self.gate_ids))[self.stage_gate]


def network_of(run: RunResult) -> Network:
    path = run.folder / "network.json"
    try:
        return _network(run.network)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged ({error!r}). Restore it, or repeat the run.") from None


def _network(data: dict[str, Any]) -> Network:
    edges, gates, stages, lane_groups = (
        data[key] for key in ("edges", "gates", "stages", "streams")
    )
    place_of = {gate: place for place, gate in enumerate(gates["id"])}
    return Network(
        interval_s=float(data["interval_s"]),
        edge_ids=edges["id"],
        edge_street=edges.get("street", edges["id"]),
        edge_inside=np.array(edges["inside"], bool),
        edge_lanes=np.array(edges["lanes"], float),
        edge_length_m=np.array(edges["length_m"], float),
        edge_shapes_m=edges["shape_m"],
        gate_ids=gates["id"],
        gate_cycle_s=np.array(gates["cycle_s"], float),
        gate_position_m=np.array(gates["position_m"], float).reshape(-1, 2),
        stage_gate=np.array([place_of[gate] for gate in stages["gate"]], np.intp),
        stage_phase=np.array(stages["phase"], np.intp),
        stage_native_s=np.array(stages["native_s"], float),
        stage_feeds=np.array(stages["feeds_region"], bool),
        lane_group_ids=lane_groups["id"],
        lane_group_gate=np.array([place_of[gate] for gate in lane_groups["gate"]], np.intp),
        lane_group_enters=np.array([kind == "in" for kind in lane_groups["kind"]], bool),
        lane_group_leaves=np.array([kind == "out" for kind in lane_groups["kind"]], bool),
        lane_group_inside=np.array(
            [kind in ("out", "inner") for kind in lane_groups["kind"]], bool
        ),
        lane_group_storage_veh=np.array(lane_groups["storage_veh"], float),
    )
