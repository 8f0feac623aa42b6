"""Draws a day's vehicles from the weighted trips of the probes."""

from dataclasses import dataclass
from xml.sax.saxutils import quoteattr

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.probes.sample import Sample
from sumo_perimeter.network.regions.graph import RoadGraph

BLUR_S = 300  # of departures, so that none is a probe's own and its copies come as no platoon
MAX_VEHICLES = 2_000_000
DEFAULT_SIGMA = 0.5  # SUMO's, of a driver's imperfection


@dataclass(frozen=True, eq=False)
class Demand:
    """In the order of departure. Shapes: (vehicle,)."""

    routes: list[str]  # each once
    route: IntArray
    depart_s: Array

    def text(self, sigma: float = DEFAULT_SIGMA) -> str:
        """Of a route file."""
        is_fitted = sigma != DEFAULT_SIGMA
        lines = [f'<vType id="field" sigma="{sigma:g}"/>'] * is_fitted
        lines += (f'<route id="field{k}" edges={quoteattr(v)}/>' for k, v in enumerate(self.routes))
        start = 'type="field" ' * is_fitted + 'departLane="best" departSpeed="max"'
        lines += (
            f'<vehicle id="field.{number}" route="field{route}" depart="{depart_s:.1f}" {start}/>'
            for number, (route, depart_s) in enumerate(zip(self.route, self.depart_s, strict=True))
        )
        return "<routes>\n" + "".join(f"    {line}\n" for line in lines) + "</routes>\n"


def draw_demand(sample: Sample, weights: Array, graph: RoadGraph, seed: int) -> Demand:
    """`weights` gives the vehicles for each trip. Shape: (trip,)."""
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
    spread = (rank + random.random(len(trips))) / np.repeat(copies, copies)
    depart_s = (slots[trips] - 0.5 + 2 * spread) * BLUR_S
    depart_s = sample.begin_s + np.abs(depart_s - sample.begin_s)
    depart_s = sample.end_s - np.abs(sample.end_s - depart_s)

    number_of = {route: k for k, route in enumerate(sorted({routes[trip] for trip in trips}))}
    by_time = np.argsort(depart_s, kind="stable")
    return Demand(
        routes=[" ".join(graph.edge_ids[edge] for edge in route) for route in number_of],
        route=np.array([number_of[routes[trip]] for trip in trips[by_time]]),
        depart_s=depart_s[by_time],
    )
