"""A pilot study of a controller against the signals' own plans, as a calibration stores it."""

from collections.abc import Sequence

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from sumo_perimeter.basics.options import Options
from sumo_perimeter.model.day import SAME, Day, kind_on

SCALE_REACH = 0.05  # a pilot study holds for a demand within this share of its own
PENETRATION_REACH = 0.5  # and for a penetration down to this share of its own
ACTUATION_ALONE = "actuation alone"  # where there are loops: a candidate with no controller


class Outcome(Options):
    total_time_h: NonNegativeFloat
    complete: bool  # if not, it was stopped early, and its total is a lower bound
    trips_unfinished: NonNegativeInt  # still under way
    trips_dropped: NonNegativeInt = 0  # discarded by SUMO, so their time is in no total
    teleports: NonNegativeInt


class Pilot(Options):
    """Outcomes are by seed. A candidate that fell behind was not run on the later ones."""

    controller: str
    key: str  # of the controller's settings and levels
    scale: PositiveFloat
    penetration: NonNegativeFloat
    seeds: tuple[int, ...]
    day: Day = SAME
    native: tuple[Outcome, ...]
    levels: dict[str, tuple[Outcome, ...]]
    kept: str | None  # None: no level beat the signals' own plans

    @model_validator(mode="after")
    def _holds_together(self) -> "Pilot":
        runs = [self.native, *self.levels.values()]
        if not (self.levels and all(runs)) or self.kept not in (None, *self.levels):
            raise ValueError("a pilot study lacks the runs of what it keeps. Remove it")
        return self

    def covers(self, scale: float, penetration: float) -> bool:
        near = abs(scale / self.scale - 1) <= SCALE_REACH + 1e-9
        return near and penetration >= PENETRATION_REACH * self.penetration

    @property
    def figures(self) -> str:
        runs = {"its own signals": self.native} | self.levels
        listed = "; ".join(f"{name}, {_hours(outcomes)}" for name, outcomes in runs.items())
        seeds = _listed([*map(str, self.seeds)])
        if self.day != SAME:
            seeds += f" ({_listed([kind_on(self.day, seed) for seed in self.seeds])} days)"
        return f"At {self.scale:g} times the demand, on seeds {seeds}: {listed}."

    @property
    def verdict(self) -> str:
        """It names no saving, as the runs that chose the winner flatter it."""
        if self.kept is None:
            return (
                f"The signals are left as they are: in a pilot study, {self.controller} did not "
                f"beat them. {self.figures} To meter anyway, set trial.enabled=false."
            )
        if self.kept == ACTUATION_ALONE:
            return (
                "SUMO's actuation runs the signals that have loops: in a pilot study, "
                f"{self.controller} did not add to it."
            )
        return f"A pilot study on other seeds chose when {self.controller} holds: {self.kept}."


def _hours(outcomes: Sequence[Outcome]) -> str:
    shown = ["over " * (not each.complete) + f"{each.total_time_h:,.1f}" for each in outcomes]
    return _listed(shown) + " h"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
