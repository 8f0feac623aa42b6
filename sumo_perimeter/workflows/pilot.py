"""The pilot study: how early to hold on this network, and does that beat the signals' own plans?"""

import math
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.base import CAUTION_LEVELS
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.comparison import INDIFFERENCE_PERCENT, Run, loses_trips
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.selection import Record, limit_h
from sumo_perimeter.model.day import SAME
from sumo_perimeter.model.pilot import Outcome, Pilot
from sumo_perimeter.plants.sumo.accounting.jams import HOPELESS_SHARE
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.demand_scale import configured_scale
from sumo_perimeter.simulation.parts.piloted import (
    OWN_SIGNALS,
    Arrangement,
    pilot_end_s,
)
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.earlier_days import count_feed, earlier_days

DAYS = ("heavy", "incident", "redraw", "shift")
DAYS_WITH_NO_JAM = ("heavy", "redraw")  # only the splits are in question
FIRST_DAYS, FAR_BEHIND = 2, 1.1
MARGIN = INDIFFERENCE_PERCENT / 100
LOCK_MARGIN = 0.12  # what a gridlock on one day in ten adds, which a few days may well miss
LOCKED = 2.0  # times the other's total, for a run that is stopped there or in a hopeless gridlock

Tried = Record[Arrangement, Summary]


def ready(settings: RunSettings, engine: Engine, **parts: Any) -> Setup:
    """`set_up`, with the pilot study and the feed's count that the run wants and lacks.

    The retimed plan is found too, if the run asks for it.
    """
    if settings.plan == "retimed":
        from sumo_perimeter.workflows.retime.plans import retimed

        own = parts.get("scenario") or settings.load_scenario()
        parts["scenario"] = scenario = retimed(settings, own, engine)
        if scenario.plan == scenario.own_plan:
            engine.waiting.say("No fixed plan beat the one in place, so that is kept.")
    parts |= {"run_pilot": partial(run_pilot, engine), "count_feed": partial(count_feed, engine)}
    return set_up(settings, engine.waiting, **parts)


def ready_quietly(settings: RunSettings, **parts: Any) -> Setup:
    with Engine() as engine:
        return ready(settings, engine, **parts)


def run_pilot(engine: Engine, setup: Setup, key: str, penetration: float) -> Pilot:
    choice, asked = setup.choice, setup.settings
    if not choice.can_be_found:
        raise InputError(
            f"{choice.name}: a pilot study's runs have processes of their own, which cannot see "
            "this class. Save it in a .py file and give that file's path, or leave out "
            "trial.enabled."
        )
    day, seeds = earlier_days(setup, DAYS if setup.model.can_jam else DAYS_WITH_NO_JAM)
    if day == SAME:
        engine.waiting.say("This scenario has no other days, so the pilot study is on its own.")
    settings = RunSettings(
        day=day,
        controller=asked.controller,
        control=asked.control,
        penetration=penetration,
        scale=round(setup.scale / configured_scale(setup.scenario), 9),
        end_s=pilot_end_s(asked, setup.case),
        until_clear=True,
        signals=asked.signals.model_copy(update={"driven": "gates"}),
        detectors=asked.detectors,
    )
    if asked.has_gps:
        told = {"penetration": asked.estimation.penetration}
        settings = settings.at(reports=asked.reports, estimation=told)

    @cache
    def candidate(each: Arrangement) -> Candidate:
        return Candidate.of(each.name, settings, setup.scenario, setup.calibration, each)

    def run(wanted: Sequence[tuple[Arrangement, int, float]]) -> list[Summary]:
        jobs = [
            Job(candidate(each), seed, limit_h=limit, locked_share=HOPELESS_SHARE)
            for each, seed, limit in wanted
        ]
        return engine.run(f"Pilot study of {choice.name}", jobs)

    def beside(leader: Tried, rival: Arrangement, days: int = len(seeds)) -> Tried:
        limits_h = (limit_h(each, LOCKED) for each in leader.runs)
        wanted = [(rival, *pair) for pair in zip(seeds, limits_h, strict=True)]
        return Record(rival, run(wanted[:days]))

    def keeps_up(rival: Arrangement) -> bool:
        """One that is far behind after the first days is not run on the others."""
        leader = tried[0]
        challenger = beside(leader, rival, FIRST_DAYS)
        if is_near := typical_ratio(challenger.runs, leader.runs[:FIRST_DAYS]) < FAR_BEHIND:
            challenger = beside(leader, rival)
        margin = max(MARGIN, LOCK_MARGIN * locks(native.runs) / len(seeds))
        wins = is_near and saves(challenger.runs, leader.runs)
        wins = wins and saves(challenger.runs, usual.runs, margin)
        tried.insert(0 if wins else len(tried), challenger)
        return is_near

    first, *others = map(Arrangement, choice.law.trial_levels)
    usual = Record(first, run([(first, seed, math.inf) for seed in seeds]))
    tried = [usual]  # the best first
    native = beside(usual, OWN_SIGNALS)
    if choice.law.trial_levels is not CAUTION_LEVELS:
        for level in others:
            keeps_up(level)
    elif setup.model.can_jam or any(k.jammed_junctions or not k.complete for k in native.runs):
        for level in others[:-1] if locks(native.runs) else others:  # the last never holds
            if not keeps_up(level):
                break
    is_kept = is_worth_keeping(tried[0].runs, native.runs, setup.model.can_jam)
    return Pilot(
        controller=Path(choice.source.law).stem,
        key=key,
        scale=settings.scale,
        penetration=settings.penetration,
        seeds=tuple(seeds),
        day=day,
        native=_outcomes(native),
        levels={each.candidate.name: _outcomes(each) for each in tried},
        kept=tried[0].candidate.name if is_kept else None,
    )


def is_worth_keeping(runs: Sequence[Run], baseline: Sequence[Run], can_jam: bool) -> bool:
    """Where the region can jam, it need not save: none of these days may have been the bad one."""
    return locks(runs) < locks(baseline) or saves(runs, baseline, -MARGIN if can_jam else MARGIN)


def saves(runs: Sequence[Run], baseline: Sequence[Run], margin: float = MARGIN) -> bool:
    return typical_ratio(runs, baseline) <= 1 - margin and not loses_trips(runs, baseline)


def typical_ratio(runs: Sequence[Run], baseline: Sequence[Run]) -> float:
    """The geometric mean over the days, so that a heavy one weighs no more than an ordinary one."""

    def ratio(ours: Run, theirs: Run) -> float:
        if not (ours.complete and theirs.complete):
            return LOCKED ** (theirs.complete - ours.complete)
        if not (ours.total_time_h and theirs.total_time_h):  # a day with no trip
            return 1.0
        return min(max(ours.total_time_h / theirs.total_time_h, 1 / LOCKED), LOCKED)

    return geometric_mean(ratio(*day) for day in zip(runs, baseline, strict=True))


def locks(runs: Sequence[Run]) -> int:
    return sum(not run.complete for run in runs)


def _outcomes(tried: Tried) -> tuple[Outcome, ...]:
    return tuple(
        Outcome(
            total_time_h=round(run.total_time_h, 2),
            trips_dropped=run.trips_discarded,
            **run.model_dump(include={"complete", "trips_unfinished", "teleports"}),
        )
        for run in tried.runs
    )
