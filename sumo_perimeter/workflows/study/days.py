"""The days that a study or an assessment runs, and for how long, unless the user says."""

from dataclasses import replace

from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.model.day import SAME
from sumo_perimeter.scenario.days.files import NoOtherDays
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.simulation.parts.assembly import Setup


def if_possible(day: str, scenario: Scenario, seed: int, waiting: Waiting) -> str:
    """That kind of day, or the usual day where every trip has a timetable."""
    try:
        prepare(scenario, seed, day)
    except NoOtherDays:
        waiting.say("This scenario has no other days, so every run has the same trips.")
        return SAME
    return day


def to_the_end(setup: Setup) -> Setup:
    """On through a gridlock, so that all totals cover one span, unless that might never end."""
    settings = setup.settings
    has_end = settings.end_s is not None or setup.case.end_s is not None
    if "stop" in settings.gridlock.model_fields_set or not has_end:
        return setup
    whole = settings.gridlock.model_copy(update={"stop": False})
    return replace(setup, settings=settings.at(gridlock=whole))
