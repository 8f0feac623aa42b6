"""Draws a day's vehicles from the weighted trips of the probes."""

from dataclasses import dataclass
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.probes.sample import Sample
from sumo_perimeter.network.regions.graph import RoadGraph

BLUR_S = 300  # of departures, so that none is a probe's own
REACH_S = 1200  # of a trip's copies, either way: a few probes say little of when a route is used
MAX_VEHICLES = 2_000_000


class Drivers(NamedTuple):
    """The defaults are SUMO's."""

    sigma: float = 0.5  # their imperfection
    speed_factor: float = 1.0  # of the speed limit


@dataclass(frozen=True, eq=False)
class Demand:
    """In the order of departure. Shapes: (vehicle,)."""

    routes: list[str]  # each once
    route: IntArray
    depart_s: Array

    def text(self, drivers: Drivers) -> str:
        """Of a route file."""
        is_fitted, (sigma, factor) = drivers != Drivers(), drivers
        lines = [f'<vType id="field" sigma="{sigma:g}" speedFactor="{factor:g}"/>'] * is_fitted
        lines += (f'<route id="field{k}" edges={quoteattr(v)}/>' for k, v in enumerate(self.routes))
        start = 'type="field" ' * is_fitted + 'departLane="best" departSpeed="max"'
        lines += (
            f'<vehicle id="field.{number}" route="field{route}" depart="{depart_s:.1f}" {start}/>'
            for number, (route, depart_s) in enumerate(zip(self.route, self.depart_s, strict=True))
        )
        return "<routes>\n" + "".join(f"    {line}\n" for line in lines) + "</routes>\n"


def draw_demand(
    sample: Sample, weights: Array, graph: RoadGraph, seed: int, reach_s: float = REACH_S
) -> Demand:
    """`weights` gives the vehicles for each trip. Shape: (trip,).

    All trips together tell how many depart when. Each one's copies take their turn within
    `reach_s` of it, as together they would overload its streets for some minutes.
    """
    if not 1 <= weights.sum() <= MAX_VEHICLES:
        raise InputError(
            f"The probes scale to {weights.sum():,.0f} vehicles, and a demand must have from 1 to "
            f"{MAX_VEHICLES:,}. Check --share or --counts, or give fewer hours."
        )
    random, passages = np.random.default_rng(seed), sample.passages
    routes = [tuple(edges.tolist()) for edges in np.split(passages.edge, passages.firsts[1:])]
    slots = passages.enter_s[passages.firsts] // BLUR_S
    # Rounding errors cancel between neighbours in this order, which also forgets that of the file.
    order = np.array(sorted(range(len(routes)), key=lambda trip: (routes[trip], slots[trip])))
    copies = np.diff(np.floor(np.cumsum(weights[order]) + random.random()), prepend=0).astype(int)
    trips = np.repeat(order, copies)
    rank = np.arange(len(trips)) - np.repeat(copies.cumsum() - copies, copies)
    spread = 2 * (rank + random.random(len(trips))) / np.repeat(copies, copies) - 1
    middle_s = (slots[trips] + 0.5) * BLUR_S
    depart_s = np.sort(_reflected(middle_s + spread * BLUR_S, sample.begin_s, sample.end_s))
    turn_s = _reflected(middle_s + spread * max(reach_s, BLUR_S), depart_s[0], depart_s[-1])

    number_of = {route: k for k, route in enumerate(sorted({routes[trip] for trip in trips}))}
    return Demand(
        routes=[" ".join(graph.edge_ids[edge] for edge in route) for route in number_of],
        route=np.array([number_of[routes[trip]] for trip in trips[turn_s.argsort(kind="stable")]]),
        depart_s=depart_s,
    )


def _reflected(times_s: Array, begin_s: float, end_s: float) -> Array:
    span_s = max(end_s - begin_s, 1)
    return begin_s + span_s - np.abs((times_s - begin_s) % (2 * span_s) - span_s)
