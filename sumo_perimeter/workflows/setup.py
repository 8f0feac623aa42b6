"""Finds or makes a run's parts from its settings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.calibration.calibrate import find_calibration, with_streets
from sumo_perimeter.calibration.nominal import TooLittleTraffic, nominal_calibration
from sumo_perimeter.control.registry import TRIED, ControllerChoice, choose_controller
from sumo_perimeter.estimation.base import Estimator
from sumo_perimeter.estimation.counting import CountEstimator
from sumo_perimeter.estimation.fused import FusedEstimator
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.files.plugins import load_class
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.perimeter import left_alone_sentences, read_perimeter
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.scenario.sumo.arguments import asked_options
from sumo_perimeter.scenario.sumo.features import vehicle_types
from sumo_perimeter.simulation.assembly import Setup, assemble
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.simulation.signal_config import (
    signal_config_for,
    signal_config_warnings,
    timed_as,
)
from sumo_perimeter.system.install import mixed_releases, own_sumo_home
from sumo_perimeter.workflows.pilot import find_trial, stored_trial, wants_trial

ORACLE = "oracle"  # not an estimator: the run hands the controller the true state, and says so
ESTIMATORS = {"fused": FusedEstimator, "count": CountEstimator, ORACLE: FusedEstimator}


def set_up(
    settings: RunSettings,
    waiting: Waiting,
    scenario: Scenario | None = None,
    calibration: Calibration | None = None,
    choice: ControllerChoice | None = None,
    estimator_class: type[Estimator] | None = None,
) -> Setup:
    """Checks the cheap things first. A part that is given is not looked for."""
    choice = choice or choose_controller(settings.controller, settings.control)
    estimator_class = estimator_class or choose_estimator(settings.estimation.estimator)
    scenario = scenario or settings.load_scenario()
    scenario = replace(scenario, signal_config=signal_config_for(settings, choice))
    measured = replace(scenario, signal_config=scenario.signal_config.for_calibration)
    case = prepare(scenario, settings.seed)
    if settings.end_s is not None and settings.end_s <= case.begin_s:
        raise InputError(
            f"--end {settings.end_s:g}: {case.name} begins at {case.begin_s:g} s. "
            "The end is a time on SUMO's clock, so give a later one."
        )
    _check_types(settings, case)
    perimeter = read_perimeter(case)
    if not choice.is_native:
        perimeter.require_gates()
    for note in case.notes:
        waiting.say(note)
    for sentence in left_alone_sentences(perimeter.left_alone):
        waiting.say(sentence)
    as_measured = (
        perimeter if measured == scenario else read_perimeter(prepare(measured, settings.seed))
    )
    try:
        calibration = calibration or find_calibration(
            measured, case.fingerprint, as_measured, waiting
        )
    except TooLittleTraffic:
        if not choice.is_native:
            raise
        calibration = nominal_calibration(case, perimeter)
    calibration = with_streets(calibration, measured, as_measured, waiting)
    for fit in calibration.regions:
        if fit.mfd.note:
            waiting.say(f"Region {fit.name}: {fit.mfd.note}")
    if calibration.seeds and not calibration.regions and (note := calibration.mfd.note):
        waiting.say(note)
    setup = assemble(settings, case, perimeter, calibration, choice, estimator_class)
    signal_config, is_tried = scenario.signal_config, wants_trial(settings, choice)
    if is_tried and settings.plant == "sumo":
        trial = find_trial(setup, scenario, waiting)
        if (signal_config := timed_as(signal_config, trial.kept)) != scenario.signal_config:
            case = prepare(replace(scenario, signal_config=signal_config), settings.seed)
            perimeter = read_perimeter(case)
            setup = assemble(settings, case, perimeter, calibration, choice, estimator_class)
        setup = setup.after(trial)
    elif is_tried and (stored := stored_trial(setup)) and stored.kept:
        setup = setup.after(stored)  # so that the plants can be compared
    if setup.trial and setup.trial.kept:
        waiting.say(setup.trial.verdict)
    return replace(setup, signal_config=signal_config, warnings=tuple(_warnings(setup)))


def tried(
    settings: RunSettings, scenario: Scenario, calibration: Calibration, waiting: Waiting
) -> Calibration:
    """The calibration with the trial that a run with these settings would look for."""
    choice = choose_controller(settings.controller, settings.control)
    scenario = replace(scenario, signal_config=signal_config_for(settings, choice))
    perimeter = read_perimeter(case := prepare(scenario, settings.seed))
    if perimeter.why_no_gate or not wants_trial(settings, choice):
        return calibration
    setup = assemble(settings, case, perimeter, calibration, choice)
    return calibration.with_trial(find_trial(setup, scenario, waiting))


def _check_types(settings: RunSettings, case: Case) -> None:
    if weighted := settings.reports.type_weights.keys():
        types = vehicle_types(asked_options(case, settings.sumo_options))
        for unknown in sorted(weighted - types):
            raise InputError(
                f"reports.type_weights: {case.name} has no vType '{unknown}'."
                f"{nearest_hint(unknown, types)} Choose from {', '.join(sorted(types)[:12])}."
            )


def _warnings(setup: Setup) -> Iterator[str]:
    settings, choice, trial = setup.settings, setup.choice, setup.trial
    if choice.retired_keys:
        yield (
            f"These settings of {choice.name} no longer act: {', '.join(choice.retired_keys)}. "
            "See controllers/mpc.toml for those that do."
        )
    if settings.plant != "sumo":
        return
    if not own_sumo_home() and (mixed := mixed_releases()):
        yield mixed
    if not setup.calibration.seeds:
        yield (
            "Too little traffic passes through the region to calibrate on, so the estimates rest "
            "on nominal values. The totals are not affected."
        )
    yield from signal_config_warnings(settings, setup.case, setup.perimeter, choice)
    own_seed = asked_options(setup.case, settings.sumo_options).get("seed", str(settings.seed))
    if own_seed != str(settings.seed):
        yield f"SUMO's seed {own_seed} is replaced by {settings.seed}. Use the run's --seed."
    if trial and trial.kept is None:
        yield trial.verdict
        if settings.signals.cycle_scale not in (None, 1):
            yield "So signals.cycle_scale is not applied either: the signals keep their cycles."
    if not trial and settings.trial.enabled is None and choice.source.law.lower() in TRIED:
        yield (
            f"With settings of your own, {choice.name} has not been tried against the network's "
            "signals. To try it first, set trial.enabled=true."
        )
    if settings.seed in (*setup.calibration.seeds, *(trial.seeds if trial else ())):
        yield (
            f"Seed {settings.seed} is one that the calibration or its trial has seen, "
            "which flatters the controller. Report results on other seeds."
        )


def choose_estimator(name: str) -> type[Estimator]:
    if name.lower().endswith(".py"):
        return load_class(Path(name).expanduser(), Estimator)
    if name not in ESTIMATORS:
        raise InputError(
            f"There is no estimator '{name}'.{nearest_hint(name, ESTIMATORS)} "
            f"Choose from {', '.join(ESTIMATORS)}, or name a .py file."
        )
    return ESTIMATORS[name]
