"""Do the gates discharge what is expected, do their queues spill back, and is the outflow even?"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sumo_perimeter.basics.arrays import Array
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
from sumo_perimeter.report.drawing.style import GREY

TITLE = "Do the gates behave as the model assumes?"
FULL = 0.9  # of a lane group's storage

_ROWS = {
    "inflow_over_expected": ("Entering lane groups: discharged over expected", "{:.0%}"),
    "inflow_mae_veh": ("Their error at one gate in one cycle (mean absolute)", "{:.1f} veh"),
    "outflow_over_expected": ("Leaving lane groups: discharged over expected", "{:.0%}"),
    "saturated_over_capacity": (
        "Saturated entering lane groups: discharged over capacity",
        "{:.0%}",
    ),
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
    ]
    missing = "" if expecting else "For what the LP expects, run with `--controller mpc`."
    text = _text(groups[-1], numbers[groups[-1].label])
    return Section("gates", TITLE, text, charts, [number_table(numbers, _ROWS)], numbers, missing)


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


def _saturated(group: Group) -> tuple[Array, Array]:
    """Capacity and discharge where an entering lane group starts with more than it can serve."""
    capacity = _flows(group, "capacity_veh")
    queue = group.pooled(lambda run: run.queues["queue_true"][:-1])
    saturated = (queue >= capacity) & (capacity > 0) & group.runs[0].network.lane_group_enters
    return capacity[saturated], _flows(group, "discharged_veh")[saturated]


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
    exits = shares[np.isfinite(shares)]
    return {
        "inflow_over_expected": ratio(discharged[:, enters].sum(), expected[:, enters].sum()),
        "inflow_mae_veh": mean(abs(misses[:, np.unique(network.lane_group_gate[enters])])),
        "outflow_over_expected": ratio(discharged[:, leaves].sum(), expected[:, leaves].sum()),
        "saturated_over_capacity": ratio(served.sum(), capacity.sum()),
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
        "can serve. Far below the line, the road ahead was blocked."
    )
    title, label = "Discharge of saturated lane groups", "Capacity of the green (veh/cycle)"
    return [_against_equality("saturated-discharge", title, label, pairs, caption)]
