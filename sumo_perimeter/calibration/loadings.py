"""Chooses and makes the four runs of a calibration."""

import math

from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.calibration.branch import Top, top_of
from sumo_perimeter.calibration.loading import Loading, load_network
from sumo_perimeter.calibration.nominal import TooLittleTraffic
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.system.processes import Workers

FIRST_SCALES = (0.6, 1.0)
NEAR_THE_PEAK = (0.95, 1.1)  # times the demand that the region can just carry
SCALES_IF_NO_JAM = (1.7, 2.8)
LATER_BUDGET = 1.5  # for a later run, times the vehicle-hours of the run at 1
FEWEST_POINTS = 4


def make_loadings(
    scenario: Scenario, perimeter: Perimeter, first_seed: int, waiting: Waiting
) -> list[Loading]:
    runs: list[Loading] = []

    def load(scales: tuple[float, ...], budget_veh_s: float) -> None:
        waiting.say(
            f"Calibrating {scenario.name}: runs at {scales[0]} and {scales[1]} times its demand."
        )
        calls = [
            (prepare(scenario, seed), perimeter, seed, scale, budget_veh_s)
            for seed, scale in enumerate(scales, first_seed + len(runs))
        ]
        runs.extend(workers.call_each(load_network, calls, waiting.tick))

    with Workers() as workers:
        load(FIRST_SCALES, math.inf)
        _require_traffic(runs, scenario.name, "the region")
        for place, name in enumerate(perimeter.streets.region_names):
            _require_traffic(
                [run.regions[place] for run in runs], scenario.name, f"the region '{name}'"
            )
        light, usual = (top_of(n, production) for n, _, production in (k.points for k in runs))
        usual_veh_s = float(runs[-1].series["simulated_veh_s"].sum())
        load(later_scales(light, usual), LATER_BUDGET * usual_veh_s)
    return runs


def _require_traffic(runs: list[Loading], scenario: str, region: str) -> None:
    counts = [run.points.shape[1] for run in runs]
    if (
        min(counts) == 0
        or sum(counts) < FEWEST_POINTS
        or not any(run.points[1].any() for run in runs)
    ):
        raise TooLittleTraffic(
            f"{scenario}: too little traffic passes through {region} to calibrate on. "
            "Choose a region that the routes use, or simulate ten minutes or more."
        )


def later_scales(light: Top, usual: Top) -> tuple[float, ...]:
    """A jam passes in few points. A demand that the region can just carry stays near the peak."""
    if light.evidence == "falls":
        return 0.3, 0.45
    if usual.evidence != "falls":
        return SCALES_IF_NO_JAM
    carried = FIRST_SCALES[0] * usual.production / light.production
    carried = min(max(carried, 0.7), 1.0)
    return tuple(round(share * carried, 2) for share in NEAR_THE_PEAK)
