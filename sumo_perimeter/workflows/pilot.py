"""Tries a controller against the native signals, so that a run meters only where that pays."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.calibration.branch import top_of
from sumo_perimeter.control.registry import ControllerChoice, choose_controller, is_tried_by_default
from sumo_perimeter.files.cache import cached_folder, code_digest, digest
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.pilot import (
    ACTUATION_ALONE,
    SCALE_REACH,
    Outcome,
    Trial,
    level_and_timing,
)
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario, SignalConfig
from sumo_perimeter.scenario.sumo.options import sumo_build
from sumo_perimeter.simulation.assembly import Setup, assemble
from sumo_perimeter.simulation.attached import Attachment
from sumo_perimeter.simulation.bare import bare_run
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.simulation.signal_config import other_timings, timed_as
from sumo_perimeter.workflows.race import MOST_SEEDS, NATIVE, SEEDS, Heat, in_order, race, winner

PENETRATION = 0.1  # a trial at this share stands for all higher ones
_DECIDING_CODE = (
    "control/**/*.py",
    "estimation/*.py",
    "model/*.py",
    "plants/sumo/**/*.py",
    "simulation/signal_config.py",
    "workflows/race.py",
    "workflows/pilot.py",
    "scenario/cycles.py",
    "scenario/configure_signals.py",
    "tracking/*.py",
)


def wants_trial(settings: RunSettings, choice: ControllerChoice) -> bool:
    if choice.is_native:
        return False
    enabled = settings.trial.enabled
    return is_tried_by_default(choice) if enabled is None else enabled


def find_trial(setup: Setup, scenario: Scenario, waiting: Waiting) -> Trial:
    """One that the calibration holds for this controller and load; else a cached or a new one."""
    settings, calibration, key = setup.settings, setup.calibration, _key(setup)
    if stored := stored_trial(setup, key):
        return stored
    penetration = min(settings.penetration, PENETRATION)

    def build(folder: Path) -> None:
        trial = _try(setup, scenario, key, penetration, waiting)
        (folder / "trial.json").write_text(trial.model_dump_json())

    measured = calibration.model_copy(update={"trials": ()})
    place = (measured, key, settings.scale, penetration, sumo_build(), code_digest(*_DECIDING_CODE))
    folder = cached_folder("trial", digest(*place), build)
    return Trial.model_validate_json((folder / "trial.json").read_bytes())


def stored_trial(setup: Setup, key: str | None = None) -> Trial | None:
    asked = key or _key(setup), setup.settings.scale, setup.settings.penetration
    return next((trial for trial in setup.calibration.trials if trial.covers(*asked)), None)


def _key(setup: Setup) -> str:
    choice, law = setup.choice, Path(setup.choice.source.law)
    source = law if law.suffix.lower() == ".py" else law.name.lower()
    signals = setup.settings.signals.model_dump(exclude={"driven", "cycle_scale", "bound_actuated"})
    timings = other_timings(setup.settings, setup.case, setup.perimeter)
    cycle_scale = setup.case.drives_all and setup.settings.signals.cycle_scale
    detectors = setup.case.loops and (
        setup.case.loops,
        setup.settings.detectors.model_dump(exclude={"at"}),
    )
    parts = source, choice.settings, choice.law.trial_levels, signals
    bounds = setup.settings.signals.bound_actuated
    return digest(*parts, *filter(None, [_end_s(setup), detectors, timings, cycle_scale, bounds]))


def _end_s(setup: Setup) -> float | None:
    """The run's end, where the scenario has none: a jam could take hours more to clear."""
    return setup.settings.end_s if setup.case.end_s is None else None


def _try(setup: Setup, scenario: Scenario, key: str, penetration: float, waiting: Waiting) -> Trial:
    from sumo_perimeter.system.processes import call_each

    choice, calibration, scale = setup.choice, setup.calibration, setup.settings.scale
    if not choice.can_be_found:
        raise InputError(
            f"{choice.name}: a trial's runs have processes of their own, which cannot see this "
            "class. Save it in a .py file and give that file's path, or leave out trial.enabled."
        )
    waiting.say(
        f"Trying {choice.name} against the signals' own plans, at {scale:g} times the demand."
    )
    seeds = tuple(max(calibration.seeds) + 1 + later for later in range(MOST_SEEDS))
    plain = RunSettings(
        penetration=penetration,
        scale=scale,
        end_s=_end_s(setup),
        signals=setup.settings.signals,
        detectors=setup.settings.detectors,
    )
    own = choice.settings.model_dump(mode="json", by_alias=True)
    rivals = (NATIVE, ACTUATION_ALONE) if setup.case.actuated_by_us else (NATIVE,)

    def arguments(heat: Heat) -> tuple[object, ...]:
        level = level_and_timing(heat.entrant)[0]
        control = None if level in rivals else own | choice.law.trial_levels[level]
        signal_config = (
            SignalConfig() if level == NATIVE else timed_as(scenario.signal_config, heat.entrant)
        )
        load = scale * (1 + SCALE_REACH) if heat.seed >= SEEDS else scale
        changes = {"seed": seeds[heat.seed], "controller": choice.source.law, "scale": load}
        settings = plain.model_copy(update=changes)
        return (
            replace(scenario, signal_config=signal_config),
            calibration,
            settings,
            control,
            heat.limit_h,
        )

    def run(heats: list[Heat]) -> list[Outcome]:
        return call_each(_run_heat, [arguments(heat) for heat in heats], waiting.tick)

    levels = choice.law.levels_for(setup.model)
    jams = any(_jams(each, scale) for each in (calibration, *calibration.by_region))
    results = race(
        levels, jams, run, rivals, other_timings(setup.settings, setup.case, setup.perimeter)
    )
    return Trial(
        controller=Path(choice.source.law).stem,
        key=key,
        scale=scale,
        penetration=penetration,
        seeds=seeds[: max(map(len, results.values()))],
        native=tuple(results[NATIVE]),
        levels={name: tuple(results[name]) for name in in_order(levels, results)},
        kept=winner(levels, jams, results),
    )


def _jams(calibration: Calibration, scale: float) -> bool:
    """Whether the region's flow fell in a calibration run that was no heavier than this."""
    points = calibration.points
    run, n, production = map(
        np.array, (points.run, points.accumulation_veh, points.production_vkmph)
    )
    return any(
        top_of(n[run == index], production[run == index]).evidence == "falls"
        for index, loaded in enumerate(calibration.scales)
        if loaded <= scale and index in run
    )


def _run_heat(
    scenario: Scenario,
    calibration: Calibration,
    settings: RunSettings,
    control: dict[str, object] | None,
    limit_h: float,
) -> Outcome:
    case, attach = prepare(scenario, settings.seed), None
    case = replace(case, end_s=settings.end_s or case.end_s)
    if control is not None:
        choice = choose_controller(settings.controller, control)
        attach = partial(
            Attachment, setup=assemble(settings, case, read_perimeter(case), calibration, choice)
        )
    return bare_run(case, settings.seed, settings.scale, attach, limit_h)
