"""Guesses where a vehicle will go, from the history and from the turns seen today."""

import numpy as np

from sumo_perimeter.basics.arrays import Array, tally
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.street_model import LONGEST_ROUTE, StreetModel, usual_traffic
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.network.streets import Streets

HISTORY_VEH = 10  # on each edge, the history weighs as much as this many vehicles today
_UNCOUNTED = {"s": 3.0, "t": 0.02, "T": 0.02}  # against 1 for a turn to the left or right


class NextTurns:
    """Edges are numbered as in the graph."""

    def __init__(
        self, graph: RoadGraph, streets: Streets, model: StreetModel, calibration: Calibration
    ) -> None:
        self._graph, ids = graph, graph.edge_ids
        self._first = np.searchsorted(graph.turn_from, np.arange(len(ids) + 1))
        pairs = [(ids[a], ids[b]) for a, b in zip(graph.turn_from, graph.turn_to, strict=True)]
        lane_group = np.array(
            [streets.lane_groups.by_turn.get(pair, -1) for pair in pairs], np.intp
        )
        self._at_signal = np.isin(np.arange(len(ids)), graph.turn_from[lane_group >= 0])

        weight = np.array([_UNCOUNTED.get(k, 1.0) for k in graph.turn_direction])
        names = streets.edge_ids
        movements = zip(streets.movement_from, streets.movement_to, strict=True)
        counted = {
            (names[a], names[b]): count
            for (a, b), count in zip(movements, calibration.movement_counts, strict=True)
        }
        weight = (weight + [counted.get(pair, 0) for pair in pairs]) * graph.turn_for_cars
        assert calibration.streets is not None
        traffic = usual_traffic(model.turning, np.mean(calibration.streets.entries_vph, axis=0))
        of_lane_group = np.append(traffic + 1, 0)[lane_group] * _shares(weight, lane_group + 1)
        self._weight = HISTORY_VEH * _shares(
            np.where(lane_group < 0, weight, of_lane_group), graph.turn_from
        )

        inside = dict(zip(names, streets.edge_inside, strict=True))
        ending_per_m = calibration.history.internal_share / calibration.speed.trip_length_m
        self._ends = -np.expm1(-graph.length_m * ending_per_m) * [inside[id_] for id_ in ids]
        self._random = np.random.default_rng(0)

    def count(self, edge: int, onto: int) -> None:
        turns = self._turns(edge)
        self._weight[turns] += self._graph.turn_to[turns] == onto

    def guess(self, edge: int) -> list[int]:
        """The edges after it, drawn by their chances. No trip ends before the next stop line.

        A vehicle that is taken to end its trip would be in no queue.
        """
        route, may_end = list[int](), False
        while len(route) < LONGEST_ROUTE and self.leads_on(edge):
            if may_end and self._random.random() < self._ends[edge]:
                break
            may_end |= bool(self._at_signal[edge])
            turns = self._turns(edge)
            summed = self._weight[turns].cumsum()
            drawn = summed.searchsorted(self._random.random() * summed[-1], "right")
            route.append(edge := int(self._graph.turn_to[turns][drawn]))
        return route

    def leads_on(self, edge: int) -> bool:
        return not self._graph.is_sink[edge] and bool(self._weight[self._turns(edge)].any())

    def meets_a_signal(self, edges: list[int]) -> bool:
        return bool(self._at_signal[edges[:-1]].any())

    def _turns(self, edge: int) -> slice:
        return slice(self._first[edge], self._first[edge + 1])


def _shares(weight: Array, group: np.ndarray) -> Array:
    total = tally(group, int(group.max(initial=0)) + 1, weight)
    return weight / np.maximum(total[group], 1e-9)
