"""The reference estimator: count / penetration."""

from dataclasses import replace

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.estimation.fused import FusedEstimator
from sumo_perimeter.model.belief import Belief, Estimate, Estimates
from sumo_perimeter.model.layout import Layout
from sumo_perimeter.tracking.census import Census


class CountEstimator(FusedEstimator):
    """Scales up the latest counts. Its forecast is the default estimator's."""

    def believe(self, time_s: float) -> Belief:
        belief, layout = super().believe(time_s), self.knowledge.model.layout
        regions = [
            replace(counted(own, census, layout), onward_veh=census.onward / belief.penetration)
            for own, census in zip(belief.regions, self.region_censuses, strict=False)
        ]
        return counted(belief, self.census, layout).made_of(regions)


def counted(belief: Belief, census: Census | None, layout: Layout) -> Belief:
    """`belief` with its state replaced by count / penetration."""
    n11, n12 = (census.n11, census.n12) if census else (0, 0)
    by_lane = census.queues.by_lane if census else np.zeros(len(layout.lane_ids))
    return with_counts(belief, layout, n11, n12, by_lane, belief.penetration)


def with_counts(
    belief: Belief, layout: Layout, n11: float, n12: float, by_lane: Array, penetration: float
) -> Belief:
    def scaled(count: Array) -> Estimates:
        # Seeing nobody does not prove that nobody is there.
        return Estimates(
            count / penetration, np.sqrt((count + 1) * (1 - penetration)) / penetration
        )

    total = scaled(np.array(n11 + n12))
    share = n11 / (n11 + n12) if n11 + n12 else belief.internal_share.mean
    share_sd = (share * (1 - share) * (1 - penetration) / (n11 + n12 + 1)) ** 0.5
    return replace(
        belief,
        accumulation=Estimate(float(total.mean), float(total.sd)),
        internal_share=Estimate(share, share_sd),
        queue=scaled(layout.sum_by_lane_group(by_lane)),
        lane_queue=scaled(by_lane),
    )
