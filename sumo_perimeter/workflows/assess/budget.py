"""How an assessment spends its runs."""

from collections.abc import Iterator
from typing import NamedTuple

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.model.pilot import CYCLE_SCALES

DEFAULT_BUDGET, LEAST_BUDGET = 40, 10  # runs
SURVEY_RUNS = 3
CALIBRATION_RUNS = 4  # for each region, and for all signals; beside the budget


class Allotment(NamedTuple):
    regions: int
    refines: bool  # a third option for the best region, and other cycles at all signals
    finalists: tuple[int, ...]  # on each further seed, beside the own plan and the best gating
    fresh_seeds: int
    demand_seeds: int

    @classmethod
    def of(cls, budget: int) -> "Allotment":
        if budget < LEAST_BUDGET:
            raise InputError(
                f"--budget {budget}: this compares too little. Give {LEAST_BUDGET} or more."
            )
        return max((each for each in _growing() if each.runs <= budget), key=lambda k: k.runs)

    @property
    def runs(self) -> int:
        first_seed = 2 + 2 * self.regions + (1 + len(CYCLE_SCALES)) * self.refines
        further_seeds = sum(count + 2 for count in self.finalists)
        fresh = (1 + self.candidates) * self.fresh_seeds + 4 * self.demand_seeds
        return SURVEY_RUNS + first_seed + further_seeds + fresh

    @property
    def candidates(self) -> int:
        """If the best option does not confirm its gain, the next one may."""
        return 2 if self.finalists else 1

    @property
    def runs_with_calibrations(self) -> int:
        return self.runs + CALIBRATION_RUNS * (self.regions + 1)


def _growing() -> Iterator[Allotment]:
    yield from (Allotment(1, False, (), 1, 0), Allotment(1, False, (), 2, 0))
    yield from (Allotment(1, False, (2,), 2, 0), Allotment(1, True, (3,), 2, 0))
    yield from (Allotment(2, True, (3,), 3, 0), Allotment(2, True, (4, 3), 3, 0))
    yield from (Allotment(2, True, (4, 3), 3, 1), Allotment(2, True, (4, 3), 3, 2))
    yield from (Allotment(3, True, (5, 4, 3), seeds, seeds - 1) for seeds in range(3, 31))
