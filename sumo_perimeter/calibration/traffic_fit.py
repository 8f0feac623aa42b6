"""From the calibration runs' counts to the lane groups' parameters and the historical demand."""

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, tally
from sumo_perimeter.calibration.loading import Loading
from sumo_perimeter.model.calibration import History, LaneGroupFit, MfdPoints, stored
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.network.storage import JAM_SPACING_M

HISTORY_BIN_S = 300
# Counts of about this many vehicles weigh as much as the pooled value that they are shrunk to.
PROFILE_PRIOR_VEH = 40
DENSITY_PRIOR_M = 300


def total(runs: list[Loading], name: str) -> Array:
    return np.sum([run.series[name].sum(axis=0) for run in runs], axis=0)


def mfd_points(runs: list[Loading]) -> MfdPoints:
    run_index = np.repeat(np.arange(len(runs)), [run.points.shape[1] for run in runs])
    n, completion, production = np.hstack([run.points for run in runs])
    return MfdPoints(
        run=tuple(run_index.tolist()),
        accumulation_veh=stored(n),
        completion_vph=stored(completion),
        production_vkmph=stored(production),
    )


def fit_lane_groups(
    perimeter: Perimeter, runs: list[Loading], saturation_vph: Array, lost_s: Array
) -> LaneGroupFit:
    layout, streets = perimeter.layout, perimeter.streets

    def by_lane_group(by_movement: Array) -> Array:
        return tally(streets.movement_lane_group, len(layout.lane_group_ids), by_movement)

    counts = total(runs, "by_movement") + 0.1  # an unused lane group turns evenly
    crosses = streets.edge_inside[streets.movement_from] != streets.edge_inside[streets.movement_to]
    completed = total(runs, "left") + total(runs, "ended_inside")
    return LaneGroupFit(
        ids=layout.lane_group_ids,
        saturation_vph=stored(saturation_vph),
        lost_s=stored(lost_s),
        crossing_share=stored(by_lane_group(counts * crosses) / by_lane_group(counts)),
        outflow_share=stored(total(runs, "left_by_gate") / max(float(total(runs, "left")), 1)),
        arrivals_per_completion=stored(total(runs, "arrivals") * layout.inside / completed),
        queue_density_vpm=stored(
            queue_density_vpm(runs, streets.lane_groups.lanes)[: len(layout.lane_group_ids)]
        ),
    )


def queue_density_vpm(runs: list[Loading], lanes: Array) -> Array:
    """Shapes: (street group,)."""
    usual_veh = DENSITY_PRIOR_M * lanes / JAM_SPACING_M
    return (total(runs, "ahead_veh") + usual_veh) / (total(runs, "ahead_m") + DENSITY_PRIOR_M)


def flowing(run: Loading, congested_veh: float) -> BoolArray:
    """Whether each interval comes before the region first congests."""
    n = run.series["inside_veh_s"] / run.series["elapsed_s"]
    return np.maximum.accumulate(n) <= congested_veh


def fit_history(
    runs: list[Loading], begin_s: float, interval_s: float, congested_veh: float
) -> History:
    rates_vph = profiles_vph(runs, ["arrivals", "demand"], interval_s, congested_veh)
    gated = max(float(total(runs, "entered_by_gate")), 1)
    return History(
        begin_s=begin_s,
        bin_s=_per_bin(interval_s) * interval_s,
        arrivals_vph=stored(rates_vph[:, :-2]),
        demand_vph=stored(rates_vph[:, -2:]),
        through_share=float(total(runs, "through_by_gate")) / gated,
        internal_share=float(total(runs, "internal_veh_s") / total(runs, "inside_veh_s")),
        metered_share=gated / max(float(total(runs, "entered")), 1),
    )


def _per_bin(interval_s: float) -> int:
    return max(round(HISTORY_BIN_S / interval_s), 1)


def profiles_vph(
    runs: list[Loading], names: list[str], interval_s: float, congested_veh: float
) -> Array:
    """These series at scale 1, side by side. Shape: (bin, column).

    Congestion holds vehicles back, so it counts only at times that no free run covers.
    """
    per_bin = _per_bin(interval_s)
    bins = max(len(run.series["elapsed_s"]) - 1 for run in runs) // per_bin + 1
    counts = np.zeros((bins, sum(runs[0].series[name].shape[1] for name in names)))
    exposure_h = np.zeros(bins)
    for run in runs:
        series = run.series
        index = np.arange(len(series["elapsed_s"])) // per_bin
        weight = np.where(flowing(run, congested_veh), 1, 0.01) * min(1, run.scale**-4)
        np.add.at(counts, index, np.hstack([series[name] for name in names]) * weight[:, None])
        np.add.at(exposure_h, index, series["elapsed_s"] / 3600 * run.scale * weight)
        if run.drained:
            exposure_h[index[-1] + 1 :] += per_bin * interval_s / 3600 * run.scale
    # Each column follows the common profile, except as far as its own counts say otherwise.
    common = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    own = (_with_neighbours(counts) + PROFILE_PRIOR_VEH) / (
        _with_neighbours(common) + PROFILE_PRIOR_VEH
    )
    rates_vph = np.round(common * own / exposure_h[:, None], 1)
    if any(run.drained for run in runs):
        rates_vph = np.vstack([rates_vph, np.zeros_like(rates_vph[0])])
    return rates_vph


def _with_neighbours(by_bin: Array) -> Array:
    padded = np.pad(by_bin, ((1, 1), (0, 0)))
    return by_bin + (padded[:-2] + padded[2:]) / 2
