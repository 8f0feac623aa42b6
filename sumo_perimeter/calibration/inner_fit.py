"""From the calibration runs to the inner streams: what each can pass, and whose routes use it."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sumo_perimeter.calibration.loading import Loading
from sumo_perimeter.calibration.record import InnerFit, StreamFit, stored
from sumo_perimeter.calibration.traffic_fit import total
from sumo_perimeter.network.perimeter import Perimeter

SUSTAINED_INTERVALS = 5
SUSTAINED_QUANTILE = 0.98
BUSIEST_QUANTILE = 0.85
LEAST_SHARE = 0.005


def fit_inner(perimeter: Perimeter, runs: list[Loading], gates: StreamFit) -> InnerFit | None:
    """None if next to no route passes an inner stream."""
    layout, inner = perimeter.layout, perimeter.streets.inner
    uses = np.sum([run.inner_uses for run in runs], axis=0)
    entered = total(runs, "discharged") * gates.crossing_share * layout.entering
    share = uses / np.maximum(np.append(entered, total(runs, "demand")), 1)[:, None]
    source, stream = np.nonzero(share >= LEAST_SHARE)
    if not source.size:
        return None

    lane_vph = np.median(gates.saturation_vph / layout.lane_count)
    promised_vph = np.maximum(lane_vph * inner.lanes * inner.green_s / inner.cycle_s, 1)
    passed = [uniform_filter1d(run.series["inner_passed"], SUSTAINED_INTERVALS, 0) for run in runs]
    seen_vph = np.quantile(np.concatenate(passed), SUSTAINED_QUANTILE, axis=0) / layout.interval_h
    # Only the busiest streams have shown their capacity. The others are taken to be as efficient.
    efficiency = np.clip(np.quantile(seen_vph / promised_vph, BUSIEST_QUANTILE), 0.8, 1.1)
    distance_m = np.sum([run.inner_distance_m for run in runs], axis=0)
    return InnerFit(
        ids=inner.ids,
        capacity_vph=stored(np.maximum(seen_vph, efficiency * promised_vph)),
        distance_m=stored(distance_m / np.maximum(uses.sum(axis=0), 1)),
        use_source=tuple(source.tolist()),
        use_stream=tuple(stream.tolist()),
        use_share=stored(share[source, stream].round(3)),
    )
