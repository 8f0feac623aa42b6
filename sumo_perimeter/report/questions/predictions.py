"""How wrong are the controller's predictions, beside the guess that nothing changes?"""

from collections.abc import Sequence

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.report.checks import Assumption, Check
from sumo_perimeter.report.content import Group, Numbers, Section, Table, counted, mean_by, shown
from sumo_perimeter.report.drawing.chart import Chart, plot, series
from sumo_perimeter.report.questions.gates import misses_map

TITLE = "How wrong are the predictions?"
MOST_STEPS = 20
TABLE_STEPS = (1, 5, 10, 20)

_STATES = {"accumulation": "n", "queue": "queue"}  # and their columns' prefixes
_NAMES = {"accumulation": "Accumulation", "queue": "Queue at the gates"}
JUDGED_STEPS = 5
LEAST_ERROR_VEH = 0.5  # a ratio of smaller errors says nothing
FORECASTS = {
    state: Assumption(
        f"{state}_forecast",
        f"The model foretells {what}",
        f"Its error over that of “nothing changes”, at the worst of the next {JUDGED_STEPS} cycles",
        1.0,
        1.25,
    )
    for state, what in (("accumulation", "the accumulation"), ("queue", "the gates' queues"))
}


def answer(groups: Sequence[Group]) -> Section:
    groups = [each for each in groups if any(len(run.predictions["step"]) for run in each.runs)]
    if not groups:
        missing = "No prediction was made and then seen through. Run with `--controller mpc`."
        return Section("predictions", TITLE, missing=missing)
    numbers = {group.label: _numbers(group) for group in groups}
    charts = [*(_chart(state, groups, numbers) for state in _STATES), *misses_map(groups[-1])]
    text = _text(groups[-1].label, numbers[groups[-1].label])
    checks = [_check(state, groups[-1].label, numbers[groups[-1].label]) for state in _STATES]
    return Section("predictions", TITLE, text, charts, [_table(numbers)], numbers, checks=checks)


def _check(state: str, label: str, numbers: Numbers) -> Check:
    own, held = (numbers[f"{state}_{key}_veh"][:JUDGED_STEPS] for key in ("mae", "unchanged_mae"))
    ratios = np.maximum(own, LEAST_ERROR_VEH) / np.maximum(held, LEAST_ERROR_VEH)
    worst = int(np.nan_to_num(ratios).argmax())
    flag = (
        f"{label}'s forecast of the {_NAMES[state].lower()} is worse than “nothing changes”: "
        f"{counted(worst + 1, 'cycle')} ahead it errs by {own[worst]:,.1f} vehicles, against "
        f"{held[worst]:,.1f}."
    )
    return Check(FORECASTS[state], label, float(ratios[worst]), flag * bool(ratios[worst] > 1))


def _numbers(group: Group) -> Numbers:
    step = group.pooled(lambda run: run.predictions["step"]).astype(np.intp)
    count = min(int(step.max()), MOST_STEPS)
    numbers: Numbers = {"steps": list(range(1, count + 1))}
    for state, prefix in _STATES.items():
        predicted, held = _errors(group, prefix)
        by_key = {"mae": abs(predicted), "bias": predicted, "unchanged_mae": abs(held)}
        for key, errors in by_key.items():
            numbers[f"{state}_{key}_veh"] = mean_by(step - 1, errors, count).tolist()
    return numbers


def _errors(group: Group, prefix: str) -> Array:
    """Rows: of the prediction, and of the estimate that it started from."""
    errors = []
    for run in group.runs:
        made = run.predictions
        true = run.cycles[f"{prefix}_true"][made["cycle"] + made["step"]]
        guesses = [made[f"{prefix}_predicted"], run.cycles[f"{prefix}_est"][made["cycle"]]]
        errors.append(guesses - true)
    return np.hstack(errors)


def _text(label: str, numbers: Numbers) -> str:
    step = min(5, len(numbers["steps"]))
    n, n_held, queue, queue_held = (
        shown(numbers[f"{state}_{key}_veh"][step - 1], "{:,.0f}")
        for state in _STATES
        for key in ("mae", "unchanged_mae")
    )
    return (
        f"At {step} cycle{'s' * (step > 1)} ahead, {label} misses the accumulation by {n} vehicles "
        f"on average, against {n_held} for “nothing changes”. It misses the gates' total queue by "
        f"{queue}, against {queue_held}."
    )


def _table(numbers: dict[str, Numbers]) -> Table:
    def cell(each: Numbers, state: str, step: int) -> str:
        if step > len(each["steps"]):
            return "n/a"
        own, held = (each[f"{state}_{key}_veh"][step - 1] for key in ("mae", "unchanged_mae"))
        return f"{shown(own, '{:,.1f}')} ({shown(held, '{:,.1f}')})"

    longest = max(len(each["steps"]) for each in numbers.values())
    steps = sorted({min(step, longest) for step in TABLE_STEPS})
    rows = [
        [f"{_NAMES[state]}, {label}", *(cell(each, state, step) for step in steps)]
        for state in _STATES
        for label, each in numbers.items()
    ]
    note = "Mean absolute error in vehicles. In brackets: the error of “nothing changes”."
    return Table(["Cycles ahead", *map(str, steps)], rows, note)


def _chart(state: str, groups: Sequence[Group], numbers: dict[str, Numbers]) -> Chart:
    drawn = []
    for group in groups:
        each, label = numbers[group.label], group.label
        steps, held = each["steps"], each[f"{state}_unchanged_mae_veh"]
        drawn += [
            series(label, group.colour, "joined", steps, each[f"{state}_mae_veh"]),
            series(f"{label}: nothing changes", group.colour, "dashed", steps, held),
        ]
    longest = max(len(each["steps"]) for each in numbers.values())
    ticks = [step for step in range(1, longest + 1) if longest <= 10 or step % 5 == 0]
    return plot(
        f"prediction-{state}",
        f"{_NAMES[state]}: error of the prediction",
        ("Cycles ahead", "Mean absolute error (veh)"),
        drawn,
        "“Nothing changes” holds the controller's estimate at the time of the decision. "
        "The errors include the effect of planning again in every cycle.",
        {step: str(step) for step in (1, *ticks, longest)},
    )
