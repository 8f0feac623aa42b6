"""One calibration run: no metering, and every vehicle reporting."""

import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.calibration.branch import has_collapsed
from sumo_perimeter.calibration.saturation import Platoons, read_platoons, write_detectors
from sumo_perimeter.calibration.standstill import MOVING_MPS, Standstill
from sumo_perimeter.model.mfd import POINT_S
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.accounting.step_counters import StepCounters
from sumo_perimeter.plants.sumo.bridge import Bridge, Sample, bridge_options
from sumo_perimeter.plants.sumo.sensors.sampling import ReportSettings
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.plants.sumo.stepper import Stepper
from sumo_perimeter.scenario.sumo.arguments import asked_options, sumo_arguments, traffic_options
from sumo_perimeter.tracking.census import Census
from sumo_perimeter.tracking.tracker import Tracker


@dataclass(frozen=True, eq=False)
class Loading:
    """`series` holds a row for each control interval under each name; see `_row`."""

    seed: int
    scale: float
    sumo_version: str
    drained: bool  # every vehicle has arrived
    series: dict[str, Array]
    platoons: Platoons
    turns: Counter[tuple[int, int]]  # vehicles from one street lane group to the next
    travel_s: Array  # (street group,) from the stop line before, summed over those vehicles
    routes: Counter[tuple[str, ...]]  # the vehicles that took each
    stays: Array  # (3, stay) the interval in which it ended, its street, and its seconds
    points: Array  # see `_points`
    regions: tuple["Loading", ...] = ()  # the same run as each of several regions saw it


def load_network(
    case: Case, perimeter: Perimeter, seed: int, scale: float, budget_veh_s: float
) -> Loading:
    """Stops early once the region has collapsed, or once it has simulated `budget_veh_s`."""
    layout, rows = perimeter.layout, list[dict[str, Array]]()
    tracker, simulated_veh_s = Tracker(perimeter.streets, layout), 0.0
    regions = [
        (Tracker(each.streets, each.layout), list[dict[str, Array]]())
        for each in perimeter.by_region
    ]
    turns: Counter[tuple[int, int]] = Counter()
    travel_s = np.zeros(len(perimeter.streets.lane_groups.ids))
    routes: dict[int, tuple[str, ...]] = {}
    stays = [np.zeros((3, 0))]
    per_point = max(round(POINT_S / layout.interval_s), 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        forced = traffic_options(seed, scale) | bridge_options(asked_options(case, ()))
        detectors = [write_detectors(perimeter, folder)]
        arguments = sumo_arguments(case, folder, detectors, forced=forced, user_outputs=False)
        with Session(arguments, folder / "sumo.log") as session:
            sample = Sample(1.0, seed, ReportSettings())
            bridge = Bridge(session.sumo, replace(perimeter, loops=None), sample)
            plant = Stepper(session, bridge, StepCounters(session))
            gridlock = Standstill(after_s=120)
            while (
                not plant.complete and gridlock.since_s is None and simulated_veh_s < budget_veh_s
            ):
                plant.advance(layout.native_green)
                rounds = plant.bridge.observe().rounds
                censuses = [tracker.count(each.reports) for each in rounds]
                green_s = np.sum([each.street_green_s for each in rounds], axis=0)
                for seen, census in zip(rounds, censuses, strict=True):
                    routes |= seen.reports.routes
                    left, after_s = census.stays.left_street, census.stays.left_after_s
                    stays.append(np.array([0 * left + len(rows), left, after_s]))
                rows.append(_row(censuses) | {"green_s": green_s})
                for own_tracker, own_rows in regions:
                    own_rows.append(_row([own_tracker.count(each.reports) for each in rounds]))
                for each in (census.streets for census in censuses):
                    turns.update(
                        zip(each.turned_from.tolist(), each.turned_to.tolist(), strict=True)
                    )
                    np.add.at(travel_s, each.turned_to, each.turned_s)
                _watch(gridlock, censuses[-1], rows[-1])
                simulated_veh_s += float(rows[-1]["simulated_veh_s"])
                if len(rows) % per_point == 0 and has_collapsed(*_points(rows, per_point)[::2]):
                    break
        platoons = read_platoons(perimeter, folder)
    drained = plant.complete and not plant.counters.under_way
    streets = platoons, turns, travel_s, Counter(routes.values()), np.hstack(stays)

    def loading(seen: list[dict[str, Array]], *parts: Loading) -> Loading:
        series = {key: np.array([row[key] for row in seen]) for key in (seen[0] if seen else ())}
        points = _points(seen, per_point)
        return Loading(seed, scale, session.version, drained, series, *streets, points, parts)

    return loading(rows, *(loading(own_rows) for _, own_rows in regions))


def _watch(gridlock: Standstill, now: Census, row: dict[str, Array]) -> None:
    production_vkmph = float(3.6 * row["produced_m"] / max(float(row["elapsed_s"]), 1e-9))
    moves = row["passed"].any() or (now.edge_speed_mps > MOVING_MPS * now.edge_vehicles).any()
    gridlock.watch(now.time_s, now.accumulation_veh, production_vkmph, now.vehicles, bool(moves))


def _points(rows: list[dict[str, Array]], per_point: int) -> Array:
    """Accumulation in veh, completion in veh/h and production in veh-km/h. Shape: (3, point)."""
    names = ("elapsed_s", "inside_veh_s", "left", "ended_inside", "produced_m")
    point = np.arange(len(rows)) // per_point
    elapsed_s, inside, left, ended, produced_m = (
        np.bincount(point, [float(row[name]) for row in rows]) for name in names
    )
    means = np.array([inside, (left + ended) * 3600, produced_m * 3.6]) / elapsed_s
    # The last point may be of a few seconds, which show only the signals' phase.
    return means[:, (means[0] >= 1) & (elapsed_s > elapsed_s.max(initial=0) / 4)]


def _row(censuses: list[Census]) -> dict[str, Array]:
    def total(census: Census) -> dict[str, Any]:
        queues, elapsed_s = census.streets.queues, census.elapsed_s
        return {
            **vars(census.flows),
            "passed": census.streets.discharged,
            "entries": census.streets.entries,
            "elapsed_s": elapsed_s,
            "inside_veh_s": census.accumulation_veh * elapsed_s,
            "internal_veh_s": census.n11 * elapsed_s,
            "onward_veh_s": census.onward * elapsed_s,
            "produced_m": census.speed_inside_mps * elapsed_s,
            "simulated_veh_s": census.vehicles * elapsed_s,
            "ahead_veh": np.maximum(queues.on_road - 1, 0),
            "ahead_m": np.where(queues.on_road > 0, queues.tail_m, 0),
        }

    totals = [total(census) for census in censuses]
    row = {key: np.array([each[key] for each in totals], float).sum(axis=0) for key in totals[0]}
    overdue = [census.streets.queues.overdue for census in censuses]
    return row | {"least_overdue": np.min(overdue, axis=0), "most_overdue": np.max(overdue, axis=0)}
