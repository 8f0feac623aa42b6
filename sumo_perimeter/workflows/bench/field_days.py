"""Stands in for the field: days of a scenario in SUMO, and the GPS feed that they would give."""

import pickle
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.scenario.prepare import on_day, prepare_traffic
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.scenario.sumo.options import sumo_build
from sumo_perimeter.scenario.survey import run_plain

FORMAT_VERSION = 1
NOISE_M, PERIOD_S = 5.0, 3  # as of a commercial feed
SPEED_NOISE_MPS = 0.3
MOST_SHARE = 0.1  # the vehicles whose points are kept
_MEASURED = ("x", "y", "speed")


@dataclass(frozen=True, eq=False)
class FieldDay:
    seed: int
    routes: dict[str, list[str]]  # by vehicle, as far as it came
    total_time_h: float  # waiting to enter the map included
    points: pd.DataFrame  # id, time, x, y and speed, all exact

    def feed(self, share: float) -> pd.DataFrame:
        """The noisy points of `share` of the vehicles, each drawn on its own."""
        random = np.random.default_rng(self.seed)
        vehicles = self.points.id.unique()
        chosen = vehicles[random.random(len(vehicles)) < share / MOST_SHARE]
        return with_noise(self.points[self.points.id.isin(chosen)], random)


def with_noise(points: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    errors = random.normal(size=(3, len(points)))
    return points.assign(
        x=points.x + NOISE_M * errors[0],
        y=points.y + NOISE_M * errors[1],
        speed=np.maximum(points.speed + SPEED_NOISE_MPS * errors[2], 0),
    ).round(2)


def write_feed(
    points: pd.DataFrame, graph: RoadGraph, path: Path, day: int = 0, append: bool = False
) -> Path:
    """As a CSV file with dates, and in longitude and latitude if the network has a projection."""
    stamps = np.datetime64("2024-03-04") + day + points.time.to_numpy().astype("timedelta64[s]")
    table = points.assign(time=np.datetime_as_string(stamps))
    if len(projection := graph.location["projParameter"]) > 1:
        x_m, y_m = map(float, graph.location["netOffset"].split(","))
        lon, lat = pyproj.Proj(projection)(points.x - x_m, points.y - y_m, inverse=True)
        table = table.drop(columns=["x", "y"]).assign(lon=np.round(lon, 6), lat=np.round(lat, 6))
    table.to_csv(path, mode="a" if append else "w", header=not append, index=False)
    return path


def field_day(scenario: Scenario, seed: int, day: str, end_s: float | None = None) -> FieldDay:
    """One run under the network's own signals."""
    case = on_day(scenario, prepare_traffic(scenario, seed), seed, day)
    case = replace(case, end_s=end_s or case.end_s)
    options = {
        **{"seed": str(seed), "end": str(case.end_s or -1)},
        **{"device.fcd.probability": str(MOST_SHARE), "device.fcd.period": str(PERIOD_S)},
        **{f"vehroute-output.{name}": "true" for name in ("exit-times", "write-unfinished")},
        **dict.fromkeys(("no-step-log", "no-warnings"), "true"),
    }

    def build(folder: Path) -> None:
        files = {name: folder / f"{name}.xml" for name in ("fcd", "vehroute", "summary")}
        run_plain(case, options | {f"{name}-output": str(file) for name, file in files.items()})
        steps = (step.attrib for step in top_elements(files["summary"]))
        total_time_h = (
            sum(int(k["running"]) + int(k["waiting"]) for k in steps) * case.step_s / 3600
        )
        record = _routes(files["vehroute"]), total_time_h, _points(files["fcd"])
        (folder / "day.pickle").write_bytes(pickle.dumps(record))
        for file in files.values():
            file.unlink()

    key = digest(FORMAT_VERSION, case.config_file.parent.name, options, sumo_build())
    folder = cached_folder("field-day", key, build)
    routes, total_time_h, rows = pickle.loads((folder / "day.pickle").read_bytes())
    points = pd.DataFrame(rows, columns=["id", "time", "x", "y", "speed"])
    return FieldDay(seed, routes, total_time_h, points)


def mean_counts(days: Sequence[FieldDay]) -> dict[str, float]:
    """The vehicles that use each edge in a day."""
    total = Counter(edge for day in days for route in day.routes.values() for edge in route)
    return {edge: vehicles / len(days) for edge, vehicles in total.items()}


def _routes(vehroute_file: Path) -> dict[str, list[str]]:
    routes = {}
    for vehicle in top_elements(vehroute_file):
        if vehicle.tag == "vehicle":
            route = list(vehicle.iter("route"))[-1]
            left = sum(time[0] != "-" for time in route.get("exitTimes", "").split())
            routes[vehicle.attrib["id"]] = route.attrib["edges"].split()[: left + 1]
    return routes


def _points(fcd_file: Path) -> list[tuple[object, ...]]:
    return [
        (k.attrib["id"], float(step.attrib["time"]), *(float(k.attrib[n]) for n in _MEASURED))
        for step in top_elements(fcd_file)
        for k in step.iter("vehicle")
    ]
