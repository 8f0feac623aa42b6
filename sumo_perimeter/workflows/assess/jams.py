"""Where a microscopic run lost its time, and the regions that might be gated there."""

from collections.abc import Iterator, Sequence
from itertools import compress, islice
from string import ascii_uppercase

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, tally
from sumo_perimeter.network.case import Case, Region
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.network.regions.graph import read_graph
from sumo_perimeter.network.regions.partition import partition
from sumo_perimeter.network.regions.proposal import MOST_OVERLAP, propose_regions
from sumo_perimeter.results.columns import numbering
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.scenario.choose_region import MISSES_THE_JAM, surveyed_traffic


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
    case: Case, run: RunResult, count: int, insists: bool
) -> Iterator[tuple[Sequence[Region], float]]:
    """Each with its share of the delay. One of them may be a set of several regions.

    The scenario's own comes first, unless it misses the jam and nobody `insists` on it.
    """
    graph = read_graph(case.net_file, case.additional_files)
    place = {edge: index for index, edge in enumerate(run.network["edges"]["id"])}
    order = [place[edge] for edge in graph.edge_ids]
    spent_h, delay_h = (each[order] for each in edge_hours(run))

    def share(inside: BoolArray) -> float:
        return float(delay_h @ inside / max(delay_h.sum(), 1e-9))

    own, has_own = (
        np.isin(graph.edge_ids, list(case.region_edges)),
        not read_perimeter(case).why_no_gate,
    )
    proposed: list[list[BoolArray]] = []
    if graph.gated.any() and spent_h.any():
        traffic = surveyed_traffic(case, graph)[0].spending(3600 * spent_h)
        proposed = [[inside] for inside in islice(propose_regions(traffic), count)]
        has_own &= insists or not proposed or share(own) >= MISSES_THE_JAM * share(proposed[0][0])
        if has_own:
            proposed = [
                [one]
                for (one,) in proposed
                if spent_h @ (one & own) < MOST_OVERLAP * spent_h @ (one | own)
            ]
        if len(several := partition(traffic, "auto")) > 1 and not case.regions:
            proposed.insert(0 if has_own else 1, several)
    if has_own:
        yield case.each_region, share(own)
    for masks in proposed[: count - has_own]:
        named = zip(ascii_uppercase, masks, strict=False)
        yield (
            [Region(name, frozenset(compress(graph.edge_ids, mask))) for name, mask in named],
            share(np.any(masks, axis=0)),
        )
