"""A run's parts, put together."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sumo_perimeter.calibration.street_scale import with_blocking, with_street_scale
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.baselines.native import Native
from sumo_perimeter.control.registry import ControllerChoice
from sumo_perimeter.estimation.base import Estimator, Knowledge
from sumo_perimeter.files.cache import digest
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.day import SAME
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.pilot import Pilot
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.junctions import Responsive, read_responsive
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.bridge import Sample
from sumo_perimeter.plants.sumo.course import NO_LIMIT, Limit
from sumo_perimeter.plants.sumo.each_second import Answering
from sumo_perimeter.scenario.scenario import Scenario, SignalConfig
from sumo_perimeter.simulation.parts.demand_scale import configured_scale, demand_scale
from sumo_perimeter.simulation.parts.piloted import Arrangement
from sumo_perimeter.simulation.parts.responder import StageResponder
from sumo_perimeter.simulation.settings import RunSettings


@dataclass(frozen=True, eq=False)
class Setup:
    settings: RunSettings
    case: Case
    perimeter: Perimeter
    calibration: Calibration
    model: Model
    choice: ControllerChoice
    estimator_class: type[Estimator]
    scenario: Scenario
    signal_config: SignalConfig
    arrangement: Arrangement | None = None
    pilot: Pilot | None = None  # that chose the arrangement
    warnings: tuple[str, ...] = ()  # what a user should know of this run
    user_outputs: bool = True  # those that the scenario asks SUMO for
    limit: Limit = NO_LIMIT

    @property
    def name(self) -> str:
        percent, seed = 100 * self.settings.penetration, self.settings.seed
        day = f"-{self.case.day}" * (self.case.day != SAME)
        return f"{self.case.name}-{self.choice.name}-p{percent:g}{day}-s{seed}"

    @property
    def scale(self) -> float:
        return demand_scale(self.settings, self.scenario)

    @property
    def calibrated_scale(self) -> float:
        """The demand, in times that which the calibration and its pilot studies call 1."""
        is_borrowed = (
            self.settings.calibration and self.calibration.fingerprint != self.case.fingerprint
        )
        return self.scale if is_borrowed else round(self.scale / configured_scale(self.scenario), 9)

    @property
    def can_find_estimator(self) -> bool:
        """By its name, in another process. A class that Python passed in has none."""
        return self.settings.estimation.estimator != self.estimator_class.__name__

    @property
    def sample(self) -> Sample:
        settings = self.settings
        return Sample(
            settings.penetration, settings.seed, settings.reports, settings.gui, settings.detectors
        )

    @property
    def feed_key(self) -> str | None:
        """Names the feed of GPS points whose share is to be found, if there is one."""
        asked = self.settings
        if not (asked.has_gps and asked.estimation.penetration in (None, "unknown")):
            return None
        return digest(asked.penetration, asked.reports.model_dump(exclude={"delay_s"}))

    @property
    def meters(self) -> bool:
        """It was asked to drive the signals, and no pilot study has spoken against that."""
        leaves_signals_unchanged = self.arrangement and self.arrangement.level is None
        return not (self.choice.is_native or leaves_signals_unchanged)

    def controller(self) -> Controller:
        if not self.meters:
            return Native(self.model)
        return self.choice.law(self.model, self.choice.settings, self.settings.seed)

    def estimator(self, horizon: int) -> Estimator:
        return self.estimator_class(self._knowledge(horizon))

    @cached_property
    def responsive(self) -> Responsive | None:
        """The signals that answer each second, if any do."""
        return read_responsive(self.case, self.perimeter) if self.signal_config.drives_all else None

    def answering(self, controller: Controller) -> Answering[StageResponder] | None:
        """New for each run. Its responder must be given each belief."""
        if (responsive := self.responsive) is None:
            return None
        signals, reports = self.settings.signals, self.settings.reports
        responder = StageResponder(self._knowledge(1), responsive.junctions, controller)
        period_s = math.ceil(reports.period_s) if reports.kind == "gps" else signals.report_period_s
        return Answering(responsive, responder, period_s, signals.bus_riders or None)

    def _knowledge(self, horizon: int) -> Knowledge:
        settings, perimeter, feed = self.settings, self.perimeter, self.feed_key
        told = "unknown" if feed else settings.estimation.penetration or settings.penetration
        penetration = None if told == "unknown" else float(told)
        calibration = self.calibration
        if penetration is None:  # these parts would give the true share away
            calibration = calibration.model_copy(update={"feeds": {}, "trials": ()})
        known = self.model, perimeter.streets, calibration, penetration, horizon
        earlier = self.calibration.feeds.get(feed or "")
        gps_map = self.case.net_file if settings.reports.kind == "gps" else None
        return Knowledge(*known, perimeter.loops, gps_map, earlier)


def model_for(
    settings: RunSettings, perimeter: Perimeter, calibration: Calibration
) -> tuple[Perimeter, Model]:
    """The perimeter with the calibration's traffic, and the controller's model of it."""
    perimeter = perimeter.reweighted(np.array(calibration.movement_counts))
    layout, signals = perimeter.layout, settings.signals
    holdable = layout.holdable & signals.late_start
    layout = replace(layout, holdable=holdable, longest_red_s=signals.longest_red_s)
    if settings.plant == "sumo":
        layout = replace(layout, largest_change_s=signals.largest_change_s)
    perimeter = replace(perimeter, layout=layout)
    model = calibration.model(perimeter.layout, settings.model.critical_scale)
    regions = (
        replace(own.model(view.layout, settings.model.critical_scale), name=fit.name)
        for fit, own, view in zip(
            calibration.regions, calibration.by_region, perimeter.by_region, strict=False
        )
    )
    model = replace(model, regions=tuple(regions))
    if calibration.streets:
        model = with_street_scale(model, calibration.streets, perimeter)
    if calibration.blocking:
        model = with_blocking(model, calibration.blocking, perimeter)
    return perimeter, model
