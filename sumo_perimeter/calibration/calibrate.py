"""Calibrates a scenario from four runs at rising demand, and finds a calibration made before."""

import math
from collections.abc import Callable
from pathlib import Path

from sumo_perimeter import __version__
from sumo_perimeter.calibration.record import FORMAT_VERSION, Calibration, read_calibration
from sumo_perimeter.errors import InputError
from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario

FIRST_SEED = 100
FIRST_SCALES = (0.6, 1.0)
SCALES_IF_CONGESTED = (0.9, 1.1)
SCALES_IF_NOT = (1.7, 2.8)
LATER_BUDGET = 2.5  # a later run simulates at most this many times the driving of the run at 1
FEWEST_POINTS = 4

Say = Callable[[str], None]


def find_calibration(
    scenario: Scenario, fingerprint: str, perimeter: Perimeter, say: Say
) -> Calibration:
    """The one beside the scenario's TOML if it is of the same inputs; else a cached or new one."""
    beside = scenario.calibration_file
    if beside is not None and beside.is_file():
        calibration = read_calibration(beside)
        if calibration.fingerprint == fingerprint and _fits(calibration, perimeter):
            return calibration
        say(f"{beside.name} is of other inputs, so it is not used.")
    return cached_calibration(scenario, fingerprint, perimeter, FIRST_SEED, say)


def cached_calibration(
    scenario: Scenario, fingerprint: str, perimeter: Perimeter, first_seed: int, say: Say
) -> Calibration:
    def build(folder: Path) -> None:
        calibrate(scenario, perimeter, first_seed, say).save(folder / "calibration.json")

    layout = perimeter.layout
    key = digest(
        fingerprint,
        first_seed,
        __version__,
        FORMAT_VERSION,
        layout.stream_ids,
        layout.service.tolist(),
    )
    return read_calibration(cached_folder("calibration", key, build) / "calibration.json")


def _fits(calibration: Calibration, perimeter: Perimeter) -> bool:
    movements = len(calibration.movement_counts) == len(perimeter.streets.movement_stream)
    return movements and calibration.streams.ids == perimeter.layout.stream_ids


def calibrate(scenario: Scenario, perimeter: Perimeter, first_seed: int, say: Say) -> Calibration:
    # Most runs find a calibration, and should not wait for these imports.
    from sumo_perimeter.calibration import inner_fit, mfd_fit, traffic_fit
    from sumo_perimeter.calibration.loading import Loading, load_network
    from sumo_perimeter.calibration.record import stored
    from sumo_perimeter.processes import call_each

    runs: list[Loading] = []
    case, interval_s = prepare(scenario, first_seed), perimeter.layout.interval_s

    def load(scales: tuple[float, ...], budget_veh_s: float) -> None:
        say(f"Calibrating {scenario.name}: runs at {scales[0]} and {scales[1]} times its demand.")
        calls = [
            (prepare(scenario, seed), perimeter, seed, scale, budget_veh_s)
            for seed, scale in enumerate(scales, first_seed + len(runs))
        ]
        runs.extend(call_each(load_network, calls))

    load(FIRST_SCALES, math.inf)
    points = traffic_fit.mfd_points(runs, interval_s) if all(r.series for r in runs) else None
    if points is None or len(points.run) < FEWEST_POINTS or not any(points.completion_vph):
        raise InputError(
            f"{scenario.name}: too little traffic passes through the region to calibrate on. "
            "Choose a region that the routes use, or simulate ten minutes or more."
        )
    congested = mfd_fit.fit_mfd(points).critical_veh is not None
    budget_veh_s = LATER_BUDGET * float(runs[-1].series["driven_veh_s"].sum())
    load(SCALES_IF_CONGESTED if congested else SCALES_IF_NOT, budget_veh_s)

    points = traffic_fit.mfd_points(runs, interval_s)
    mfd = mfd_fit.fit_mfd(points)
    congested_veh = mfd.critical_veh or math.inf
    movement_counts = traffic_fit.total(runs, "by_movement")
    streams = traffic_fit.fit_streams(perimeter.reweighted(movement_counts), runs, congested_veh)
    return Calibration(
        fingerprint=case.fingerprint,
        sumo_version=runs[0].sumo_version,
        seeds=tuple(run.seed for run in runs),
        scales=tuple(run.scale for run in runs),
        mfd=mfd,
        points=points,
        speed=mfd_fit.fit_speed(points),
        streams=streams,
        movement_counts=stored(movement_counts),
        history=traffic_fit.fit_history(runs, case.begin_s, interval_s, congested_veh),
        inner=inner_fit.fit_inner(perimeter, runs, streams),
    )
