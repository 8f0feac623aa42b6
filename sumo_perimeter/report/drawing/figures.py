"""Saves charts as PDF, PNG and SVG files, for papers and slides."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patheffects import withStroke

from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.report.drawing.chart import Chart, Series, plot_height
from sumo_perimeter.report.drawing.style import GREY, MATPLOTLIB

_LINES = {"line": "-", "dashed": "--", "dotted": ":", "joined": "-"}
_LEGEND_LETTERS = 84  # that fit across a figure


def save_charts(charts: Iterable[Chart], folder: Path) -> None:
    with _style():
        for chart in charts:
            save_figure(_figure([chart]), folder, chart.name, dpi=300)


def side_by_side(charts: Sequence[Chart]) -> bytes:
    """A PNG."""
    with _style():
        _figure(charts).savefig(image := io.BytesIO(), format="png", dpi=130)
    return image.getvalue()


def save_figure(figure: Figure, folder: Path, name: str, dpi: int) -> None:
    for suffix, date in {"svg": "Date", "png": "Date", "pdf": "CreationDate"}.items():
        image = io.BytesIO()
        figure.savefig(image, format=suffix, dpi=dpi, metadata={date: None})
        write_atomic(folder / f"{name}.{suffix}", image.getvalue())
        figure.set_layout_engine(None)  # laid out once is enough


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(MATPLOTLIB), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # ids may be in any script
        yield


def _figure(charts: Sequence[Chart]) -> Figure:
    height = max(plot_height(chart) / 90 + 0.9 + 0.22 * _legend(chart)[0] for chart in charts)
    figure = Figure(figsize=(6.4 * len(charts), height), layout="constrained")
    cells = figure.add_gridspec(1, len(charts))
    for place, chart in enumerate(charts):
        _fill(figure.add_subfigure(cells[place]), chart)
    return figure


def _legend(chart: Chart) -> tuple[int, int]:
    """Its rows and columns."""
    labels = [each.label for each in chart.series if each.label]
    columns = max(_LEGEND_LETTERS // (max(map(len, labels), default=0) + 8), 1)
    return math.ceil(len(labels) / columns), columns


def _fill(figure: SubFigure, chart: Chart) -> None:
    figure.suptitle(chart.title, fontsize=11)
    axes = figure.subplots()
    marks = [(each.label, _draw(axes, each, chart.bar_height)) for each in chart.series]
    axes.set_xticks(list(chart.x.ticks), list(chart.x.ticks.values()))
    axes.set_yticks(list(chart.y.ticks), list(chart.y.ticks.values()))
    axes.set(xlabel=chart.x.label, xlim=(chart.x.low, chart.x.high))
    axes.set(ylabel=chart.y.label, ylim=(chart.y.low, chart.y.high))
    for label in chart.labels:
        axes.text(*label, fontsize=8, path_effects=[withStroke(linewidth=2.5, foreground="white")])
    if chart.is_map:
        axes.set_aspect("equal")
        axes.set_axis_off()
    elif chart.bar_height:
        axes.grid(False, axis="y")
        axes.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    elif chart.y.low < 0:
        axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    rows, columns = _legend(chart)
    if rows:
        # With a space before it, a label that starts with "_" is not hidden.
        shown = {f" {label}": mark for label, mark in marks if label}
        figure.legend(shown.values(), shown, loc="outside lower center", ncols=columns, fontsize=9)


def _draw(axes: Axes, series: Series, bar_height: float) -> Artist:
    x, y, colour, mark = series.x, series.y, series.colour, series.mark
    if mark == "band":
        return axes.fill_between(x, series.low, series.high, color=colour, alpha=0.2, linewidth=0)
    if mark == "bars":
        return axes.barh(y, x, 0.9 * bar_height, color=colour)[0]
    if mark == "dots":
        return axes.plot(x, y, "o", color=colour, markersize=4, alpha=0.7, markeredgewidth=0)[0]
    if mark == "discs":
        return axes.plot(x, y, "o", color=colour, markersize=9, markeredgecolor="white")[0]
    if mark in ("thin", "thick"):
        return axes.plot(x, y, color=colour, linewidth=0.6 if mark == "thin" else 2.6)[0]
    if mark == "rings":
        return axes.plot(x, y, "o", color=colour, markersize=4, alpha=0.7, fillstyle="none")[0]
    if mark in ("points", "joined"):
        whiskers, across = (axes.hlines, y) if bar_height else (axes.vlines, x)
        whiskers(across, series.low, series.high, color=colour, linewidth=1.3)
        return axes.plot(x, y, marker="o", color=colour, ls=_LINES.get(mark, ""), markersize=5)[0]
    return axes.plot(x, y, _LINES[mark], color=colour, linewidth=1.4)[0]
