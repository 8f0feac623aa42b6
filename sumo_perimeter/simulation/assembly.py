"""A run's parts, put together."""

from dataclasses import dataclass, field, replace

import numpy as np

from sumo_perimeter.calibration.street_scale import with_street_scale
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.baselines.native import Native
from sumo_perimeter.control.registry import ControllerChoice
from sumo_perimeter.estimation.base import Estimator, Knowledge
from sumo_perimeter.estimation.fused import FusedEstimator
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.pilot import Trial, level_and_timing
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.bridge import Sample
from sumo_perimeter.scenario.scenario import SignalConfig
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
    trial: Trial | None = None
    signal_config: SignalConfig = field(default_factory=SignalConfig)
    warnings: tuple[str, ...] = ()  # what a user should know of this run

    @property
    def name(self) -> str:
        percent, seed = 100 * self.settings.penetration, self.settings.seed
        return f"{self.case.name}-{self.choice.name}-p{percent:g}-s{seed}"

    @property
    def sample(self) -> Sample:
        settings = self.settings
        return Sample(
            settings.penetration, settings.seed, settings.reports, settings.gui, settings.detectors
        )

    @property
    def meters(self) -> bool:
        """It was asked to drive the signals, and no trial has spoken against that."""
        return not self.choice.is_native and (self.trial is None or self.trial.needs_controller)

    def controller(self) -> Controller:
        if self.trial and not self.trial.needs_controller:
            return Native(self.model)
        return self.choice.law(self.model, self.choice.settings, self.settings.seed)

    def estimator(self, horizon: int) -> Estimator:
        told = self.settings.estimation.penetration or self.settings.penetration
        penetration = None if told == "unknown" else float(told)
        streets = self.perimeter.streets
        return self.estimator_class(
            Knowledge(
                self.model, streets, self.calibration, penetration, horizon, self.perimeter.loops
            )
        )

    def after(self, trial: Trial) -> "Setup":
        """With the level that the trial kept."""
        level = self.choice.law.trial_levels.get(level_and_timing(trial.kept or "")[0], {})
        choice = replace(self.choice, settings=self.choice.settings.model_copy(update=level))
        calibration = self.calibration.with_trial(trial)
        return replace(self, choice=choice, calibration=calibration, trial=trial)


def assemble(
    settings: RunSettings,
    case: Case,
    perimeter: Perimeter,
    calibration: Calibration,
    choice: ControllerChoice,
    estimator_class: type[Estimator] = FusedEstimator,
) -> Setup:
    perimeter = perimeter.reweighted(np.array(calibration.movement_counts))
    if settings.plant == "sumo":
        layout = replace(perimeter.layout, largest_change_s=settings.signals.largest_change_s)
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
    return Setup(settings, case, perimeter, calibration, model, choice, estimator_class)
