"""The options that an assessment weighs, and the rule by which one is recommended."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from sumo_perimeter.experiments.comparison import compare
from sumo_perimeter.experiments.verdict import Runs
from sumo_perimeter.workflows.assess.record import NATIVE, Option

RETIMED = Option(name="a retimed fixed plan", controller="native", plan="retimed")
ACTUATION = Option(name="vehicle actuation", controller="actuated")
LARGE_PERCENT = 5.0

Results = Mapping[str, Runs]  # by an option's name, on the same days


def live(what: str, base: Option, **more: object) -> Option:
    """The controller, on top of a fixed plan."""
    name = what + " on the retimed plan" * (base.plan == "retimed")
    return Option.model_validate({"name": name, "controller": "mpc", "plan": base.plan, **more})


def clearly_beats(own: Runs, other: Runs) -> bool:
    """Beyond chance, and by enough to matter."""
    difference = compare(own, other)
    return difference.saves and difference.verdict == "better"


def may_pay(own: Runs, other: Runs) -> bool:
    """Enough to spend more runs on. A gain from one gridlock alone is about one standard error."""
    difference = compare(own, other)
    is_large = difference.saves and difference.change_percent <= -LARGE_PERCENT
    return is_large or difference.beats_baseline


def total_h(runs: Runs) -> float:
    """To rank by: a run that stopped early has no total."""
    return fmean(run.total_time_h if run.complete else float("inf") for run in runs)


def cheapest_unbeaten(options: Sequence[Option], results: Results) -> Option:
    """One that saves nothing against the own plan is never worth a change, however it scatters."""
    own = results[NATIVE]
    worthy = [k for k in options if k.name == NATIVE or compare(results[k.name], own).saves]
    worthy.sort(key=lambda each: (each.cost, total_h(results[each.name])))
    # The one with the least total is beaten by none.
    return next(
        each
        for each in worthy
        if not any(clearly_beats(results[k.name], results[each.name]) for k in worthy)
    )
