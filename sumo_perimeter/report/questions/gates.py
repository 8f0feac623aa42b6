"""Do the gates discharge what is expected, do their queues spill back, and is the outflow even?"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.report.checks import FAILS, HOLDS, STRAINED, UNTESTED, Assumption, Check
from sumo_perimeter.report.content import (
    Group,
    Numbers,
    Section,
    gates_note,
    mean,
    number_table,
    ratio,
    worst_gates,
)
from sumo_perimeter.report.drawing.chart import Chart, by_row, plot, series
from sumo_perimeter.report.drawing.maps import street_map
from sumo_perimeter.report.drawing.style import BAD, DOUBTFUL, GOOD, GREY

TITLE = "Do the gates behave as the model assumes?"
FULL = 0.9  # of a lane group's storage
# A capacity is a mean. One cycle can pass half as much again, as when nobody waits to turn left.
FEWEST_SATURATED = 10  # cycles
FEWEST_EXPECTED_VEH = 100  # at a gate: chance alone moves a smaller count by over a tenth
MISS_VEH = (5, 10)  # in a cycle, over all of a gate's lane groups

INFLOW = Assumption(
    "inflow_over_expected",
    "The gates let in what was planned",
    "Entering traffic over what the controller expected",
    0.1,
    0.25,
    ideal=1,
)
CAPACITY = Assumption(
    "saturated_over_capacity",
    "A queue discharges at capacity",
    f"Discharge over capacity at saturated entries, in {FEWEST_SATURATED} cycles or more",
    0.1,
    0.25,
    ideal=1,
)
ROOM = Assumption(
    "spillback_share",
    "A gate's queue has room",
    "Cycles in which it fills its road, over all gates",
    0.01,
    0.1,
    form="{:.1%}",
)
EVEN_OUTFLOW = Assumption(
    "outflow_cv",
    "Traffic leaves evenly, as in the paper's case",
    "S.d. over mean of the gates' outflows",
    0.25,
    0.5,
)
_COLOURS = {UNTESTED: GREY, HOLDS: GOOD, STRAINED: DOUBTFUL, FAILS: BAD}

_ROWS = {
    "inflow_over_expected": ("Entering lane groups: discharged over expected", "{:.0%}"),
    "inflow_mae_veh": ("Their error at one gate in one cycle (mean absolute)", "{:.1f} veh"),
    "outflow_over_expected": ("Leaving lane groups: discharged over expected", "{:.0%}"),
    "saturated_over_capacity": (
        "Saturated entering lane groups: discharged over capacity",
        "{:.0%}",
    ),
    "saturated_cycles": ("Cycles in which an entry was saturated", "{:,}"),
    "spillback_share": ("Gate-cycles with spillback", "{:.1%}"),
    "outflow_cv": ("Uneven outflow between gates (s.d. over mean)", "{:.2f}"),
    "busiest_exit_share": ("Share of the outflow at the busiest gate", "{:.0%}"),
}


def answer(groups: Sequence[Group]) -> Section:
    if not groups[0].runs[0].network.gate_ids:
        return Section("gates", TITLE, missing="The region has no gate.")
    numbers = {group.label: _numbers(group) for group in groups}
    expecting = [g for g in groups if math.isfinite(numbers[g.label]["inflow_over_expected"])]
    charts = [
        *([_expected_chart(expecting)] if expecting else []),
        *_capacity_chart(groups),
        _spillback_chart(groups),
        gate_bars(
            "outflow",
            "Outflow by gate",
            "Share of the gated outflow (%)",
            groups,
            lambda group: 100 * _outflow_shares(group),
            "The paper's case shares the outflow evenly among the gates.",
        ),
        *_maps(groups[-1]),
    ]
    missing = "" if expecting else "For what the LP expects, run with `--controller mpc`."
    text = _text(groups[-1], numbers[groups[-1].label])
    tables, checks = [number_table(numbers, _ROWS)], _checks(groups[-1].label, numbers)
    return Section("gates", TITLE, text, charts, tables, numbers, missing, checks=checks)


def _checks(label: str, by_group: dict[str, Numbers]) -> list[Check]:
    numbers = by_group[label]
    share = numbers[CAPACITY.key]
    flag = (
        f"Under {label}, saturated entries discharge {share:.0%} of their calibrated capacity, so "
        "a hold lets in more than the controller means to."
    )
    flags = {CAPACITY: flag * (share > 1 + CAPACITY.holds_to)}
    rules = INFLOW, CAPACITY, ROOM, EVEN_OUTFLOW
    return [Check(rule, label, numbers[rule.key], flags.get(rule, "")) for rule in rules]


def _maps(group: Group) -> Iterator[Chart]:
    """Each gate, judged by the same limits as all together."""
    network = group.runs[0].network

    def by_gate(flows: Array, chosen: BoolArray) -> Array:
        return network.sum_lane_groups((flows * chosen).sum(axis=0))

    def over(flows: Array, base: Array, chosen: BoolArray, is_tested: BoolArray) -> Array:
        return by_gate(flows, chosen) / np.where(is_tested, by_gate(base, chosen), np.nan)

    (expected, entered), enters = _planned(group), network.lane_group_enters
    saturated, capacity = _is_saturated(group), _capacity(group)
    is_busy = by_gate(expected, enters) >= FEWEST_EXPECTED_VEH
    is_often = by_gate(np.ones_like(capacity), saturated) >= FEWEST_SATURATED
    judged = {
        INFLOW: over(entered, expected, enters, is_busy),
        CAPACITY: over(_flows(group, "discharged_veh"), capacity, saturated, is_often),
        ROOM: _spilled(group).mean(axis=0),
    }
    for rule, values in judged.items():
        verdicts, at_m = np.array([*map(rule.verdict, values)]), network.gate_position_m
        if not (amiss := np.flatnonzero(np.isin(verdicts, (STRAINED, FAILS)))).size:
            continue
        drawn = [
            series(verdict.capitalize(), colour, "discs", *at_m[verdicts == verdict].T)
            for verdict, colour in _COLOURS.items()
        ]
        amiss = amiss[np.argsort(-abs(values[amiss] - rule.ideal))]
        labels = [(at_m[gate], f"{gate + 1}: {values[gate]:.0%}") for gate in amiss]
        name, title = f"{rule.key.replace('_', '-')}-map", f"Gate by gate: {rule.claim.lower()}"
        caption = f"Under {group.label}. A label gives the gate's number and its own figure."
        yield street_map(name, title, network.edge_shapes_m, drawn, caption, labels)


def misses_map(group: Group) -> Iterator[Chart]:
    """The forecasts are of totals. What each gate was to pass is the part that has a place."""
    network, (expected, passed) = group.runs[0].network, _planned(group)
    if not (len(expected) and network.gate_ids):
        return
    miss_veh = network.sum_lane_groups(abs(passed - expected)).mean(axis=0)
    level, at_m = np.digitize(miss_veh, MISS_VEH), network.gate_position_m
    names = f"Under {MISS_VEH[0]}", "{} to {}".format(*MISS_VEH), f"Over {MISS_VEH[1]}"
    drawn = [
        series(f"{name} vehicles", colour, "discs", *at_m[level == k].T)
        for k, (name, colour) in enumerate(zip(names, (GOOD, DOUBTFUL, BAD), strict=True))
    ]
    labels = [(at_m[k], f"{k + 1}: {miss_veh[k]:.1f}") for k in np.argsort(-miss_veh)]
    caption = (
        f"Under {group.label}: by how many vehicles a cycle the lane groups of each gate missed "
        "the discharge that the forecast rests on. A label gives the gate's number and its figure."
    )
    title = "Where the forecast goes wrong"
    yield street_map("forecast-map", title, network.edge_shapes_m, drawn, caption, labels)


def gate_bars(
    name: str,
    title: str,
    label: str,
    groups: Sequence[Group],
    by_gate: Callable[[Group], Array],
    caption: str,
) -> Chart:
    values, names = [by_gate(group) for group in groups], groups[0].runs[0].network.gate_names
    gates = worst_gates(values)
    drawn = [
        series(group.label, group.colour, "bars", each[gates], np.arange(len(gates)))
        for group, each in zip(groups, values, strict=True)
    ]
    rows = [names[gate] for gate in gates]
    return by_row(name, title, label, rows, drawn, caption + gates_note(len(gates), len(names)))


def _flows(group: Group, column: str) -> Array:
    """Shape: (interval, group)."""
    return group.pooled(lambda run: run.discharge[column])


def _planned(group: Group) -> tuple[Array, Array]:
    """Expected and discharged, in the intervals with a plan. Shapes: (interval, group)."""
    expected = _flows(group, "expected_veh")
    planned = np.isfinite(expected).all(axis=1)
    return expected[planned], _flows(group, "discharged_veh")[planned]


def _capacity(group: Group) -> Array:
    return group.pooled(lambda run: run.shown_capacity_veh)


def _is_saturated(group: Group) -> BoolArray:
    """An entering lane group starts with more than it can serve. Shape: (interval, group)."""
    capacity, queue = _capacity(group), group.pooled(lambda run: run.queues["queue_true"][:-1])
    return (queue >= capacity) & (capacity > 0) & group.runs[0].network.lane_group_enters


def _saturated(group: Group) -> tuple[Array, Array]:
    """Capacity and discharge in those cycles."""
    saturated = _is_saturated(group)
    return _capacity(group)[saturated], _flows(group, "discharged_veh")[saturated]


def _fullness(group: Group) -> Array:
    """Of each gate's fullest lane group outside, over its storage. Shape: (cycle, gate)."""
    network, queue = group.runs[0].network, group.pooled(lambda run: run.queues["queue_true"])
    fullness = np.zeros((len(network.gate_ids), len(queue)))
    by_lane_group = queue * ~network.lane_group_inside / network.lane_group_storage_veh
    np.maximum.at(fullness, network.lane_group_gate, by_lane_group.T)
    return fullness.T


def _spilled(group: Group) -> Array:
    return (_fullness(group) >= FULL).astype(float)


def _outflow_shares(group: Group) -> Array:
    """NaN at a gate with no way out. Shape: (gate,)."""
    run = group.runs[0]
    leaving = run.network.lane_group_leaves * np.array(run.calibration.streams.crossing_share)
    left = run.network.sum_lane_groups(_flows(group, "discharged_veh").sum(axis=0) * leaving)
    return np.where(run.network.sum_lane_groups(leaving) > 0, left / (left.sum() or np.nan), np.nan)


def _numbers(group: Group) -> Numbers:
    network, shares = group.runs[0].network, _outflow_shares(group)
    enters, leaves = network.lane_group_enters, network.lane_group_leaves
    (expected, discharged), (capacity, served) = _planned(group), _saturated(group)
    misses = network.sum_lane_groups((discharged - expected) * enters)
    exits, is_tested = shares[np.isfinite(shares)], len(served) >= FEWEST_SATURATED
    return {
        "inflow_over_expected": ratio(discharged[:, enters].sum(), expected[:, enters].sum()),
        "inflow_mae_veh": mean(abs(misses[:, np.unique(network.lane_group_gate[enters])])),
        "outflow_over_expected": ratio(discharged[:, leaves].sum(), expected[:, leaves].sum()),
        "saturated_over_capacity": ratio(served.sum(), capacity.sum() * is_tested),
        "saturated_cycles": len(served),
        "spillback_share": mean(_spilled(group)),
        "outflow_cv": float(exits.std() / exits.mean()) if len(exits) else math.nan,
        "busiest_exit_share": float(exits.max()) if len(exits) else math.nan,
        "exit_gates": len(exits),
    }


def _text(group: Group, numbers: Numbers) -> str:
    spilled = numbers["spillback_share"]
    text = f"Under {group.label}, queues spill back in {spilled:.1%} of gate-cycles."
    if math.isfinite(share := numbers["inflow_over_expected"]):
        text += f" The entering lane groups discharge {share:.0%} of what the controller expects."
    if exits := numbers["exit_gates"]:
        text += (
            f" The busiest gate takes {numbers['busiest_exit_share']:.0%} of the outflow, where an "
            f"even split would give it {1 / exits:.0%}."
        )
    return text


def _against_equality(
    name: str, title: str, x_label: str, pairs: Sequence[tuple[Group, Array, Array]], caption: str
) -> Chart:
    top = max(max(x.max(initial=0), y.max(initial=0)) for _, x, y in pairs)
    drawn = [series(group.label, group.colour, "dots", x, y) for group, x, y in pairs]
    drawn.append(series("Equal", GREY, "dashed", [0, top], [0, top]))
    return plot(name, title, (x_label, "Discharged (veh/cycle)"), drawn, caption)


def _spillback_chart(groups: Sequence[Group]) -> Chart:
    rule = (
        f"A gate spills back when a queue outside the region fills {FULL:.0%} of its storage: the "
        "road to the next signal or the map's edge, up to 500 m."
    )
    if any(_spilled(group).any() for group in groups):
        names = "spillback", "Spillback by gate", "Cycles with spillback (%)"
        return gate_bars(*names, groups, lambda group: 100 * _spilled(group).mean(axis=0), rule)
    names = "spillback", "No spillback: each gate's fullest queue", "Share of its storage (%)"
    return gate_bars(*names, groups, lambda group: 100 * _fullness(group).max(axis=0), rule)


def _expected_chart(groups: Sequence[Group]) -> Chart:
    enters = groups[0].runs[0].network.lane_group_enters
    planned = [(group, *_planned(group)) for group in groups]
    return _against_equality(
        "discharge",
        "Discharge of the entering lane groups",
        "Expected by the controller (veh/cycle)",
        [(group, x @ enters, y @ enters) for group, x, y in planned],
        "One point a cycle, all gates together. Below the line, fewer came in than planned.",
    )


def _capacity_chart(groups: Sequence[Group]) -> list[Chart]:
    pairs = [(group, *_saturated(group)) for group in groups]
    if not any(len(capacity) for _, capacity, _ in pairs):
        return []
    caption = (
        "A point for each entering lane group and cycle that starts with more queue than its green "
        "can serve. Far below the line, the road ahead was blocked. Capacity is a mean, so single "
        "cycles lie above it, as when nobody waits to turn left."
    )
    title, label = "Discharge of saturated lane groups", "Capacity of the green (veh/cycle)"
    return [_against_equality("saturated-discharge", title, label, pairs, caption)]
