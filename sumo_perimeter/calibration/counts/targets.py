"""The counts by period, and which of them a trip adds to."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sumo_perimeter.calibration.counts.files import TURN
from sumo_perimeter.scenario.survey import Trip

WITHIN_JUNCTION = 4  # edges that a turn may pass on its way, as on a roundabout


@dataclass(frozen=True)
class Target:
    """The counts of one period."""

    begin_s: float
    end_s: float
    vehicles: dict[str, float]  # by edge or turn
    is_total: bool = False  # of the trips that depart in it, however late they pass


class Tally:
    """Has a row for each count. A vehicle counts as it enters an edge, or as it makes a turn."""

    def __init__(
        self, targets: Sequence[Target], linked: Collection[tuple[str, str]], counts_all: bool
    ) -> None:
        """`targets` are in order. `linked` are the pairs of edges that a connection joins.

        `counts_all`: the counts include bicycles and trams.
        """
        self.targets, self._linked, self.counts_all = targets, linked, counts_all
        self.rows = [(target, place) for target in targets for place in target.vehicles]
        self.counts = np.array([target.vehicles[place] for target, place in self.rows])
        self.places = sorted({place for _, place in self.rows})
        self._row = {(target.begin_s, place): row for row, (target, place) in enumerate(self.rows)}
        self._begins_s = [target.begin_s for target in targets]
        self._from_edge: dict[str, list[tuple[str, list[str]]]] = defaultdict(list)
        for place in self.places:
            first, *onward = place.split(TURN)
            self._from_edge[first].append((place, onward))

    def passages(self, trip: Trip) -> Iterator[tuple[str, float]]:
        """Each counted place on its way, and its time there; infinite if it never came so far."""
        for index, edge in enumerate(trip.edges):
            for place, onward in self._from_edge.get(edge, ()):
                if not onward or self._turns(edge, onward, trip.edges, index + 1):
                    reached = index + bool(onward)
                    yield place, trip.times_s[reached] if reached < len(trip.times_s) else np.inf

    def target_at(self, time_s: float) -> Target | None:
        target = self.targets[max(bisect_right(self._begins_s, time_s) - 1, 0)]
        return target if target.is_total or target.begin_s <= time_s < target.end_s else None

    def passes(self, trips: Iterable[Trip]) -> sparse.csr_array:
        """Shape: (count, trip)."""
        rows, starts = list[int](), [0]
        for trip in trips:
            for place, time_s in self.passages(trip):
                target = self.target_at(time_s)
                if target and place in target.vehicles:
                    rows.append(self._row[target.begin_s, place])
            starts.append(len(rows))
        by_trip = sparse.csr_array(
            (np.ones(len(rows)), np.array(rows, int), starts), (len(starts) - 1, len(self.rows))
        )
        by_trip.sum_duplicates()
        return sparse.csr_array(by_trip.T)

    def by_place(self) -> sparse.csr_array:
        """Adds up each place's periods. Shape: (place, count)."""
        number = {place: index for index, place in enumerate(self.places)}
        places = [number[place] for _, place in self.rows]
        return sparse.csr_array((np.ones(len(places)), (places, range(len(places)))))

    def _turns(self, edge: str, onward: list[str], route: list[str], after: int) -> bool:
        if len(onward) == 1 and (edge, onward[0]) not in self._linked:
            return onward[0] in route[after : after + 1 + WITHIN_JUNCTION]
        return route[after : after + len(onward)] == onward
