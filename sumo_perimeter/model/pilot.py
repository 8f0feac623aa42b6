"""A closed-loop trial of a controller against the native signals, as it is stored."""

from collections.abc import Sequence
from statistics import fmean

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from sumo_perimeter.basics.options import Options

SCALE_REACH = 0.05  # a trial holds for a demand within this share of its own
PENETRATION_REACH = 0.5  # and for a penetration down to this share of its own
ACTUATION_ALONE = "actuation alone"  # where there are loops: an entrant with no controller
# Other ways to time the signals.
FIXED_TIME, BOUNDED = "no actuation", "bounded actuation"
CYCLE_SCALES = {"short cycles": 2 / 3, "long cycles": 1.5}


def entrant(level: str, timing: str) -> str:
    """A level's name, and how the signals are timed if not as they were equipped."""
    return f"{level} with {timing}" if timing else level


def level_and_timing(name: str) -> tuple[str, str]:
    level, _, timing = name.rpartition(" with ")
    return (level, timing) if timing in (FIXED_TIME, BOUNDED, *CYCLE_SCALES) else (name, "")


class Outcome(Options):
    total_time_h: NonNegativeFloat
    complete: bool  # if not, it was given up, and its total is a lower bound
    trips_unfinished: NonNegativeInt  # still under way, or removed on the way
    trips_dropped: NonNegativeInt = 0  # never inserted, so their time is in no total
    teleports: NonNegativeInt


class Trial(Options):
    """Outcomes are by seed. A level that lost on one seed was not run on the later ones.

    Those beyond the seeds of `native` tested a light level for locks, at `SCALE_REACH` more demand.
    """

    controller: str
    key: str  # of the controller's settings and levels
    scale: PositiveFloat
    penetration: NonNegativeFloat
    seeds: tuple[int, ...]
    native: tuple[Outcome, ...]
    levels: dict[str, tuple[Outcome, ...]]
    kept: str | None  # None: no level paid

    @model_validator(mode="after")
    def _holds_together(self) -> "Trial":
        runs = [self.native, *self.levels.values()]
        if not (self.levels and all(runs)) or self.kept not in (None, *self.levels):
            raise ValueError("a trial lacks its runs, or keeps a level that it has not. Remove it")
        return self

    def covers(self, key: str, scale: float, penetration: float) -> bool:
        near = abs(scale / self.scale - 1) <= SCALE_REACH + 1e-9
        return self.key == key and near and penetration >= PENETRATION_REACH * self.penetration

    @property
    def needs_controller(self) -> bool:
        return self.kept not in (None, ACTUATION_ALONE)

    @property
    def figures(self) -> str:
        runs = {"its own signals": self.native} | self.levels
        listed = "; ".join(f"{name}, {_hours(outcomes)}" for name, outcomes in runs.items())
        seeds = _listed([*map(str, self.seeds)])
        tests = f" (the last two with {SCALE_REACH:.0%} more)" * (
            len(self.seeds) > len(self.native)
        )
        return f"At {self.scale:g} times the demand, on seeds {seeds}{tests}: {listed}."

    @property
    def verdict(self) -> str:
        if self.kept is None:
            return (
                f"The signals are left as they are: in a trial, {self.controller} did not clearly "
                f"beat them. {self.figures} To meter anyway, set trial.enabled=false."
            )
        saved = 1 - total_h(self.levels[self.kept][: len(self.native)]) / total_h(self.native)
        bound = "" if all(outcome.complete for outcome in self.native) else "at least "
        result = f"saved {bound}{saved:.0%} in a trial"
        if not self.needs_controller:
            return (
                f"SUMO's actuation runs the signals that have loops. It {result}, and "
                f"{self.controller} did not clearly add to that. {self.figures}"
            )
        level, timing = level_and_timing(self.kept)
        how = entrant(f"its {level} level", timing)
        return f"{self.controller} runs at {how}, which {result}. {self.figures}"


def total_h(outcomes: Sequence[Outcome]) -> float:
    """The mean over the seeds."""
    return fmean(outcome.total_time_h for outcome in outcomes)


def _hours(outcomes: Sequence[Outcome]) -> str:
    shown = ["over " * (not each.complete) + f"{each.total_time_h:,.1f}" for each in outcomes]
    return _listed(shown) + " h"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
