"""One calibration run: the native signals, with every vehicle reporting."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.calibration.saturation import Platoons, read_platoons, write_detectors
from sumo_perimeter.estimation.census import Census
from sumo_perimeter.estimation.tracker import Tracker
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.bridge import Sample
from sumo_perimeter.plants.sumo.gridlock import GridlockSettings
from sumo_perimeter.plants.sumo.plant import SumoPlant
from sumo_perimeter.plants.sumo.sampling import ReportSettings
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.scenario.arguments import sumo_arguments
from sumo_perimeter.scenario.case import Case


@dataclass(frozen=True, eq=False)
class Loading:
    """`series` holds a row for each control interval under each name; see `_row`."""

    seed: int
    scale: float
    sumo_version: str
    drained: bool  # every vehicle has arrived
    series: dict[str, Array]
    platoons: Platoons
    inner_uses: Array  # (source, inner) see `InnerTraffic`
    inner_distance_m: Array  # (inner,) summed over those uses


def load_network(
    case: Case, perimeter: Perimeter, seed: int, scale: float, budget_veh_s: float
) -> Loading:
    """Stops early at a gridlock, or once `budget_veh_s` of driving has been simulated."""
    layout, rows = perimeter.layout, []
    tracker, driven_veh_s = Tracker(perimeter.streets, layout), 0.0
    uses = np.zeros((len(layout.stream_ids) + 2, len(perimeter.streets.inner.ids)))
    distance_m = np.zeros(uses.shape[1])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        forced = {"seed": str(seed), "scale": str(scale), "no-step-log": "true"}
        detectors = [write_detectors(perimeter, folder)]
        arguments = sumo_arguments(case, folder, detectors, forced=forced, user_outputs=False)
        with Session(arguments, folder / "sumo.log") as session:
            sample = Sample(1.0, seed, ReportSettings())
            plant = SumoPlant(session, perimeter, sample, GridlockSettings(after_s=120))
            while not plant.finished and driven_veh_s < budget_veh_s:
                plant.advance(layout.native_green)
                censuses = [tracker.count(each.reports) for each in plant.observe().rounds]
                rows.append(_row(censuses))
                for inner in (census.inner for census in censuses):
                    np.add.at(uses, (inner.source, inner.bound_for), 1)
                    np.add.at(distance_m, inner.bound_for, inner.distance_m)
                driven_veh_s += float(rows[-1]["driven_veh_s"])
        platoons = read_platoons(perimeter, folder)
    series = {key: np.array([row[key] for row in rows]) for key in (rows[0] if rows else ())}
    drained = plant.complete and plant.truth().vehicles == 0
    return Loading(seed, scale, session.version, drained, series, platoons, uses, distance_m)


def _row(censuses: list[Census]) -> dict[str, Array]:
    def total(census: Census) -> dict[str, Any]:
        queues, flows, elapsed_s = census.queues, census.flows, census.elapsed_s
        return {
            **{name: count for name, count in vars(flows).items() if name != "intended"},
            "inner_passed": census.inner.passed,
            "elapsed_s": elapsed_s,
            "inside_veh_s": census.accumulation_veh * elapsed_s,
            "internal_veh_s": census.n11 * elapsed_s,
            "produced_m": census.speed_inside_mps * elapsed_s,
            "driven_veh_s": (census.vehicles - census.waiting_to_enter) * elapsed_s,
            "ahead_veh": np.maximum(queues.on_road - 1, 0),
            "ahead_m": np.where(queues.on_road > 0, queues.tail_m, 0),
        }

    totals = [total(census) for census in censuses]
    row = {key: np.array([each[key] for each in totals], float).sum(axis=0) for key in totals[0]}
    least_queue_veh = np.min([census.queues.on_road for census in censuses], axis=0)
    return row | {"least_queue_veh": least_queue_veh}
