"""Where a microscopic run lost its time, and the regions that might be gated there."""

from collections.abc import Iterator
from itertools import compress, islice

import numpy as np

from sumo_perimeter.basics.arrays import Array, tally
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.network.region_graph import read_graph
from sumo_perimeter.network.region_proposal import MOST_OVERLAP, propose_regions
from sumo_perimeter.runs.columns import numbering
from sumo_perimeter.runs.result import RunResult
from sumo_perimeter.scenario.choose_region import surveyed_traffic


def edge_hours(run: RunResult) -> tuple[Array, Array]:
    """The time spent and the delay, in the order of its network's edges. Shapes: (edge,)."""
    edges = run.network["edges"]
    places, limit_mps = numbering(edges["id"]), np.array(edges["speed_mps"])
    hours = np.zeros((2, len(places)))
    for block in run.blocks("edges"):
        edge, spent_h = (
            block.places("edge", places),
            block.numbers("vehicles") * run.network["interval_s"] / 3600,
        )
        slowed = np.maximum(1 - block.numbers("speed_mps") / limit_mps[edge], 0)
        hours += [tally(edge, len(places), each) for each in (spent_h, spent_h * slowed)]
    return hours[0], hours[1]


def candidate_regions(
    case: Case, run: RunResult, count: int
) -> Iterator[tuple[frozenset[str], float]]:
    """Each with its share of the delay. The scenario's own region comes first, if it has gates."""
    graph = read_graph(case.net_file, case.additional_files)
    place = {edge: index for index, edge in enumerate(run.network["edges"]["id"])}
    order = [place[edge] for edge in graph.edge_ids]
    spent_h, delay_h = (each[order] for each in edge_hours(run))
    own = np.isin(graph.edge_ids, list(case.region_edges))
    regions = [own] * (not read_perimeter(case).why_no_gate)
    if graph.gated.any() and spent_h.any():
        traffic = surveyed_traffic(case, graph)[0].spending(3600 * spent_h)
        regions += (
            inside
            for inside in islice(propose_regions(traffic), count)
            if not regions
            or spent_h[inside & own].sum() < MOST_OVERLAP * spent_h[inside | own].sum()
        )
    for inside in regions[:count]:
        yield (
            frozenset(compress(graph.edge_ids, inside)),
            float(delay_h[inside].sum() / max(delay_h.sum(), 1e-9)),
        )
