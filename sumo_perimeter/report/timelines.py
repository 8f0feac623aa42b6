"""Charts of a run over time."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.report.content import Group, gates_note, worst_gates
from sumo_perimeter.report.drawing.chart import Chart, Series, by_row, plot, series, shortened
from sumo_perimeter.report.drawing.style import COLOURS, GREY, INK, PALE, SPARE
from sumo_perimeter.report.questions.estimation import Z_95
from sumo_perimeter.report.recording import Recording

TIME = "Time since the start (min)"


def run_timelines(group: Group) -> list[Chart]:
    run = group.runs[0]
    # The truth is black, so the estimates under `native` need another colour.
    colour = COLOURS["mpc"] if group.colour == COLOURS["native"] else group.colour
    if not run.network.gate_ids:
        return [_accumulation(run, colour)]
    gates = [_queues(run, colour), _metering(run, colour), _greens(run), _moved_green(run, group)]
    return [_accumulation(run, colour), *gates]


def compared_timelines(groups: Sequence[Group], caption: str) -> list[Chart]:
    """The truth in each group's first run."""
    runs = [group.runs[0] for group in groups]

    def lines(column: str) -> list[Series]:
        return [
            series(group.label, group.colour, "line", run.minutes, run.cycles[column])
            for group, run in zip(groups, runs, strict=True)
        ]

    critical = _critical(max(runs, key=lambda run: run.cycle_count))
    n, queue = [*lines("n_true"), *critical], lines("queue_true")
    return [
        plot("accumulation", "Vehicles in the region", (TIME, "Accumulation (veh)"), n, caption),
        plot("queues", "Queues at the gates", (TIME, "Queue, all gates (veh)"), queue, caption),
    ]


def _critical(run: Recording) -> list[Series]:
    if run.calibration.mfd.critical_veh is None:
        return []
    ends, fit = run.minutes[[0, -1]], run.calibration.mfd
    return [series("Peak of the MFD", GREY, "dotted", ends, fit.curve.critical_veh)]


def _accumulation(run: Recording, colour: str) -> Chart:
    cycles, minutes = run.cycles, run.minutes
    estimate, half = cycles["n_est"], Z_95 * cycles["n_est_sd"]
    low, high = np.maximum(estimate - half, 0), estimate + half
    counted = [series("Count / penetration", PALE, "dots", minutes, cycles["n_naive"])]
    believed = [
        *(counted if run.in_sumo else ()),
        series("95% band", colour, "band", minutes, estimate, low, high),
        series("Estimated", colour, "line", minutes, estimate),
    ]
    drawn = [series("True", INK, "line", minutes, cycles["n_true"]), *_critical(run)]
    caption = "ORACLE: the controller saw the truth."
    if not run.oracle:
        drawn, caption = believed + drawn, "The controller saw only the estimate."
    labels = (TIME, "Accumulation (veh)")
    return plot("accumulation", "Vehicles in the region", labels, drawn, caption)


def _queues(run: Recording, colour: str) -> Chart:
    cycles, minutes = run.cycles, run.minutes
    drawn = [series("True", INK, "line", minutes, cycles["queue_true"])]
    if not run.oracle:
        drawn.insert(0, series("Estimated", colour, "line", minutes, cycles["queue_est"]))
    if (waiting := cycles["waiting_to_enter"]).any():
        drawn.append(series("Waiting to enter the map", GREY, "dashed", minutes, waiting))
    caption = "Of the lane groups that queue outside the region, at the instant of each decision."
    return plot("queues", "Queues at the gates", (TIME, "Queue, all gates (veh)"), drawn, caption)


def _admitted(run: Recording, column: str) -> Array:
    """The part of a column of the discharge that enters the region. Shape: (interval, gate)."""
    entering = run.network.lane_group_enters * np.array(run.calibration.streams.crossing_share)
    return run.network.sum_lane_groups(np.maximum(run.discharge[column], 0) * entering)


def _metering(run: Recording, colour: str) -> Chart:
    offered, admitted = (
        _admitted(run, column).sum(axis=1) * 60 / np.diff(run.minutes)
        for column in ("capacity_veh", "discharged_veh")
    )
    return plot(
        "inflow",
        "Inflow through the gates",
        (TIME, "Flow into the region (veh/h)"),
        [
            series("Capacity of the greens", colour, "line", run.minutes[:-1], offered),
            series("Admitted", INK, "line", run.minutes[:-1], admitted),
        ],
        "The capacity falls when the gates meter. It includes the lane groups that have no queue.",
    )


def _greens(run: Recording) -> Chart:
    network, drawn = run.network, []
    gate = int(_admitted(run, "discharged_veh").sum(axis=0).argmax())
    for stage, colour in zip(np.flatnonzero(network.stage_gate == gate), cycle(SPARE)):
        label = f"Phase {network.stage_phase[stage]}" + " (in)" * int(network.stage_feeds[stage])
        drawn += [
            series(label, colour, "line", run.minutes, run.greens_s[:, stage]),
            series("", colour, "dotted", run.minutes[[0, -1]], network.stage_native_s[stage]),
        ]
    return plot(
        "greens",
        f"Green times at gate {shortened(network.gate_names[gate])}",
        (TIME, "Green (s); dotted: the native plan"),
        drawn,
        "As commanded, at the gate that admitted most. “In” marks a phase whose traffic mostly "
        "enters the region. The replay shows every gate.",
    )


def _moved_green(run: Recording, group: Group) -> Chart:
    network = run.network
    moved_s = network.sum_stages(abs(run.greens_s - network.stage_native_s)) / 2
    gates, names = worst_gates([moved_s.mean(axis=0)]), network.gate_names
    moved_s, rows = moved_s[:, gates], np.arange(len(gates))
    spread = np.percentile(moved_s, [5, 95], axis=0)
    return by_row(
        "greens-by-gate",
        "How far each gate departs from its native plan",
        "Green moved between phases (s/cycle)",
        [names[gate] for gate in gates],
        [series(group.label, group.colour, "points", moved_s.mean(axis=0), rows, *spread)],
        "The mean over the run, and the range from the 5th to the 95th percentile."
        + gates_note(len(gates), len(names)),
    )
