"""A verdict on one assumption of the macroscopic model, by stated limits."""

import math
from dataclasses import dataclass

HOLDS, STRAINED, FAILS, UNTESTED = "holds", "strained", "fails", "not tested"


@dataclass(frozen=True)
class Assumption:
    key: str  # in validation.json
    claim: str
    measure: str
    holds_to: float  # the measure's distance from `ideal`
    strained_to: float
    ideal: float = 0.0
    form: str = "{:.0%}"

    def verdict(self, value: float) -> str:
        if not math.isfinite(value):
            return UNTESTED
        off = abs(value - self.ideal)
        return HOLDS if off <= self.holds_to else STRAINED if off <= self.strained_to else FAILS

    def limit(self, distance: float) -> str:
        low, high = (self.form.format(self.ideal + sign * distance) for sign in (-1, 1))
        return f"{low} to {high}" if self.ideal else high


@dataclass(frozen=True)
class Check:
    assumption: Assumption
    group: str
    value: float  # NaN if the runs cannot test it
    flag: str = ""  # what a reader must not miss

    @property
    def verdict(self) -> str:
        return self.assumption.verdict(self.value)
