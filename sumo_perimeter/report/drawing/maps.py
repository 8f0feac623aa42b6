"""A map is a chart with equal scales and no axes."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.report.drawing.chart import (
    MAP_WIDTH,
    Axis,
    Chart,
    Label,
    Mark,
    Series,
    printable,
    shortened,
    with_data,
)
from sumo_perimeter.report.drawing.style import BAD, DOUBTFUL, PALE

Shape = Sequence[Sequence[float]]  # (point, 2)

MOST_ROADS = 6000  # in the background; the longest are kept
LEAST_MARGIN_M = 120
FLATTEST, TALLEST = 0.55, 0.95  # height over width
_LETTER, _LINE = 6.2, 14  # of a label, in a map of MAP_WIDTH


def lines(label: str, colour: str, mark: Mark, shapes: Iterable[Shape]) -> Series:
    """Many lines as one series."""
    points = [point for shape in shapes for point in (*shape, (np.nan, np.nan))]
    x, y = np.array(points, float).reshape(-1, 2).T
    return Series(printable(label), colour, mark, x, y, x * np.nan, x * np.nan)


def delay_lines(roads: Sequence[Shape], delay_h_per_km: Array) -> list[Series]:
    """In three classes, of which the worst holds about a tenth of the delayed roads."""
    delayed = delay_h_per_km[delay_h_per_km > 0]
    worst = float(f"{np.quantile(delayed, 0.9):.1g}") if delayed.size else 1.0
    return [
        lines(f"{least:g} h or more", colour, "thick", compress(roads, delay_h_per_km >= least))
        for least, colour in ((worst / 4, "#F6D98A"), (worst / 2, DOUBTFUL), (worst, BAD))
    ]


def street_map(
    name: str,
    title: str,
    roads: Sequence[Shape],
    drawn: Sequence[Series],
    caption: str,
    labels: Iterable[tuple[ArrayLike, str]] = (),
) -> Chart:
    """The view holds all that is `drawn`, over the `roads`. Earlier labels win the room."""
    drawn = with_data(drawn)
    framed = drawn or [lines("", PALE, "thin", roads)]
    low, high = _view(np.hstack([[each.x, each.y] for each in framed]))
    ends = np.array([(shape[0], shape[-1]) for shape in roads], float).reshape(-1, 2, 2)
    seen = np.flatnonzero(((ends.max(axis=1) > low) & (ends.min(axis=1) < high)).all(axis=1))
    longest = seen[np.argsort(-np.hypot(*(ends[seen, 1] - ends[seen, 0]).T))[:MOST_ROADS]]
    pixel_m = (high - low)[0] / MAP_WIDTH
    background = lines("", PALE, "thin", (_coarse(roads[road], pixel_m) for road in longest))
    x, y = (Axis("", float(low[k]), float(high[k]), {}) for k in (0, 1))
    placed = _placed(labels, pixel_m, high[0])
    return Chart(name, printable(title), caption, x, y, (background, *drawn), 0, placed, True)


def _view(points: Array) -> tuple[Array, Array]:
    """Its corners. Shape of `points`: (2, point)."""
    low, high = np.nanmin(points, axis=1), np.nanmax(points, axis=1)
    width, height = high - low + 2 * max(0.08 * (high - low).max(), LEAST_MARGIN_M)
    size = np.array([max(width, height / TALLEST), max(height, width * FLATTEST)])
    return (low + high - size) / 2, (low + high + size) / 2


def _coarse(shape: Shape, pixel_m: float) -> Shape:
    """With a point for about every eight pixels."""
    span_m = abs(shape[-1][0] - shape[0][0]) + abs(shape[-1][1] - shape[0][1])
    step = max(int(len(shape) / (1 + span_m / pixel_m / 8)), 1)
    return [*shape[:-1:step], shape[-1]]


def _placed(
    labels: Iterable[tuple[ArrayLike, str]], pixel_m: float, right_m: float
) -> tuple[Label, ...]:
    """Each beside its point, above it or else below, unless it would cover an earlier one."""
    placed: list[tuple[Label, float]] = []
    for point, name in labels:
        (x, y), text = np.array(point, float).tolist(), shortened(name)
        width = _LETTER * len(text) * pixel_m
        x = x + 7 * pixel_m if x + 7 * pixel_m + width < right_m else x - 7 * pixel_m - width
        for at in (y + 5 * pixel_m, y - 13 * pixel_m):
            if not any(
                abs(other.y - at) < _LINE * pixel_m and x - other_width < other.x < x + width
                for other, other_width in placed
            ):
                placed.append((Label(x, at, text), width))
                break
    return tuple(label for label, _ in placed)
