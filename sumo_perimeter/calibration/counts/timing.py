"""When a scenario's trips pass the places that were counted."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate

from sumo_perimeter.calibration.counts.draw import Drawn
from sumo_perimeter.network.roads import Roads
from sumo_perimeter.scenario.survey import Trip

LONGEST_WAIT_S = 60  # on one edge, without a jam: about a red light


def as_driven(planned: Sequence[Drawn], driven: Iterable[Trip]) -> list[Drawn]:
    """With the routes and times of a full run, and the planned trips that it kept off the map."""
    trips = {each.trip.id: each for each in planned}
    for trip in driven:
        planned_s = trips[trip.id].depart_s if trip.id in trips else math.inf
        trips[trip.id] = Drawn(trip, min(planned_s, trip.times_s[0]))
    return list(trips.values())


def unjammed(trips: Iterable[Drawn], roads: Roads) -> list[Drawn]:
    """The jams of a demand that is far from the counts say nothing of the fitted one's."""
    free_s = {
        name: edge.lanes[0].length_m / max(edge.lanes[0].speed_mps, 1)
        for name, edge in roads.edges.items()
    }

    def timed(each: Drawn) -> Drawn:
        spent_s = (
            min(max(took_s, least_s := free_s.get(edge, 0)), least_s + LONGEST_WAIT_S)
            for edge, took_s in zip(each.trip.edges, each.trip.spent_s, strict=True)
        )
        times_s = list(accumulate(spent_s, initial=each.depart_s))
        return replace(each, trip=replace(each.trip, times_s=times_s))

    return [*map(timed, trips)]
