"""What a pilot study chooses among, and how a run finds and takes up its choice."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.base import CAUTION_LEVELS
from sumo_perimeter.control.registry import LAWS, TRIED, ControllerChoice
from sumo_perimeter.files.cache import code_digest, digest
from sumo_perimeter.model.pilot import Pilot
from sumo_perimeter.network.case import Case
from sumo_perimeter.simulation.settings import RunSettings


@dataclass(frozen=True)
class Arrangement:
    level: str | None  # of the controller; None: it does not act

    @property
    def name(self) -> str:
        """As a calibration stores it."""
        return self.level or "native"

    def applied(self, choice: ControllerChoice) -> ControllerChoice:
        level = choice.law.trial_levels.get(self.level or "", {})
        return replace(choice, settings=choice.settings.model_copy(update=level))


_NORMAL = CAUTION_LEVELS["normal"]
OWN_SIGNALS = Arrangement(None)


def kept_by(pilot: Pilot, choice: ControllerChoice, drives_all: bool) -> Arrangement:
    """A study is of the gates. Signals that answer each second can lock where its plan did not."""
    levels = choice.law.trial_levels
    if pilot.kept in (None, "never") and drives_all:
        return Arrangement("late" if "late" in levels else next(iter(levels)))
    if pilot.kept is None or pilot.kept in levels:
        return Arrangement(pilot.kept)
    raise InputError(
        f"The calibration's pilot study keeps '{pilot.kept}', which {choice.name} does not have. "
        "Make it again with calibrate --save."
    )


def wants_pilot(settings: RunSettings, choice: ControllerChoice) -> bool:
    if settings.trial.enabled is not None:
        return settings.trial.enabled and not choice.is_native
    if choice.source.law.lower() not in TRIED:
        return False
    is_given = "caution" in map(str.lower, settings.control)
    return not is_given and choice.settings == choice.settings.model_copy(update=_NORMAL)


def pilot_key(settings: RunSettings, choice: ControllerChoice, case: Case) -> str:
    """Of the question that a pilot study answers. Stored calibrations hold such keys."""
    law = Path(choice.source.law)
    source = law if law.suffix.lower() == ".py" else (name := law.name.lower(), _code_of(name))
    signals = settings.signals.model_dump(include={"largest_change_s", "longest_red_s"})
    where_set = (
        pilot_end_s(settings, case),
        case.loops
        and ([loop[:3] for loop in case.loops], settings.detectors.model_dump(exclude={"at"})),
        not settings.signals.late_start and "no late starts",
        settings.has_gps and "gps",
        not settings.signals.assume_crossings and "no assumed crossings",
    )
    parts = source, choice.settings, choice.law.trial_levels, signals
    return digest(*parts, *filter(None, where_set))


@cache
def _code_of(law: str) -> str:
    """Another version of a law, or of the signs that it holds by, may want another caution."""
    package = LAWS.get(law, "").partition(".")[0]
    return code_digest(f"control/{package}/*.py", "estimation/blocking.py")


def pilot_end_s(settings: RunSettings, case: Case) -> float | None:
    """The run's end, if the scenario has none, or the run takes under half of its day."""
    if case.end_s is None or settings.end_s is None:
        return settings.end_s
    return settings.end_s if settings.end_s < (case.begin_s + case.end_s) / 2 else None
