"""The busiest corridors, and how SUMO's vehicles pass along them under a plan."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.sax.saxutils import quoteattr

from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.roads import Link, Roads, read_roads
from sumo_perimeter.scenario.sumo.arguments import traffic_options
from sumo_perimeter.scenario.survey import Trip, run_plain
from sumo_perimeter.workflows.retime.junctions import peak_trips
from sumo_perimeter.workflows.retime.record import Corridor, Passage

CORRIDORS, MOST_SIGNALS = 2, 6
SHOWN_S, POINT_EVERY_S = 300, 2
AWAY_S = 10  # off the corridor for longer, a vehicle has left it and come back
# SUMO does not escape the ids in this record, so it is no XML where one holds an ampersand.
_SWITCH = re.compile(r'<tlsState time="([\d.]+)".* state="(\w+)"')


def corridors(
    before: Case, after: Case, trips: Sequence[Trip], seed: int, scale: float
) -> list[Corridor]:
    """Shown early in the peak, while a queue still says more of the signals than of the jam."""
    roads, peak = read_roads(before.net_file), peak_trips(trips)[0]
    from_s = round(min(trip.times_s[0] for trip in peak)) + SHOWN_S
    span_s = from_s, min(from_s + SHOWN_S, before.end_s or from_s + SHOWN_S)
    paths = list(_busiest(roads, peak)) if span_s[0] < span_s[1] else []
    if not paths:
        return []
    seen = [_passages(case, roads, paths, span_s, seed, scale) for case in (before, after)]
    found = []
    for edges, old, new in zip(paths, *seen, strict=True):
        ends_m = dict(zip(edges, _starts_m(roads, edges)[1:], strict=True))
        lines = _stop_lines(roads, edges)
        found.append(
            Corridor(
                edges=tuple(edges),
                signals=tuple(str(links[0].signal) for links in lines),
                stop_lines_m=tuple(ends_m[links[0].lane.edge] for links in lines),
                span_s=span_s,
                before=old,
                after=new,
            )
        )
    return found


def _busiest(roads: Roads, trips: Sequence[Trip]) -> Iterator[list[str]]:
    """Each follows the busiest turns both ways, from the busiest one at a signal that is left."""
    turns = Counter(turn for trip in trips for turn in pairwise(trip.edges))
    signalised = {link.movement for link in roads.links if link.signal}
    by_edge: dict[tuple[int, str], list[str]] = defaultdict(list)  # the busiest first
    for (start, end), _ in turns.most_common():
        by_edge[-1, start].append(end)
        by_edge[0, end].append(start)
    used, found = set[str](), 0
    for turn in (turn for turn, _ in turns.most_common() if turn in signalised):
        if found == CORRIDORS or not used.isdisjoint(turn):
            continue
        edges = list(turn)
        for side in (0, -1):
            while len(signalised.intersection(pairwise(edges))) < MOST_SIGNALS:
                onward = by_edge[side, edges[side]][:1]
                if not onward or onward[0] in edges:
                    break
                edges = edges + onward if side else onward + edges
        used.update(edges)
        if len(signalised.intersection(pairwise(edges))) > 1:
            found += 1
            yield edges


def _starts_m(roads: Roads, edges: Sequence[str]) -> list[float]:
    return [0, *accumulate(roads.edges[edge].lanes[0].length_m for edge in edges)]


def _stop_lines(roads: Roads, edges: Sequence[str]) -> list[list[Link]]:
    lit = [link for link in roads.links if link.signal]
    by_turn = ([link for link in lit if link.movement == turn] for turn in pairwise(edges))
    return [links for links in by_turn if links]


def _passages(
    case: Case,
    roads: Roads,
    paths: Sequence[Sequence[str]],
    span_s: tuple[float, float],
    seed: int,
    scale: float,
) -> Iterator[Passage]:
    signals = sorted({str(k[0].signal) for edges in paths for k in _stop_lines(roads, edges)})
    with TemporaryDirectory() as scratch:
        fcd, recorder = Path(scratch, "fcd.xml"), Path(scratch, "recorder.xml")
        event = '<timedEvent type="SaveTLSSwitchStates" source={} dest="states-{}.xml"/>'
        events = "".join(event.format(quoteattr(name), k) for k, name in enumerate(signals))
        recorder.write_text(f"<additional>{events}</additional>", encoding="utf-8")
        watching = {"fcd-output": str(fcd), "fcd-output.attributes": "id,lane,pos"}
        watching |= {"device.fcd.begin": str(span_s[0]), "device.fcd.period": str(POINT_EVERY_S)}
        run_plain(
            case, traffic_options(seed, scale) | watching | {"end": str(span_s[1])}, (recorder,)
        )
        points = [
            (float(step.attrib["time"]), vehicle.attrib)
            for step in top_elements(fcd)
            for vehicle in step.iter("vehicle")
        ]
        switches = {
            name: _SWITCH.findall(Path(scratch, f"states-{k}.xml").read_text("utf-8"))
            for k, name in enumerate(signals)
        }
    for edges in paths:
        starts_m = dict(zip(edges, _starts_m(roads, edges), strict=False))
        paths_m: list[list[tuple[float, float]]] = []
        latest: dict[str, list[tuple[float, float]]] = {}
        for time_s, seen in points:
            if (edge := seen.get("lane", "").rpartition("_")[0]) in starts_m:
                at_m, path = round(starts_m[edge] + float(seen["pos"])), latest.get(seen["id"])
                if not path or time_s > path[-1][0] + AWAY_S or at_m < path[-1][1]:
                    paths_m.append(path := [])
                    latest[seen["id"]] = path
                path.append((time_s, at_m))
        reds_s = (tuple(_reds_s(links, switches, span_s)) for links in _stop_lines(roads, edges))
        yield Passage(trajectories=tuple(map(tuple, paths_m)), reds_s=tuple(reds_s))


def _reds_s(
    links: Sequence[Link], switches: dict[str, list[tuple[str, str]]], span_s: tuple[float, float]
) -> Iterator[tuple[float, float]]:
    shown = [
        (float(time), all(state[link.index] in "ru" for link in links))
        for time, state in switches[str(links[0].signal)]
    ]
    changes = [next(same) for _, same in groupby(shown, lambda each: each[1])]
    for (from_s, is_red), (to_s, _) in pairwise([*changes, (span_s[1], False)]):
        if is_red and to_s > span_s[0]:
            yield max(from_s, span_s[0]), to_s
