"""How far is the MFD that emerged from the one that was fitted?"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.mfd import POINT_S
from sumo_perimeter.report.checks import Assumption, Check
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
from sumo_perimeter.report.drawing.chart import Chart, Mark, Series, plot, series
from sumo_perimeter.report.drawing.maps import lines, street_map
from sumo_perimeter.report.drawing.style import BAD, DOUBTFUL, GOOD, GREY, INK, PALE
from sumo_perimeter.report.recording import Recording

TITLE = "How far is the emergent macroscopic fundamental diagram (MFD) from the fitted one?"
BINS = 12
PEAK = 0.9  # of a run's largest accumulation
BUSIEST = 0.25  # of a run's time
LINGERING_VPKM = (10, 30)  # about a tenth and a quarter of a standing queue

ASSUMPTIONS = (
    Assumption(
        "scatter", "The accumulation gives the flow", "Scatter about the MFD, of capacity", 0.1, 0.2
    ),
    Assumption("shift", "The calibrated MFD applies", "Trips completed, against the MFD", 0.1, 0.2),
    Assumption(
        "hysteresis",
        "The region empties as it fills",
        "Flow while filling minus while emptying, of capacity",
        0.1,
        0.2,
    ),
    Assumption(
        "lasting_density_cv",
        "Traffic is spread evenly",
        "S.d. over mean of the roads' densities, in the busiest quarter of the run",
        0.75,
        1.25,
    ),
)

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
    missing, checks = "", []
    if in_sumo:
        charts += [_density(groups), _density_map(groups[-1]), *_lingering_map(groups[-1])]
        checks = [Check(each, groups[-1].label, last[each.key]) for each in ASSUMPTIONS]
    else:
        missing = (
            "The macroscopic plant follows the fit by construction, and has no roads. "
            "For the emergent MFD, run with `--plant sumo`."
        )
    tables = [number_table(numbers, _ROWS)]
    return Section("mfd", TITLE, text, charts, tables, numbers, missing, checks=checks)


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
    residual, weights = flow - expected, group.runs[0].network.region_weights
    return {
        "scatter": rms(residual[fitted]) / curve.capacity_vph,
        "calibration_scatter": calibration.mfd.scatter,
        "shift": ratio(residual[fitted].sum(), expected[fitted].sum()),
        "hysteresis": hysteresis_vph(n, residual, filling) / curve.capacity_vph,
        "density_cv": mean(group.pooled(_peak_unevenness)),
        "lasting_density_cv": math.sqrt(weights @ (_crowding(group) - 1) ** 2),
        "beyond_fit_share": mean(1.0 - fitted),
    }


def _peak_unevenness(run: Recording) -> Array:
    densities = run.densities
    peak = densities.mean > PEAK * densities.mean.max(initial=0)
    return densities.sd[peak] / densities.mean[peak]


def _crowding(group: Group) -> Array:
    """Each road's density in the busiest part of the runs, over the region's. Shape: (edge,).

    At one instant, red lights alone make it uneven, so this is a mean over time.
    """

    def busiest(run: Recording) -> Array:
        densities = run.densities
        order = np.argsort(-densities.mean[:: run.frame_step], kind="stable")
        return densities.frames[order[: math.ceil(BUSIEST * len(order))]].astype(float)

    density = group.pooled(busiest).mean(axis=0)
    return density / (group.runs[0].network.region_weights @ density or np.nan)


def _density_map(group: Group) -> Chart:
    network, crowding = group.runs[0].network, np.nan_to_num(_crowding(group))
    level = np.where(network.edge_inside, np.digitize(crowding, (2, 4)), -1)
    styles: tuple[tuple[str, str, Mark], ...] = (
        ("Under twice the region's mean", GOOD, "thin"),
        ("2 to 4 times", DOUBTFUL, "thick"),
        ("Over 4 times", BAD, "thick"),
    )
    drawn = [lines(*style, network.shapes_of(level == place)) for place, style in enumerate(styles)]
    caption = f"Each road's density under {group.label}, in the busiest quarter of the run."
    title = "Where traffic gathers in the region"
    return street_map("density-map", title, network.edge_shapes_m, drawn, caption)


def _lingering_vpkm(run: Recording) -> Array:
    """Each road's density while the region empties, less that while it fills and is as full.

    Shape: (bin of the region's density that holds both, edge).
    """
    frames, region = run.densities.frames, run.densities.mean[:: run.frame_step]
    if not region.any():
        return frames[:0].astype(float)
    bins = np.minimum(region / region.max() * BINS, BINS - 1).astype(np.intp)
    empties = np.arange(len(region)) > region.argmax()
    rows = [
        frames[empties & (bins == k)].mean(axis=0) - frames[~empties & (bins == k)].mean(axis=0)
        for k in np.setdiff1d(np.intersect1d(bins[empties], bins[~empties]), [0])
    ]
    return np.reshape(rows, (-1, frames.shape[1]))


def _lingering_map(group: Group) -> Iterator[Chart]:
    """Where the loop in the MFD comes from."""
    network, by_bin = group.runs[0].network, group.pooled(_lingering_vpkm)
    more_vpkm = by_bin.sum(axis=0) / max(len(by_bin), 1) * network.edge_inside
    level = np.digitize(more_vpkm, LINGERING_VPKM)
    if not level.any():
        return
    drawn = [lines("The region", GOOD, "thin", network.shapes_of(network.edge_inside))]
    drawn += [
        lines(f"{least} veh/lane-km more", colour, "thick", network.shapes_of(level == k))
        for k, least, colour in zip((1, 2), LINGERING_VPKM, (DOUBTFUL, BAD), strict=True)
    ]
    caption = (
        f"Under {group.label}, these roads are denser while the region empties than they were "
        "while it filled and held as many vehicles. Such pockets make the loop in the MFD."
    )
    title = "Where traffic lingers as the region empties"
    yield street_map("hysteresis-map", title, network.edge_shapes_m, drawn, caption)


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
