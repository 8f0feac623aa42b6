"""How an assessment spends its runs."""

from typing import NamedTuple

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.model.day import OTHER_DAYS

# Twelve days. On six, even a saving of half is within chance if it comes from three gridlocks.
DEFAULT_BUDGET, LEAST_BUDGET = 72, 10  # runs
ROWS = 5  # that run on every day, beside the gating of each region
RUNS_FOR_A_REGION, MOST_REGIONS = 80, 3


class Allotment(NamedTuple):
    days: int
    regions: int

    @classmethod
    def of(cls, budget: int) -> "Allotment":
        """Mixed days come in whole rounds where they can, so that every kind weighs the same."""
        if budget < LEAST_BUDGET:
            raise InputError(
                f"--budget {budget}: this compares too little. Give {LEAST_BUDGET} or more."
            )
        regions = min(1 + budget // RUNS_FOR_A_REGION, MOST_REGIONS)
        while regions > 1 and budget // (ROWS + regions) < DEFAULT_BUDGET // (ROWS + 1):
            regions -= 1
        days = max(budget // (ROWS + regions), 2)
        return cls(days - days % len(OTHER_DAYS) or days, regions)
