"""How well a scenario comes back from its GPS points alone, and how fast they are matched."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.counts.fit import GOOD_GEH, geh
from sumo_perimeter.calibration.probes.clock import DAY_S
from sumo_perimeter.calibration.probes.sample import read_sample
from sumo_perimeter.model.day import SAME
from sumo_perimeter.network.regions.graph import RoadGraph, read_graph
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.system.processes import Workers
from sumo_perimeter.tracking.matching import StreetMatcher
from sumo_perimeter.tracking.traces import Trace, trips_in
from sumo_perimeter.workflows.bench.field_days import (
    FieldDay,
    field_day,
    mean_counts,
    with_noise,
    write_feed,
)
from sumo_perimeter.workflows.bench.memory import peak_memory_mb
from sumo_perimeter.workflows.field.calibrate import FieldData, calibrate_from_field, network_of
from sumo_perimeter.workflows.field.record import SCENARIO_FILE

TWINS = ("old-town", "radial", "cologne", "ingolstadt")
TWIN_SHARE, COUNTED_PART = 0.05, 0.1
SHARES = (0.03, 0.05, 0.1)

Say = Callable[[str], None]


class Costs(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float | None


def measure_twins(
    say: Say, networks: Sequence[str] = TWINS, seeds: Sequence[int] = range(1, 6)
) -> dict[str, Any]:
    """Each seed is a `redraw` day. Cities whose data is missing are left out."""
    figures: dict[str, Any] = {}
    for name in networks:
        try:
            scenario = load_scenario(name)
        except InputError as error:
            say(f"Left out: {error}")
            continue
        say(f"The twin of {scenario.name}.")
        with tempfile.TemporaryDirectory() as scratch:
            measured = _twin(scenario, seeds, Path(scratch))
        figures |= {f"twin_{scenario.name}_{key}": value for key, value in measured.items()}
    return figures


def _twin(scenario: Scenario, seeds: Sequence[int], folder: Path) -> dict[str, float | None]:
    case = network_of(scenario)
    graph = read_graph(case.net_file)
    days = [field_day(scenario, seed, "redraw") for seed in seeds]
    true_counts = mean_counts(days)
    streets = np.random.default_rng(seeds[0]).permutation(np.array(graph.edge_ids)[graph.for_cars])
    counted, others = np.split(streets, [round(COUNTED_PART * len(streets))])
    rows = "".join(f'"{edge}",{true_counts.get(edge, 0):.0f}\n' for edge in counted)
    (folder / "counts.csv").write_text(f"edge,count\n{rows}", encoding="utf-8")

    def feeds(share: float) -> list[Path]:
        return [
            write_feed(day.feed(share), graph, folder / f"{share}-{number}.csv", number)
            for number, day in enumerate(days)
        ]

    data = FieldData(feeds(TWIN_SHARE), counts=folder / "counts.csv")
    bare = load_scenario(case.net_file)  # no demand, and none of its vehicle types
    found = calibrate_from_field(bare, data, folder / "twin", _quietly, seeds[0])
    twin = load_scenario(folder / "twin" / SCENARIO_FILE)
    twin_days = [field_day(twin, seed, "redraw", case.end_s) for seed in seeds]
    twin_counts = mean_counts(twin_days)
    hours = fmean(np.ptp(day.points.groupby("id").time.min()) for day in days) / 3600
    good = [
        geh(twin_counts.get(edge, 0) / hours, true_counts[edge] / hours) < GOOD_GEH
        for edge in others
        if edge in true_counts  # an empty street would be right for nothing
    ]
    true_h, twin_h = (fmean(day.total_time_h for day in each) for each in (days, twin_days))
    figures: dict[str, float | None] = {
        "length_on_true_route": _on_true_route(days, StreetMatcher(case.net_file, graph), graph),
        "uncounted_geh_under_5": fmean(good),
        "total_time_over_true": twin_h / true_h,
        "share_by_counts_over_true": found.scaling.share / TWIN_SHARE,
    }
    for share in SHARES:
        queues = read_sample(feeds(share), case.net_file, graph, _quietly).queue_share
        figures[f"queue_share_over_true_at_{share:.0%}"] = queues.value / share if queues else None
    return figures


def _on_true_route(days: Sequence[FieldDay], matcher: StreetMatcher, graph: RoadGraph) -> float:
    """Matched here once more, as the calibration forgets whose trip is whose."""
    right_m = matched_m = 0.0
    for day in days:
        for vehicle, own in day.feed(TWIN_SHARE).groupby("id"):
            trace = Trace(own.time.to_numpy(), own[["x", "y"]].to_numpy(), own.speed.to_numpy())
            route = [graph.index[edge] for edge in day.routes[vehicle]]
            for part in trips_in(trace, matcher.on_network(trace.position_m), Counter()):
                for trip in matcher.match(part):
                    matched_m += graph.length_m[trip.edges].sum()
                    right_m += graph.length_m[trip.edges[np.isin(trip.edges, route)]].sum()
    return float(right_m / matched_m)


def measure_matching(say: Say, points: int = 1_000_000, network: str = "berlin") -> dict[str, Any]:
    """One day's probes again and again, each time with new ids, noise and time of day."""
    scenario = load_scenario(network)
    net_file, exact = network_of(scenario).net_file, field_day(scenario, 1, SAME).points
    graph, random = read_graph(net_file), np.random.default_rng(1)
    costs, written = [], 0
    with tempfile.TemporaryDirectory() as scratch, Workers() as workers:
        path = Path(scratch) / "points.csv"
        for wanted in (points, 10 * points):
            say(f"Reading and matching {wanted:,} points.")
            while written < wanted:
                copy = with_noise(exact[: wanted - written], random)
                later_s = random.integers(DAY_S - exact.time.max())
                copy = copy.assign(id=copy.id + f"-{written}", time=copy.time + later_s)
                write_feed(copy, graph, path, append=written > 0)
                written += len(copy)
            costs.append(workers.call(_read_and_match, path, net_file))
    few, many = costs
    return {
        "probe_points": points,
        "probes_wall_s": few.wall_s,
        "probes_cpu_s": few.cpu_s,
        "probes_memory_mb": few.memory_mb,
        "tenfold_probes_wall_growth": many.wall_s / few.wall_s,
        "tenfold_probes_cpu_growth": many.cpu_s / few.cpu_s,
        "tenfold_probes_memory_growth": (
            many.memory_mb / few.memory_mb if many.memory_mb and few.memory_mb else None
        ),
    }


def _read_and_match(path: Path, net_file: Path) -> Costs:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    read_sample([path], net_file, read_graph(net_file), _quietly)
    return Costs(time.perf_counter() - wall_s, time.process_time() - cpu_s, peak_memory_mb())


def _quietly(message: str) -> None:
    pass
