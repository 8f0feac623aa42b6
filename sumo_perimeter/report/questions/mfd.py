"""How far is the MFD that emerged from the one that was fitted?"""

from collections.abc import Sequence

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.mfd import POINT_S
from sumo_perimeter.report.content import (
    Group,
    Numbers,
    Section,
    mean,
    mean_by,
    number_table,
    ratio,
    rms,
    shown,
)
from sumo_perimeter.report.drawing.chart import Chart, Series, plot, series
from sumo_perimeter.report.drawing.style import GREY, INK, PALE
from sumo_perimeter.report.recording import Recording

TITLE = "How far is the emergent macroscopic fundamental diagram (MFD) from the fitted one?"
BINS = 12
PEAK = 0.9  # of a run's largest accumulation

_ROWS = {
    "scatter": ("Scatter about the fit (RMS, of capacity)", "{:.1%}"),
    "calibration_scatter": ("The same in the calibration runs", "{:.1%}"),
    "shift": ("Shift: trips completed, against the fit", "{:+.1%}"),
    "hysteresis": ("Hysteresis: filling minus emptying (of capacity)", "{:+.1%}"),
    "density_cv": ("Uneven density at the peak (s.d. over mean)", "{:.2f}"),
    "beyond_fit_share": ("Time beyond the fitted accumulations", "{:.0%}"),
}


def answer(groups: Sequence[Group]) -> Section:
    """The text speaks of the last group."""
    calibration = groups[0].runs[0].calibration
    points = [np.hstack([_points(run) for run in group.runs]) for group in groups]
    numbers = {
        group.label: _numbers(group, each, calibration)
        for group, each in zip(groups, points, strict=True)
    }
    last, in_sumo = numbers[groups[-1].label], groups[0].runs[0].in_sumo
    text = (
        f"Under {groups[-1].label}, the measured flow lies {shown(last['scatter'], '{:.0%}')} of "
        f"capacity from the fit (RMS), and the region completes {abs(last['shift']):.0%} "
        f"{'fewer' if last['shift'] < 0 else 'more'} trips than the fit gives for the same "
        "accumulation."
        if np.isfinite(last["shift"])
        else "The run holds no measurement within the fitted accumulations."
    )
    if calibration.mfd.critical_veh is None:
        text += " The calibration saw no congested branch, so there is no critical accumulation."
    charts = [_diagram(groups, points, calibration)]
    missing = ""
    if in_sumo:
        charts.append(_density(groups))
    else:
        missing = (
            "The macroscopic plant follows the fit by construction, and has no roads. "
            "For the emergent MFD, run with `--plant sumo`."
        )
    return Section("mfd", TITLE, text, charts, [number_table(numbers, _ROWS)], numbers, missing)


def hysteresis_vph(n: Array, residual_vph: Array, filling: Array) -> float:
    """Filling minus emptying, over the bins of accumulation that hold both, bar the emptiest."""
    bins = np.minimum(n / n.max(initial=1) * BINS, BINS - 1).astype(np.intp)
    up, down = (
        mean_by(bins[each], residual_vph[each], BINS) for each in (filling > 0, filling == 0)
    )
    return mean((up - down)[1:])


def _points(run: Recording) -> Array:
    """Means as long as the calibration's. Rows: accumulation, flow, and 1 up to the peak."""
    n, flow = run.cycles["n_true"], run.cycles["completion_vph"][1:]
    size = max(round(POINT_S / run.network.interval_s), 1)
    count = len(flow) // size
    if not count:
        return np.empty((3, 0))
    n, flow = (
        each[: count * size].reshape(count, size).mean(1) for each in ((n[1:] + n[:-1]) / 2, flow)
    )
    return np.array([n, flow, np.arange(count) <= n.argmax()])[:, n > 0]


def _numbers(group: Group, points: Array, calibration: Calibration) -> Numbers:
    curve, fitted = calibration.mfd.curve, points[0] <= calibration.mfd.corners[-1][0]
    n, flow, filling = points
    expected = curve.completion_vph(n)
    residual = flow - expected
    return {
        "scatter": rms(residual[fitted]) / curve.capacity_vph,
        "calibration_scatter": calibration.mfd.scatter,
        "shift": ratio(residual[fitted].sum(), expected[fitted].sum()),
        "hysteresis": hysteresis_vph(n, residual, filling) / curve.capacity_vph,
        "density_cv": mean(group.pooled(_peak_unevenness)),
        "beyond_fit_share": mean(1.0 - fitted),
    }


def _peak_unevenness(run: Recording) -> Array:
    densities = run.densities
    peak = densities.mean > PEAK * densities.mean.max(initial=0)
    return densities.sd[peak] / densities.mean[peak]


def _loops(groups: Sequence[Group], points: Sequence[Array]) -> list[Series]:
    """Dots while the region fills, and rings while it empties."""
    drawn = []
    for group, (x, y, filling) in zip(groups, points, strict=True):
        labels = group.label, "Emptying (rings)" * (group is groups[-1])
        drawn += [
            series(labels[0], group.colour, "dots", x[filling > 0], y[filling > 0]),
            series(labels[1], group.colour, "rings", x[filling == 0], y[filling == 0]),
        ]
    return drawn


def _diagram(groups: Sequence[Group], points: Sequence[Array], calibration: Calibration) -> Chart:
    fit, seen = calibration.mfd, calibration.points
    drawn = [
        series("Calibration runs", PALE, "dots", seen.accumulation_veh, seen.completion_vph),
        *_loops(groups, points),
        series("Fit", INK, "line", *np.transpose([(0, 0), *fit.corners])),
    ]
    if fit.critical_veh is not None:
        n = np.array([0, fit.critical_veh, fit.corners[-1][0]])
        drawn.append(series("Triangular fit", GREY, "dashed", n, fit.triangle.completion_vph(n)))
    return plot(
        "mfd",
        "The measured MFD and its fit",
        ("Accumulation (veh)", "Trips completed (veh/h)"),
        drawn,
        "Each point is a mean over about three minutes: dots up to the peak, rings after it. "
        "The calibration runs used the network's own signals.",
    )


def _density(groups: Sequence[Group]) -> Chart:
    def points(run: Recording) -> Array:
        mean_vpkm = run.densities.mean
        return np.array(
            [mean_vpkm, run.densities.sd, np.arange(len(mean_vpkm)) <= mean_vpkm.argmax()]
        )

    return plot(
        "density",
        "Uneven density inside the region",
        ("Mean density (veh/lane-km)", "S.d. between roads (veh/lane-km)"),
        _loops(groups, [np.hstack([points(run) for run in group.runs]) for group in groups]),
        "One point a cycle. An MFD assumes even density. Rings above the dots mean that "
        "congestion stays in pockets while the region empties.",
    )
