"""Finds or makes a run's parts from its settings."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.calibration.calibrate import (
    find_calibration,
    given_calibration,
    with_region,
    with_streets,
)
from sumo_perimeter.calibration.nominal import TooLittleTraffic, nominal_calibration
from sumo_perimeter.control.registry import TRIED, ControllerChoice, choose_controller
from sumo_perimeter.estimation.base import Estimator
from sumo_perimeter.estimation.counting import CountEstimator
from sumo_perimeter.estimation.fused import FusedEstimator
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.files.plugins import load_class
from sumo_perimeter.model.calibration import Calibration, EntryCount
from sumo_perimeter.model.pilot import Pilot
from sumo_perimeter.network.case import Case, Loop
from sumo_perimeter.network.perimeter import Perimeter, left_alone_sentences, read_perimeter
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario, SignalConfig
from sumo_perimeter.scenario.sumo.arguments import asked_options
from sumo_perimeter.scenario.sumo.fleet import read_fleet
from sumo_perimeter.simulation.measured import case_for
from sumo_perimeter.simulation.parts.assembly import Setup, model_for
from sumo_perimeter.simulation.parts.piloted import Arrangement, kept_by, pilot_key, wants_pilot
from sumo_perimeter.simulation.parts.signal_config import signal_config_for, signal_config_warnings
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.system.install import mixed_releases, own_sumo_home

ORACLE = "oracle"  # not an estimator: the run hands the controller the true state, and says so
ESTIMATORS = {"fused": FusedEstimator, "count": CountEstimator, ORACLE: FusedEstimator}
PILOT_PENETRATION = 0.1  # a pilot study at this share stands for all higher ones

RunPilot = Callable[[Setup, str, float], Pilot]  # is given its key and its penetration


def set_up(
    settings: RunSettings,
    waiting: Waiting,
    scenario: Scenario | None = None,
    calibration: Calibration | None = None,
    choice: ControllerChoice | None = None,
    estimator_class: type[Estimator] | None = None,
    *,
    arrangement: Arrangement | None = None,
    pilot: Pilot | None = None,
    run_pilot: RunPilot | None = None,
    count_feed: Callable[[Setup], EntryCount] | None = None,
    calibrates: bool = True,
    loops: str | tuple[Loop, ...] | None = None,
) -> Setup:
    """Checks the cheap things first. A part that is given is not looked for.

    `run_pilot` makes a pilot study, if one is wanted that the calibration lacks.
    `count_feed` does the same for the count of a GPS feed on earlier days.
    """
    choice = choice or choose_controller(settings.controller, settings.control)
    estimator_class = estimator_class or choose_estimator(settings.estimation.estimator)
    scenario = scenario or settings.load_scenario()
    config = signal_config_for(settings, choice, loops)
    case = case_for(settings, replace(scenario, signal_config=config))
    _check_types(settings, case)
    perimeter = read_perimeter(case)
    if not choice.is_native:
        perimeter.require_gates()
    for note in case.notes:
        waiting.say(note)
    for sentence in left_alone_sentences(perimeter.left_alone):
        waiting.say(sentence)
    if calibrates:
        measured = replace(scenario, signal_config=SignalConfig())
        is_same = replace(config, drives_all=False) == SignalConfig()
        as_measured = perimeter if is_same else read_perimeter(prepare(measured, settings.seed))
        if calibration is None and settings.calibration:
            calibration = given_calibration(settings.calibration, case.name, as_measured)
        calibration = _calibration(calibration, measured, case, as_measured, choice, waiting)
    else:
        calibration = nominal_calibration(case, perimeter)
    weighted, model = model_for(settings, perimeter, calibration)
    setup = Setup(
        settings, case, weighted, calibration, model, choice, estimator_class, scenario, config
    )
    if count_feed and (feed := _uncounted_feed(setup)):
        setup = replace(setup, calibration=calibration.with_feed(feed, count_feed(setup)))
    if arrangement is None and (pilot := _pilot(setup, run_pilot)):
        arrangement = kept_by(pilot, choice, config.drives_all)
    if arrangement:
        setup = _arranged(setup, arrangement, pilot)
    if pilot and pilot.kept:
        waiting.say(pilot.verdict)
    return replace(setup, warnings=tuple(_warnings(setup, calibrates)))


def _calibration(
    given: Calibration | None,
    scenario: Scenario,
    case: Case,
    perimeter: Perimeter,
    choice: ControllerChoice,
    waiting: Waiting,
) -> Calibration:
    try:
        calibration = given or find_calibration(scenario, case.fingerprint, perimeter, waiting)
    except TooLittleTraffic:
        if not choice.is_native:
            raise
        calibration = nominal_calibration(case, perimeter)
    calibration = with_region(with_streets(calibration, scenario, case, perimeter, waiting), case)
    for fit in calibration.regions:
        if fit.mfd.note:
            waiting.say(f"Region {fit.name}: {fit.mfd.note}")
    if calibration.seeds and not calibration.regions and (note := calibration.mfd.note):
        waiting.say(note)
    return calibration


def _uncounted_feed(setup: Setup) -> str | None:
    calibration = setup.calibration
    # Against the history of another demand, its count would give a wrong share.
    has_history = calibration.seeds and calibration.fingerprint == setup.case.fingerprint
    is_wanted = has_history and not setup.choice.is_native
    return setup.feed_key if is_wanted and setup.feed_key not in calibration.feeds else None


def _pilot(setup: Setup, run_pilot: RunPilot | None) -> Pilot | None:
    settings = setup.settings
    if not wants_pilot(settings, setup.choice):
        return None
    if settings.trial.enabled is None:  # one study serves, so that a key changes that key alone
        law = setup.choice.source.law
        settings = settings.at(controller=law, control={})
        setup = replace(setup, settings=settings, choice=choose_controller(law))
    whole_day = settings.at(end_s=None) if setup.case.end_s else settings
    new_key, key, exact_key = (
        pilot_key(each, setup.choice, setup.case)
        for each in (settings, whole_day, whole_day.at(reports={}))
    )
    may_run = settings.plant == "sumo" and (settings.trial.enabled or not settings.calibration)
    if not may_run and all(each.key != key for each in setup.calibration.trials):
        key = exact_key  # where control did harm with exact reports, it would with GPS points
    # Blind, it is the same controller as at the usual share.
    share = settings.penetration or (0 if setup.case.loops else PILOT_PENETRATION)
    scale = setup.calibrated_scale
    pilots = [each for each in setup.calibration.trials if each.key in (key, new_key)]
    stored = next((each for each in pilots if each.covers(scale, share)), None)
    if settings.calibration:  # a new pilot study would see the day that is being judged
        stored = stored or min(pilots, key=lambda each: abs(each.scale - scale), default=None)
    if settings.plant == "macro":  # it takes SUMO's choice, so that the plants can be compared
        return stored if stored and stored.kept else None
    if stored or not (may_run and run_pilot):
        return stored
    return run_pilot(setup, new_key, share if settings.has_gps else min(share, PILOT_PENETRATION))


def _arranged(setup: Setup, arrangement: Arrangement, pilot: Pilot | None) -> Setup:
    choice = arrangement.applied(setup.choice)
    calibration = setup.calibration.with_pilot(pilot) if pilot else setup.calibration
    return replace(
        setup, choice=choice, calibration=calibration, arrangement=arrangement, pilot=pilot
    )


def _check_types(settings: RunSettings, case: Case) -> None:
    if weighted := settings.reports.type_weights.keys():
        types = read_fleet(asked_options(case, settings.sumo_options)).classes.keys()
        for unknown in sorted(weighted - types):
            raise InputError(
                f"reports.type_weights: {case.name} has no vType '{unknown}'."
                f"{nearest_hint(unknown, types)} Choose from {', '.join(sorted(types)[:12])}."
            )


def _warnings(setup: Setup, calibrates: bool) -> Iterator[str]:
    settings, choice, pilot = setup.settings, setup.choice, setup.pilot
    if choice.retired_keys:
        yield (
            f"These settings of {choice.name} no longer act: {', '.join(choice.retired_keys)}. "
            "See controllers/mpc.toml for those that do."
        )
    if settings.plant != "sumo":
        return
    if not own_sumo_home() and (mixed := mixed_releases()):
        yield mixed
    if calibrates and not setup.calibration.seeds:
        yield (
            "Too little traffic passes through the region to calibrate on, so the estimates rest "
            "on nominal values. The totals are not affected."
        )
    yield from signal_config_warnings(settings, setup.case, setup.perimeter, choice)
    own_seed = asked_options(setup.case, settings.sumo_options).get("seed", str(settings.seed))
    if own_seed != str(settings.seed):
        yield f"SUMO's seed {own_seed} is replaced by {settings.seed}. Use the run's --seed."
    if pilot and not (pilot.kept or setup.meters):
        stated = pilot.scale * setup.scale / setup.calibrated_scale
        yield pilot.model_copy(update={"scale": stated}).verdict
    is_untried = setup.meters and not setup.arrangement
    if is_untried and settings.trial.enabled is None and choice.source.law.lower() in TRIED:
        yield (
            f"With this {'calibration' if settings.calibration else 'caution'}, "
            f"{choice.name} has not been tried against the network's signals. "
            "To try it first, set trial.enabled=true."
        )
    if settings.seed in (*setup.calibration.seeds, *(pilot.seeds if pilot else ())):
        yield (
            f"Seed {settings.seed} is one that the calibration or its pilot study has seen, "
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
