"""A network as a graph in which to draw a region, and the cheapest cut through it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.network.perimeter import drivable_signals
from sumo_perimeter.network.roads import Link, read_roads


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """The edges open to road traffic. A street is an edge together with its opposite."""

    edge_ids: tuple[str, ...]
    other_edge_ids: frozenset[str]  # rails, footways and cycleways
    shapes_m: tuple[Array, ...]  # each (point, 2)
    length_m: Array  # (edge,)
    lanes: IntArray  # (edge,)
    speed_mps: Array  # (edge,)
    for_cars: BoolArray  # (edge,)
    junctions: IntArray  # (edge, 2) from, to
    street: IntArray  # (edge,)

    turn_from: IntArray  # (turn,) edge; turns are sorted by from, then to
    turn_to: IntArray  # (turn,) edge
    turn_signal: IntArray  # (turn,) the drivable signal that controls it, or -1
    turn_direction: tuple[str, ...]  # (turn,) SUMO's `dir`
    turn_for_cars: BoolArray  # (turn,)

    location: dict[str, str]  # the attributes of the network's <location>

    @cached_property
    def index(self) -> dict[str, int]:
        return {edge: number for number, edge in enumerate(self.edge_ids)}

    @cached_property
    def gated(self) -> BoolArray:
        """Shape: (turn,)."""
        return self.turn_signal >= 0

    @cached_property
    def onward(self) -> BoolArray:
        """Not a U-turn. Shape: (turn,)."""
        return np.array([direction not in "tT" for direction in self.turn_direction], dtype=bool)

    @cached_property
    def is_source(self) -> BoolArray:
        """Starts at the map's edge or at a dead end. Shape: (edge,)."""
        return ~np.isin(np.arange(len(self.edge_ids)), self.turn_to[self.onward])

    @cached_property
    def is_sink(self) -> BoolArray:
        return ~np.isin(np.arange(len(self.edge_ids)), self.turn_from[self.onward])

    @cached_property
    def ends_m(self) -> Array:
        """Shape: (edge, first and last, 2)."""
        return np.array([shape[[0, -1]] for shape in self.shapes_m]).reshape(-1, 2, 2)

    @cached_property
    def middle_m(self) -> Array:
        return self.ends_m.mean(axis=1)

    def entering(self, inside: BoolArray) -> BoolArray:
        """The turns into a region. Shapes: (edge,) to (turn,)."""
        return ~inside[self.turn_from] & inside[self.turn_to]

    def gates(self, inside: BoolArray) -> IntArray:
        """The signals that meter a region's inflow."""
        return np.unique(self.turn_signal[self.entering(inside) & self.gated])


def read_graph(net_file: Path, additional_files: Sequence[Path] = ()) -> RoadGraph:
    roads = read_roads(net_file)
    signal_number = {
        signal: number
        for number, signal in enumerate(sorted(drivable_signals(net_file, additional_files)))
    }
    edges = [edge for edge in roads.edges.values() if edge.road_lanes]
    index = {edge.id: number for number, edge in enumerate(edges)}
    turns: dict[tuple[int, int], list[Link]] = {}
    for link in roads.links:
        if link.road:
            turns.setdefault((index[link.lane.edge], index[link.to_edge]), []).append(link)
    pairs = np.array(sorted(turns), dtype=int).reshape(-1, 2)
    links = [turns[pair] for pair in sorted(turns)]
    junctions = np.unique([edge.junctions for edge in edges], return_inverse=True)[1].reshape(-1, 2)
    for_cars = np.array([any(lane.general for lane in edge.lanes) for edge in edges], dtype=bool)
    from_car_lane = np.array([any(k.lane.general for k in group) for group in links], dtype=bool)
    return RoadGraph(
        edge_ids=tuple(index),
        other_edge_ids=frozenset(roads.edges.keys() - index.keys()),
        shapes_m=tuple(edge.shape_m for edge in edges),
        length_m=np.array([edge.lanes[0].length_m for edge in edges]),
        lanes=np.array([len(edge.road_lanes) for edge in edges]),
        speed_mps=np.array([edge.road_lanes[0].speed_mps for edge in edges]),
        for_cars=for_cars,
        junctions=junctions,
        street=np.unique(np.sort(junctions), axis=0, return_inverse=True)[1].ravel(),
        turn_from=pairs[:, 0],
        turn_to=pairs[:, 1],
        turn_signal=np.array(
            [max(signal_number.get(k.signal or "", -1) for k in group) for group in links], int
        ),
        turn_direction=tuple(group[0].turn for group in links),
        turn_for_cars=from_car_lane & for_cars[pairs[:, 1]],
        location=roads.location,
    )


def cheapest_region(
    graph: RoadGraph, gain: Array, entry_cost: Array, exit_cost: Array
) -> BoolArray:
    """The whole streets with the most `gain` (edge,), less the costs (turn,) of turns in and out.

    This is a minimum cut. An infinite gain fixes an edge. Returns a mask, (edge,).
    """
    count = int(graph.street.max()) + 1
    source, sink = count, count + 1
    start, end = graph.street[graph.turn_from], graph.street[graph.turn_to]
    # No street can lose more than the costs of its own turns, so a larger gain changes nothing.
    bound = np.bincount(np.r_[start, end], np.tile(entry_cost + exit_cost, 2), count) * 1.01 + 1e-6
    street_gain = np.clip(np.bincount(graph.street, gain, count), -bound, bound)
    streets = np.arange(count)
    rows = np.r_[np.full(count, source), streets, end, start]
    columns = np.r_[streets, np.full(count, sink), start, end]
    costs = np.r_[np.maximum(street_gain, 0), np.maximum(-street_gain, 0), entry_cost, exit_cost]
    units = np.ceil(costs * (1e9 / costs.sum())).astype(np.int32)  # the solver counts in integers
    capacity = sparse.csr_array(
        (units, (rows.astype(np.int32), columns.astype(np.int32))), shape=(count + 2, count + 2)
    )
    spare = capacity - csgraph.maximum_flow(capacity, source, sink).flow
    reached = csgraph.breadth_first_order(spare > 0, source, return_predecessors=False)
    return np.isin(graph.street, reached)


def connected_parts(graph: RoadGraph, among: BoolArray) -> IntArray:
    """A label for each edge, equal for those of `among` that meet at junctions; -1 for the rest."""
    count = int(graph.junctions.max()) + 1
    start, end = graph.junctions[among].T
    links = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    labels = csgraph.connected_components(links, directed=False)[1]
    return np.where(among, labels[graph.junctions[:, 0]], -1)
