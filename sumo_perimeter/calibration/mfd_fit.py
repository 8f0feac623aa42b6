"""Fits the MFD, and the speed that goes with it, to measured points."""

import numpy as np
from scipy.optimize import isotonic_regression, nnls

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.calibration.branch import CLEAR_FALL, Top, strongest, top_of
from sumo_perimeter.model.calibration import Interval, MfdFit, MfdPoints, SpeedCurve, stored
from sumo_perimeter.model.mfd import Mfd

BINS = 12
CURVE_PIECES = 6
RESAMPLES = 200
BLOCK = 3  # neighbouring points are alike, so they are resampled together
JAMMED = 0.4  # of the highest flow: past the peak, the fit ends at a flow this low


def fit_mfd(points: MfdPoints) -> MfdFit:
    """The flow is the production over the trip length, since a teleport completes trips too."""
    run, n = np.array(points.run), np.array(points.accumulation_veh)
    flow = np.array(points.production_vkmph) * 1000 / _trip_length_m(points)
    tops = {each: top_of(n[run == each], flow[run == each]) for each in np.unique(run)}
    evidence = strongest([*tops.values()])
    loading = _loading(run, n)
    hysteresis = _hysteresis(n, flow, loading)
    if evidence == "falls":
        size = _relative_sizes(tops)[run]
        n, flow = n / size, flow / size
    fitted = _before_the_jam(run, n, flow)
    # A run that never fell cannot speak for a region beyond the others' top.
    if evidence == "falls":
        fell = np.isin(run, [each for each, top in tops.items() if top.evidence == "falls"])
        fitted &= fell | (n <= n[fell][flow[fell].argmax()])
    n, flow = n[fitted], flow[fitted]
    weights = _even_weights(n)

    v, w, critical = _fit_triangle(n, flow, weights)
    resampled = np.array([_fit_triangle(n, flow, weights * k) for k in _resamples(len(n))])
    v_interval, w_interval, critical_interval = (_interval(column) for column in resampled.T)
    if evidence == "falls" and w == 0:  # too few points to tilt the triangle, but the runs saw it
        w = float(np.median([top.fall_slope for top in tops.values() if top.evidence == "falls"]))
        w_interval = (w_interval[0], max(w_interval[1], w))
    curve = _fit_curve(n, flow, weights, may_fall=evidence == "falls")
    misses = flow - curve.completion_vph(n)
    has_top = evidence != "none"
    return MfdFit(
        v_per_h=v,
        w_per_h=w * (evidence == "falls") if has_top else None,
        critical_veh=critical if has_top else None,
        v_interval=v_interval,
        w_interval=w_interval if has_top else None,
        critical_interval=critical_interval if has_top else None,
        corners=curve.corners,
        scatter=float(np.sqrt(np.mean(misses**2))) / curve.capacity_vph,
        hysteresis=None if hysteresis is None else hysteresis / curve.capacity_vph,
    )


def _trip_length_m(points: MfdPoints) -> float:
    """From the quicker half of the traffic, in which nobody stands long enough to be teleported."""
    n, production = np.array(points.accumulation_veh), np.array(points.production_vkmph)
    completion, speed = np.array(points.completion_vph), production / np.maximum(n, 1e-9)
    quick = speed >= speed.max() / 2
    if not completion[quick].any():
        quick[:] = True
    return float(1000 * production[quick].sum() / completion[quick].sum())


def _relative_sizes(tops: dict[int, Top]) -> Array:
    """By run: the curves that fall are stretched onto their median one. The others stay."""
    falling = {run: top.production for run, top in tops.items() if top.evidence == "falls"}
    sizes = np.ones(max(tops) + 1)
    sizes[[*falling]] = np.array([*falling.values()]) / np.median([*falling.values()])
    return sizes


def fit_speed(points: MfdPoints) -> SpeedCurve:
    run, n = np.array(points.run), np.array(points.accumulation_veh)
    flow, production = np.array(points.completion_vph), np.array(points.production_vkmph)
    fitted = _before_the_jam(run, n, flow) & (production > 0)
    n, flow, production = n[fitted], flow[fitted], production[fitted]
    log_speed = np.log(production / n / 3.6)
    _, bins = np.unique(_bins(n), return_inverse=True)
    vehicles = np.bincount(bins, n)
    knots = vehicles / np.bincount(bins)
    means = np.bincount(bins, n * log_speed) / vehicles
    falling = isotonic_regression(means, weights=vehicles, increasing=False).x
    squares = (log_speed - np.interp(n, knots, falling)) ** 2
    # A bin of few points borrows the scatter of all.
    variance = (np.bincount(bins, squares) + 3 * squares.mean()) / (np.bincount(bins) + 3)
    return SpeedCurve(
        accumulation_veh=stored(knots),
        speed_mps=stored(np.exp(falling)),
        scatter=stored(np.sqrt(variance)),
        trip_length_m=1000 * production.sum() / flow.sum(),
    )


def _loading(run: IntArray, n: Array) -> BoolArray:
    """The points up to each run's largest accumulation."""
    parts = [n[run == each] for each in np.unique(run)]
    return np.concatenate([np.arange(len(part)) <= part.argmax() for part in parts])


def _before_the_jam(run: IntArray, n: Array, flow: Array) -> BoolArray:
    """Leave out what follows a jam: a gridlock that clears is on no curve."""
    top = np.quantile(flow, 0.95)
    busy_veh = np.median(n[flow >= top])
    congested = (n > busy_veh) & (flow < CLEAR_FALL * top)
    jammed = (n > busy_veh) & (flow < JAMMED * top)
    loading, kept = _loading(run, n), n > 0
    for each in np.unique(run):
        mine = run == each
        kept[mine] &= np.cumsum(jammed[mine]) - jammed[mine] == 0
        if congested[mine].any():
            kept[mine] &= loading[mine]
    return kept


def _bins(n: Array) -> IntArray:
    return np.minimum(n / n.max() * BINS, BINS - 1).astype(np.intp)


def _even_weights(n: Array) -> Array:
    """So that the long hours of light traffic do not outvote the peak."""
    bins = _bins(n)
    return 1 / (np.bincount(bins)[bins] + 3.0)


def _fit_triangle(n: Array, flow: Array, weights: Array) -> tuple[float, float, float]:
    """Least squares for v and w at each of many n_cr; returns the best (v, w, n_cr)."""
    critical = np.linspace(0.05, 1, 400)[:, None] * n.max()
    below, above = np.minimum(n, critical), np.maximum(n - critical, 0)
    bb, ba, aa = (below**2) @ weights, (below * above) @ weights, (above**2) @ weights
    bf, af = below @ (weights * flow), above @ (weights * flow)
    w = np.maximum((ba * bf - bb * af) / np.maximum(aa * bb - ba**2, 1e-9), 0)
    v = (bf + w * ba) / bb
    best = np.argmin((v[:, None] * below - w[:, None] * above - flow) ** 2 @ weights)
    return float(v[best]), float(w[best]), float(critical[best, 0])


def _fit_curve(n: Array, flow: Array, weights: Array, may_fall: bool) -> Mfd:
    """Least squares among the concave curves with corners at even steps of the accumulation."""
    knots = np.linspace(0, n.max(), CURVE_PIECES + 1)[1:]

    def shapes(at: Array) -> Array:
        rising = np.minimum(at[:, None], knots)
        return np.hstack([rising, (rising - at[:, None]) * may_fall])

    root = np.sqrt(weights)
    mix, _ = nnls(shapes(n) * root[:, None], flow * root, maxiter=1000)
    flows = shapes(knots) @ mix
    if flows[-1] > flows[-2]:  # claim no more flow than was seen
        knots, flows = np.append(knots, knots[-1] * 1.01), np.append(flows, flows[-1])
    slopes = np.diff(flows, prepend=0) / np.diff(knots, prepend=0)
    bends = np.append(np.diff(slopes) < -1e-6 * slopes[0], True)
    return Mfd(tuple(zip(knots[bends].tolist(), flows[bends].tolist(), strict=True)))


def _resamples(count: int) -> list[Array]:
    """How often each point is drawn, in a block bootstrap."""
    blocks, random = np.arange(count) // BLOCK, np.random.default_rng(0)
    size = blocks[-1] + 1
    return list(random.multinomial(size, np.full(size, 1 / size), RESAMPLES)[:, blocks])


def _interval(values: Array) -> Interval:
    return stored(np.quantile(values, [0.025, 0.975]))


def _hysteresis(n: Array, flow: Array, loading: BoolArray) -> float | None:
    bins = _bins(n)
    gaps = [
        flow[(bins == each) & loading].mean() - flow[(bins == each) & ~loading].mean()
        for each in np.intersect1d(bins[loading], bins[~loading])
        if each > 0
    ]
    return float(np.mean(gaps)) if gaps else None
