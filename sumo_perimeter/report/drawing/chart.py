"""A chart as data. `svg` draws it in the page, and `figures` draws it with matplotlib."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sumo_perimeter.basics.arrays import Array

MOST_POINTS = 1200  # in one series
LONGEST_LABEL = 26
MAP_WIDTH = 528  # between the axes of a chart 560 wide

# `points` and `bars` carry their intervals as whiskers; `joined` is `points` with a line.
# `thin`, `thick` and `discs` are a map's roads and places.
Mark = Literal[
    "line", "dashed", "dotted", "band", "dots", "rings", "points", "joined", "bars",
    "thin", "thick", "discs",
]  # fmt: skip


class Label(NamedTuple):
    x: float  # of its start
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Series:
    label: str  # empty to stay out of the legend
    colour: str
    mark: Mark
    x: Array
    y: Array
    low: Array  # of y, or of x in a chart with rows; NaN where there is no interval
    high: Array


@dataclass(frozen=True)
class Axis:
    label: str
    low: float  # at the left or the bottom
    high: float
    ticks: Mapping[float, str]


@dataclass(frozen=True, eq=False)
class Chart:
    name: str  # of its files
    title: str
    caption: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]
    bar_height: float = 0.0  # in rows; zero unless the chart has rows
    labels: tuple[Label, ...] = ()
    is_map: bool = False


def series(
    label: str,
    colour: str,
    mark: Mark,
    x: ArrayLike,
    y: ArrayLike,
    low: ArrayLike = math.nan,
    high: ArrayLike = math.nan,
) -> Series:
    """The arrays are broadcast together, and thinned evenly if they are long."""
    arrays = np.broadcast_arrays(*(np.array(each, float, ndmin=1) for each in (x, y, low, high)))
    step = max(math.ceil(len(arrays[0]) / MOST_POINTS), 1)
    return Series(printable(label), colour, mark, *(each[::step] for each in arrays))


def plot(
    name: str,
    title: str,
    labels: tuple[str, str],
    drawn: Sequence[Series],
    caption: str,
    x_ticks: Mapping[float, str] | None = None,
    y_from_zero: bool = True,
) -> Chart:
    """y against x. x includes zero, unless `x_ticks` marks it."""
    x = _axis(labels[0], [each.x for each in drawn])
    if x_ticks:
        margin = 0.06 * (max(x_ticks) - min(x_ticks)) or 1
        x = Axis(labels[0], min(x_ticks) - margin, max(x_ticks) + margin, x_ticks)
    heights = [values for each in drawn for values in (each.y, each.low, each.high)]
    y = _axis(labels[1], heights, y_from_zero)
    return Chart(name, printable(title), caption, x, y, with_data(drawn))


def by_row(
    name: str, title: str, label: str, rows: Sequence[str], drawn: Sequence[Series], caption: str
) -> Chart:
    """Values along x, and named rows from the top down. A series' y holds its rows' numbers.

    Bars that share a row are set apart within it.
    """
    drawn = with_data(drawn)
    shared = max(np.bincount([int(row) for each in drawn for row in each.y], minlength=1))
    lanes = len(drawn) if shared > 1 and drawn[0].mark == "bars" else 1
    height = 0.76 / lanes
    shifts = (np.arange(len(drawn)) % lanes - (lanes - 1) / 2) * height
    apart = tuple(
        replace(each, y=each.y + shift) for each, shift in zip(drawn, shifts, strict=True)
    )
    x = _axis(label, [values for each in drawn for values in (each.x, each.low, each.high)])
    short = [*map(shortened, rows)]
    # Two variants of a controller may differ only in the middle of their names.
    shown = short if len({*short}) == len({*rows}) else map(printable, rows)
    names = {float(row): text for row, text in enumerate(shown)}
    y = Axis("", len(rows) - 0.4, -0.6, names)
    return Chart(name, printable(title), caption, x, y, apart, height)


def plot_height(chart: Chart) -> float:
    """Of the area between the axes, in a chart 560 wide."""
    if chart.is_map:
        return MAP_WIDTH * (chart.y.high - chart.y.low) / (chart.x.high - chart.x.low)
    if not chart.bar_height:
        return 250.0
    rows = len(chart.y.ticks)
    return float(np.clip(rows * max(20, 5.5 / chart.bar_height), min(50 * rows + 50, 250), 900))


def printable(text: str) -> str:
    """Control characters are not valid in an SVG file."""
    return "".join(each if each.isprintable() else " " for each in text)


def shortened(text: str) -> str:
    text = printable(text)
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 9]}…{text[-8:]}"


def with_data(drawn: Sequence[Series]) -> tuple[Series, ...]:
    return tuple(each for each in drawn if np.isfinite(each.x + each.y).any())


def _axis(label: str, arrays: Sequence[Array], with_zero: bool = True) -> Axis:
    values = np.concatenate([[0.0] * with_zero, *arrays])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if high - low < 1e-6 * max(abs(high), 1):
        high = low + max(abs(low), 1)
    rough = (high - low) / 7
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough)
    low, high = low - 0.04 * (high - low) * (low != 0), high + 0.04 * (high - low)
    ticks = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    return Axis(label, low, high, {tick: f"{tick:,.{decimals}f}" for tick in ticks.tolist()})
