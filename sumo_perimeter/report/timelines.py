"""Charts of a run over time."""

from collections.abc import Sequence

import numpy as np

from sumo_perimeter.report.chart import Chart, Series, by_row, plot, series
from sumo_perimeter.report.content import Group, gates_note, worst_gates
from sumo_perimeter.report.questions.estimation import Z_95
from sumo_perimeter.report.recording import Recording
from sumo_perimeter.report.style import COLOURS, GREY, INK, PALE

TIME = "Time since the start (min)"


def run_timelines(group: Group) -> list[Chart]:
    run = group.runs[0]
    # The truth is black, so the estimates under `native` need another colour.
    colour = COLOURS["mpc"] if group.colour == COLOURS["native"] else group.colour
    return [_accumulation(run, colour), _queues(run, colour), *_greens(run, group)]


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
    drawn = [
        series("Count / penetration", PALE, "dots", minutes, cycles["n_naive"]),
        series(
            "95% band",
            colour,
            "band",
            minutes,
            estimate,
            np.maximum(estimate - half, 0),
            estimate + half,
        ),
        series("Estimated", colour, "line", minutes, estimate),
        series("True", INK, "line", minutes, cycles["n_true"]),
    ]
    return plot(
        "accumulation",
        "Vehicles in the region",
        (TIME, "Accumulation (veh)"),
        [*drawn[-1 if run.oracle else 0 if run.in_sumo else 1 :], *_critical(run)],
        "ORACLE: the controller saw the truth."
        if run.oracle
        else "The controller saw only the estimate.",
    )


def _queues(run: Recording, colour: str) -> Chart:
    cycles, minutes = run.cycles, run.minutes
    drawn = [series("True", INK, "line", minutes, cycles["queue_true"])]
    if not run.oracle:
        drawn.insert(0, series("Estimated", colour, "line", minutes, cycles["queue_est"]))
    if (waiting := cycles["waiting_to_enter"]).any():
        drawn.append(series("Waiting to enter the map", GREY, "dashed", minutes, waiting))
    caption = "Of the streams that queue outside the region, at the instant of each decision."
    return plot("queues", "Queues at the gates", (TIME, "Queue, all gates (veh)"), drawn, caption)


def _greens(run: Recording, group: Group) -> list[Chart]:
    network, colour = run.network, group.colour
    feeding = np.flatnonzero(network.sum_stages(network.stage_feeds.astype(float)))
    if not len(feeding):
        return []
    green_s = network.sum_stages(run.greens_s * network.stage_feeds)[:, feeding]
    native_s = network.sum_stages(network.stage_native_s * network.stage_feeds)[feeding]
    mean_s, ends = green_s.mean(axis=1), run.minutes[[0, -1]]
    over_time = [
        series(
            "Range of the gates",
            colour,
            "band",
            run.minutes,
            mean_s,
            green_s.min(1),
            green_s.max(1),
        ),
        series("Mean of the gates", colour, "line", run.minutes, mean_s),
        series("The network's own plan", GREY, "dashed", ends, native_s.mean()),
    ]
    gates = worst_gates([abs(green_s - native_s).mean(axis=0)])
    rows, (low, high) = np.arange(len(gates)), np.percentile(green_s[:, gates], [5, 95], axis=0)
    by_gate = [
        series(group.label, colour, "points", green_s.mean(axis=0)[gates], rows, low, high),
        series("The network's own plan", GREY, "rings", native_s[gates], rows),
    ]
    label, names = "Green (s/cycle)", network.gate_names
    return [
        plot(
            "greens",
            "Green that feeds the region",
            (TIME, label),
            over_time,
            "The commanded seconds of each gate's stages that let traffic in.",
        ),
        by_row(
            "greens-by-gate",
            "Green that feeds the region, by gate",
            label,
            [names[gate] for gate in feeding[gates]],
            by_gate,
            "The mean over the run, and the range from the 5th to the 95th percentile."
            + gates_note(len(gates), len(feeding)).replace("highest", "most changed"),
        ),
    ]
