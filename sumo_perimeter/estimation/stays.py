"""How long the vehicles of each entering stream will stay in the region.

A gate whose routes lead through today's queues fills the region more than one whose routes are
short or free. Intended routes say which edges a stream uses, and Little's law how long each takes.
"""

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.estimation.census import Census
from sumo_perimeter.network.streets import Streets

EDGE_MEMORY_S = 240
EDGE_PRIOR_VEH = 1.0  # the region's mean pace weighs as much as this many passes of an edge
ROUTE_PRIOR_VEH = 8.0  # and the mean stay as much as this many routes of a stream


class StayFilter:
    def __init__(self, streets: Streets, streams: int) -> None:
        self._inside = np.flatnonzero(streets.edge_inside)
        self._column = np.cumsum(streets.edge_inside) - 1
        self._free_s = (streets.edge_length_m / streets.edge_speed_mps)[self._inside]
        self._vehicle_s, self._passes = np.zeros((2, len(self._inside)))
        self._uses = np.zeros((streams, len(self._inside)))
        self._routes = np.zeros(streams)

    def update(self, census: Census) -> None:
        kept, flows = np.exp(-census.elapsed_s / EDGE_MEMORY_S), census.flows
        self._vehicle_s *= kept
        self._vehicle_s += census.edge_vehicles[self._inside] * census.elapsed_s
        self._passes = kept * self._passes + flows.edge_passes[self._inside]
        stream, edge, is_entry = flows.intended
        np.add.at(self._uses, (stream, self._column[edge]), 1)
        np.add.at(self._routes, stream, is_entry)

    @property
    def relative_stay(self) -> Array:
        """Against the mean of all that enter by a gate. Shape: (stream,)."""
        if not self._routes.any():
            return np.ones_like(self._routes)
        slowness = (self._vehicle_s.sum() + 1) / (self._passes @ self._free_s + 1)
        usual_s = EDGE_PRIOR_VEH * slowness * self._free_s
        stays_s = self._uses @ ((self._vehicle_s + usual_s) / (self._passes + EDGE_PRIOR_VEH))
        mean_s = stays_s.sum() / self._routes.sum()
        return (stays_s / mean_s + ROUTE_PRIOR_VEH) / (self._routes + ROUTE_PRIOR_VEH)
