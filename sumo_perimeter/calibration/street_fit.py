"""From the calibration runs to the lane groups at every signal: capacities, turns and entries."""

from collections import Counter

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array, tally
from sumo_perimeter.calibration.capacities import efficiency
from sumo_perimeter.calibration.loading import Loading
from sumo_perimeter.calibration.nominal import LANE_VPH
from sumo_perimeter.calibration.traffic_fit import flowing, profiles_vph, queue_density_vpm, total
from sumo_perimeter.model.calibration import StreetFit, stored
from sumo_perimeter.network.perimeter import Perimeter

LEAST_TURN_SHARE = 0.005
SATURATED_VEH = 2  # overdue all through an interval
FULL = 0.7  # of a lane group's storage: it may be holding back those that feed it
BLOCKED_SHARE = 0.1  # of a lane group's traffic that is bound for a full one


def fit_streets(
    perimeter: Perimeter, runs: list[Loading], gate_flow_vph: Array, congested_veh: float
) -> tuple[StreetFit, Array]:
    """The fit, and each gate lane group's efficiency.

    `gate_flow_vph` is what the headways promise for an hour of the runs' `green_s`.
    """
    layout, lane_groups = perimeter.layout, perimeter.streets.lane_groups
    gates = len(gate_flow_vph)
    lane_vph = np.median(gate_flow_vph / lane_groups.lanes[:gates]) if gates else LANE_VPH
    promised_vph = np.append(gate_flow_vph, lane_vph * lane_groups.lanes[gates:])
    turning, turned = _turning(runs)

    def joined(name: str) -> Array:
        return np.concatenate([run.series[name] for run in runs])

    green_s, saturated = joined("green_s"), joined("least_overdue") >= SATURATED_VEH
    promised = promised_vph * green_s / 3600
    full = joined("most_overdue") > np.maximum(
        FULL * lane_groups.storage_veh, promised.mean(axis=0)
    )
    before_the_jam = np.concatenate([flowing(run, congested_veh) for run in runs])
    usable = ((turning @ full.T).T < BLOCKED_SHARE) & before_the_jam[:, None]
    factor = efficiency(promised, joined("passed"), saturated, usable)

    # An actuated signal gives a lane group its longest greens while it has a queue.
    weight = saturated + 0.02
    green_share = (weight * green_s).sum(axis=0) / (weight.T @ joined("elapsed_s"))
    turns = turning.tocoo()
    fit = StreetFit(
        ids=lane_groups.ids,
        green_flow_vph=stored(factor * promised_vph),
        capacity_vph=stored(factor * promised_vph * green_share),
        travel_s=stored(np.sum([run.travel_s for run in runs], axis=0) / np.maximum(turned, 1)),
        queue_density_vpm=stored(queue_density_vpm(runs, lane_groups.lanes)),
        turn_from=tuple(turns.row.tolist()),
        turn_to=tuple(turns.col.tolist()),
        turn_share=stored(turns.data),
        entries_vph=stored(profiles_vph(runs, ["entries"], layout.interval_s, congested_veh)),
    )
    return fit, factor[:gates]


def _turning(runs: list[Loading]) -> tuple[sparse.csr_array, Array]:
    """The shares (from, to), and how many vehicles turned into each lane group."""
    passed = total(runs, "passed")
    counts: Counter[tuple[int, int]] = sum((run.turns for run in runs), Counter())
    start, end, count = np.array([(*turn, n) for turn, n in counts.items()], int).reshape(-1, 3).T
    share = count / passed[start]
    kept = share >= LEAST_TURN_SHARE
    turning = sparse.csr_array((share[kept], (start[kept], end[kept])), (len(passed), len(passed)))
    return turning, tally(end, len(passed), count)
