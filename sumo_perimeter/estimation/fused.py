"""The default estimator: every filter, each feeding the next."""

from dataclasses import replace

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.estimation.base import Estimator, Knowledge
from sumo_perimeter.estimation.blocking import BlockingFilter
from sumo_perimeter.estimation.inner_view import inner_queue, relative_stay
from sumo_perimeter.estimation.loops import Counted, LoopWatch
from sumo_perimeter.estimation.penetration import PenetrationFilter
from sumo_perimeter.estimation.queues import QueueFilter
from sumo_perimeter.estimation.region import RegionFilter
from sumo_perimeter.model.belief import Belief, Estimate, Estimates, StreetBelief
from sumo_perimeter.model.reports import Observation, Reports
from sumo_perimeter.tracking.census import Census
from sumo_perimeter.tracking.tracker import Tracker

NEXT_TO_NONE = 1e-4  # stands for a penetration of 0, which the filters divide by


class FusedEstimator(Estimator):
    def __init__(self, knowledge: Knowledge) -> None:
        super().__init__(knowledge)
        calibration, streets, model = knowledge.calibration, knowledge.streets, knowledge.model
        assert calibration.streets is not None and model.streets is not None
        density_vpm = np.array(calibration.streets.queue_density_vpm)
        self._penetration = PenetrationFilter(density_vpm, streets.lane_groups.speed_mps)
        if earlier := knowledge.earlier_days:
            self._penetration.count(earlier.connected, earlier.usual)
        self._queues = QueueFilter(model, model.streets, density_vpm)
        self._blocking = BlockingFilter(model.blocking, streets) if model.blocking else None
        self._nobody = Tracker(streets, model.layout)
        self._whole = RegionFilter(model, streets, calibration)
        views = map(streets.of_region, range(len(model.regions)))
        self._regions = [
            (Tracker(view, own.layout), RegionFilter(own, view, measured))
            for view, own, measured in zip(views, model.regions, calibration.by_region, strict=True)
        ]
        self.region_censuses: list[Census] = []  # of the latest round, where there are several
        self._loops = (
            LoopWatch(knowledge.loops, len(model.streets.inside)) if knowledge.loops else None
        )

    @property
    def penetration(self) -> float:
        told = self.knowledge.penetration
        return self._penetration.penetration if told is None else told or NEXT_TO_NONE

    def update(self, census: Census, observation: Observation) -> None:
        if self.knowledge.penetration is None:
            self._penetration.update(census, self._whole.usual_entries(census))
            self.entry_count = self._penetration.entry_count
        counted = self._read_loops(census, observation)
        if self._blocking:
            self._blocking.update(census, counted)
        penetration = self.penetration
        self._entries = entries = self._whole.expect(census, penetration)
        discharged = self._queues.update(census, observation, entries, penetration, counted)
        self._whole.conserve(census, discharged, penetration, counted)
        self.region_censuses = [tracker.count(observation.reports) for tracker, _ in self._regions]
        for own, (_, region) in zip(self.region_censuses, self._regions, strict=True):
            region.expect(own, penetration)
            region.conserve(own, discharged, penetration, counted)

    def _read_loops(self, census: Census, observation: Observation) -> Counted | None:
        if self._loops is None or observation.loops is None:
            return None
        connected = census.streets.discharged
        counted = self._loops.update(observation.loops, connected, self._queues.arrived)
        self._penetration.count(float(connected @ counted.known), float(counted.vehicles.sum()))
        return counted

    def _up_to_date(self) -> tuple[QueueFilter, Array, float]:
        """The queues now; and since the last reports, the gates' discharge and the time."""
        discharged = np.zeros(len(self.knowledge.model.layout.lane_group_ids))
        if not (self.unreported and self.census):
            return self._queues, discharged, 0.0
        queues = self._queues.without_reports()
        self._nobody.count(Reports.none(self.census.time_s))
        for each in self.unreported:
            nobody = self._nobody.count(each.reports)
            discharged += queues.update(nobody, each, self._entries, NEXT_TO_NONE).mean
        return queues, discharged, nobody.time_s - self.census.time_s

    def believe(self, time_s: float) -> Belief:
        model, (queues, discharged, late_s) = self.knowledge.model, self._up_to_date()
        left_over, gates = queues.left_over, slice(len(model.layout.lane_group_ids))
        at_gates = Estimates(left_over.mean[gates], left_over.sd[gates])
        doubt = self._penetration.doubt if self.knowledge.penetration is None else 0.0
        share = Estimate(self.penetration, doubt * self.penetration)
        given = time_s, self.knowledge.horizon, share, at_gates, queues.by_lane
        belief, entries = self._whole.believe(*given)
        belief = self._whole.later(belief, discharged, late_s)
        efficiency = self._queues.pace.efficiency  # the copy's has only faded since
        streets = StreetBelief(left_over, entries, queues.discharge_vph, efficiency)
        inner = inner_queue(model, left_over)
        regions = [
            region.with_onward(
                region.later(region.believe(*given)[0], discharged, late_s),
                np.array(fit.onward_share),
            )
            for (_, region), fit in zip(
                self._regions, self.knowledge.calibration.regions, strict=True
            )
        ]
        return replace(
            belief.made_of(regions),
            relative_stay=relative_stay(model, inner, streets.discharge_vph),
            inner_queue=inner,
            streets=streets,
            blocked=self._blocking.estimates if self._blocking else None,
        )
