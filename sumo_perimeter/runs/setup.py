"""Puts a run's parts together from its settings."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sumo_perimeter.calibration.calibrate import find_calibration
from sumo_perimeter.calibration.record import Calibration
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.model import Model
from sumo_perimeter.control.registry import ControllerChoice, choose_controller
from sumo_perimeter.errors import InputError
from sumo_perimeter.estimation.base import Estimator, Knowledge
from sumo_perimeter.estimation.counting import CountEstimator
from sumo_perimeter.estimation.fused import FusedEstimator
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.files.plugins import load_class
from sumo_perimeter.network.perimeter import Perimeter, read_perimeter
from sumo_perimeter.plants.sumo.bridge import Sample
from sumo_perimeter.runs.settings import RunSettings
from sumo_perimeter.scenario.case import Case
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.waiting import Waiting

ORACLE = "oracle"  # not an estimator: the run hands the controller the true state, and says so
ESTIMATORS = {"fused": FusedEstimator, "count": CountEstimator, ORACLE: FusedEstimator}


@dataclass(frozen=True, eq=False)
class Setup:
    settings: RunSettings
    case: Case
    perimeter: Perimeter
    calibration: Calibration
    model: Model
    choice: ControllerChoice
    estimator_class: type[Estimator]

    @property
    def name(self) -> str:
        percent, seed = 100 * self.settings.penetration, self.settings.seed
        return f"{self.case.name}-{self.choice.name}-p{percent:g}-s{seed}"

    @property
    def sample(self) -> Sample:
        settings = self.settings
        return Sample(settings.penetration, settings.seed, settings.reports, settings.gui)

    def controller(self) -> Controller:
        return self.choice.law(self.model, self.choice.settings, self.settings.seed)

    def estimator(self, horizon: int) -> Estimator:
        told = self.settings.estimation.penetration or self.settings.penetration
        penetration = None if told == "unknown" else float(told)
        streets = self.perimeter.streets
        return self.estimator_class(
            Knowledge(self.model, streets, self.calibration, penetration, horizon)
        )


def set_up(
    settings: RunSettings,
    say: Callable[[str], None],
    scenario: Scenario | None = None,
    calibration: Calibration | None = None,
    choice: ControllerChoice | None = None,
    estimator_class: type[Estimator] | None = None,
) -> Setup:
    """Checks the cheap things first. A part that is given is not looked for."""
    choice = choice or choose_controller(settings.controller, settings.control)
    estimator_class = estimator_class or choose_estimator(settings.estimation.estimator)
    scenario = scenario or load_scenario(settings.scenario, settings.region)
    case = prepare(scenario, settings.seed)
    if settings.end_s is not None and settings.end_s <= case.begin_s:
        raise InputError(
            f"--end {settings.end_s:g}: {case.name} begins at {case.begin_s:g} s. "
            "The end is a time on SUMO's clock, so give a later one."
        )
    for note in case.notes:
        say(note)
    perimeter = read_perimeter(case)
    for signal, reason in perimeter.left_alone.items():
        say(f"Signal {signal} is left alone, as {reason}.")
    calibration = calibration or find_calibration(scenario, case.fingerprint, perimeter, Waiting(say))
    if calibration.mfd.critical_veh is None:
        say("The calibration found no congested branch, so there is no critical accumulation.")
    perimeter = perimeter.reweighted(np.array(calibration.movement_counts))
    model = calibration.model(
        perimeter.layout, settings.model.critical_scale, perimeter
    )
    return Setup(settings, case, perimeter, calibration, model, choice, estimator_class)


def choose_estimator(name: str) -> type[Estimator]:
    if name.lower().endswith(".py"):
        return load_class(Path(name).expanduser(), Estimator)
    if name not in ESTIMATORS:
        raise InputError(
            f"There is no estimator '{name}'.{nearest_hint(name, ESTIMATORS)} "
            f"Choose from {', '.join(ESTIMATORS)}, or name a .py file."
        )
    return ESTIMATORS[name]
