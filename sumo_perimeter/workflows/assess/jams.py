"""On which days a network jams, where, and the regions that might be gated there."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, islice
from string import ascii_uppercase

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, tally
from sumo_perimeter.network.case import Case, Region
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.network.regions.graph import read_graph
from sumo_perimeter.network.regions.partition import partition
from sumo_perimeter.network.regions.proposal import MOST_OVERLAP, propose_regions
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.results.columns import numbering
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.scenario.choose_region import MISSES_THE_JAM, surveyed_traffic
from sumo_perimeter.workflows.assess.record import Place, Run

LIGHT = 0.6  # times the demand that is assessed
JAMMED = 1.6  # times a trip's time at that light demand
MOST_JUNCTIONS, LEAST_BLAME = 3, 0.2  # of the worst junction's
INCIDENT = "incident"


def jammed_days(days: Sequence[Run], light: Run) -> list[Run]:
    """An incident slows the trips in any network, so that alone is not the network's jam."""
    locked = [day for day in days if day.gridlock_time_s is not None or day.ends_in_jam]
    slow = [day for day in days if day.trip_min > JAMMED * light.trip_min]
    if not locked and all(day.day == INCIDENT for day in slow):
        return []
    return [day for day in days if day in locked or day in slow]


def worst_junctions(case: Case, days: Sequence[RunResult], names: Mapping[str, str]) -> list[Place]:
    """At the heads of the standing queues; where all queues creep on, those with the most delay.

    `names` gives an edge's street.
    """
    roads, leading_to = read_roads(case.net_file), defaultdict(list)
    for edge in roads.edges.values():
        leading_to[edge.junctions[1]].append(edge)
    blame: dict[str, float] = defaultdict(float)
    for day in days:
        for rank, junction in enumerate(day.summary.jammed_junctions, 1):
            blame[junction] += day.summary.total_time_h / rank
    for day in () if blame else days:
        for street, delay_h in zip(day.network["edges"]["id"], edge_hours(day)[1], strict=True):
            blame[roads.edges[street].junctions[1]] += delay_h
    places, least = [], LEAST_BLAME * max(blame.values(), default=0)
    for junction in [k for k, h in Counter(blame).most_common(MOST_JUNCTIONS) if h > least]:
        edges = leading_to[junction]
        streets = [*dict.fromkeys(filter(None, (names.get(edge.id) for edge in edges)))]
        x_m, y_m = np.mean([edge.shape_m[-1] for edge in edges], axis=0).round(1)
        # One street's name does not tell which of its junctions is meant.
        name = " / ".join(streets[:2] if streets[1:] else [*streets, f"junction {junction}"])
        places.append(Place(id=junction, name=name, position_m=(x_m, y_m)))
    return places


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
