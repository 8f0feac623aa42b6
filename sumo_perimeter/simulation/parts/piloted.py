"""What a pilot study chooses among, and how a run finds and takes up its choice."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.base import CAUTION_LEVELS
from sumo_perimeter.control.registry import TRIED, ControllerChoice
from sumo_perimeter.files.cache import digest
from sumo_perimeter.model.pilot import ACTUATION_ALONE, Pilot
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.scenario.sumo.arguments import asked_options
from sumo_perimeter.simulation.settings import RunSettings


class Timing(NamedTuple):
    """Another way to time the signals than they were configured. It ends the actuation of loops."""

    name: str
    cycle_scale: float | None = None

    @property
    def settings(self) -> dict[str, float]:
        """The keys of `--set` that ask for it, if there are any."""
        return {"signals.cycle_scale": self.cycle_scale} if self.cycle_scale else {}


FIXED_TIME = Timing("no actuation")
OTHER_CYCLES = Timing("short cycles", 2 / 3), Timing("long cycles", 1.5)


@dataclass(frozen=True)
class Arrangement:
    level: str | None  # of the controller; None: it does not act
    timing: Timing | None = None

    @property
    def name(self) -> str:
        """As a calibration stores it."""
        if self.level is None:
            return "native" if self.timing else ACTUATION_ALONE
        return f"{self.level} with {self.timing.name}" if self.timing else self.level

    def applied(
        self, choice: ControllerChoice, config: SignalConfig
    ) -> tuple[ControllerChoice, SignalConfig]:
        level = choice.law.trial_levels.get(self.level or "", {})
        choice = replace(choice, settings=choice.settings.model_copy(update=level))
        if self.timing is None:
            return choice, config
        cycle_scale = self.timing.cycle_scale or config.cycle_scale
        return choice, replace(config, actuation="none", cycle_scale=cycle_scale)


_NORMAL = CAUTION_LEVELS["normal"]
OWN_SIGNALS, ACTUATION = Arrangement(None, Timing("own", 1.0)), Arrangement(None)


def kept_by(pilot: Pilot, choice: ControllerChoice) -> Arrangement:
    for each in _arrangements(choice):
        if each.name == (pilot.kept or OWN_SIGNALS.name):
            return each
    raise InputError(
        f"The calibration's pilot study keeps '{pilot.kept}', which {choice.name} does not have. "
        "Make it again with calibrate --save."
    )


def _arrangements(choice: ControllerChoice) -> Iterator[Arrangement]:
    yield from (OWN_SIGNALS, ACTUATION)
    for timing in (None, FIXED_TIME, *OTHER_CYCLES):
        yield from (Arrangement(level, timing) for level in choice.law.trial_levels)


def other_timings(settings: RunSettings, case: Case, perimeter: Perimeter) -> list[Timing]:
    """What a pilot study may put in place of the case's own cycles and actuation."""
    if case.actuated_by_us:
        return [FIXED_TIME]
    asked, programs = settings.signals, [signal.program for signal in perimeter.signals]
    is_set = asked.cycle_scale is not None or all(program.actuated for program in programs)
    if is_set or not case.drives_all:
        return []
    is_resumed = "load-state" in asked_options(case, ())  # a saved state restores its programs
    return [] if is_resumed else [*OTHER_CYCLES]


def wants_pilot(settings: RunSettings, choice: ControllerChoice) -> bool:
    if settings.trial.enabled is not None:
        return settings.trial.enabled and not choice.is_native
    if choice.source.law.lower() not in TRIED:
        return False
    is_given = "caution" in map(str.lower, settings.control)
    return not is_given and choice.settings == choice.settings.model_copy(update=_NORMAL)


def pilot_key(
    settings: RunSettings, choice: ControllerChoice, case: Case, perimeter: Perimeter
) -> str:
    """Of the question that a pilot study answers. Stored calibrations hold such keys."""
    law = Path(choice.source.law)
    source = law if law.suffix.lower() == ".py" else law.name.lower()
    signals = settings.signals.model_dump(include={"largest_change_s", "longest_red_s"})
    where_set = (
        pilot_end_s(settings, case),
        case.loops
        and ([loop[:3] for loop in case.loops], settings.detectors.model_dump(exclude={"at"})),
        [timing.name for timing in other_timings(settings, case, perimeter)],
        case.drives_all and settings.signals.cycle_scale,
        settings.signals.bound_actuated,
        not settings.signals.late_start and "no late starts",
        settings.has_gps and "gps",
        not settings.signals.assume_crossings and "no assumed crossings",
    )
    parts = source, choice.settings, choice.law.trial_levels, signals
    return digest(*parts, *filter(None, where_set))


def pilot_end_s(settings: RunSettings, case: Case) -> float | None:
    """The run's end, if the scenario has none, or the run takes under half of its day."""
    if case.end_s is None or settings.end_s is None:
        return settings.end_s
    return settings.end_s if settings.end_s < (case.begin_s + case.end_s) / 2 else None
