"""Lays a chart out for the page. Importing matplotlib would cost a run more than all its report."""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.report.drawing.chart import Chart, Series, plot_height

WIDTH, TOP, RIGHT, BELOW = 560, 8, 18, 44
LETTER_WIDTH = 7


@dataclass(frozen=True)
class Frame:
    """The area between a chart's axes, in pixels. `templates/chart.html` draws with it."""

    chart: Chart
    left: float
    bottom: float
    right: float = WIDTH - RIGHT
    top: float = TOP
    width: float = WIDTH

    @classmethod
    def of(cls, chart: Chart) -> "Frame":
        labels = LETTER_WIDTH * max(map(len, chart.y.ticks.values()), default=0)
        return cls(chart, labels + (34 if chart.y.label else 14), TOP + plot_height(chart))

    @property
    def height(self) -> float:
        return self.bottom + (TOP if self.chart.is_map else BELOW)

    def x(self, values: Array) -> Array:
        axis = self.chart.x
        return self.left + (values - axis.low) / (axis.high - axis.low) * (self.right - self.left)

    def y(self, values: Array) -> Array:
        axis = self.chart.y
        return self.bottom + (values - axis.low) / (axis.high - axis.low) * (self.top - self.bottom)

    def line(self, series: Series) -> str:
        """Broken where a value is missing."""
        known = np.isfinite(series.x + series.y)
        pens = np.where(np.append(False, known[:-1]), "L", "M")[known]
        points = self._points(series.x, series.y)
        return "".join(pen + point for pen, point in zip(pens.tolist(), points, strict=True))

    def band(self, series: Series) -> str:
        x, y = np.append(series.x, series.x[::-1]), np.append(series.low, series.high[::-1])
        points = self._points(x, y)
        return f"M{'L'.join(points)}Z" if points else ""

    def dots(self, series: Series) -> str:
        """Strokes of no length, which their round caps turn into dots."""
        return "".join(f"M{point}h0" for point in self._points(series.x, series.y))

    def rings(self, series: Series) -> str:
        ring = "m-2.6 0a2.6 2.6 0 1 0 5.2 0a2.6 2.6 0 1 0-5.2 0"
        return "".join(f"M{point}{ring}" for point in self._points(series.x, series.y))

    def bars(self, series: Series) -> str:
        """Strokes, to be drawn `bar_width` wide."""
        return self._strokes(np.zeros_like(series.x), series.y, series.x, series.y)

    def whiskers(self, series: Series) -> str:
        if self.chart.bar_height:
            return self._strokes(series.low, series.y, series.high, series.y)
        return self._strokes(series.x, series.low, series.x, series.high)

    @property
    def bar_width(self) -> float:
        rows = self.chart.y.low - self.chart.y.high
        return 0.9 * self.chart.bar_height / rows * (self.bottom - self.top)

    def _strokes(self, x0: Array, y0: Array, x1: Array, y1: Array) -> str:
        known = np.isfinite(x0 + y0 + x1 + y1)
        starts, ends = self._points(x0[known], y0[known]), self._points(x1[known], y1[known])
        return "".join(f"M{start}L{end}" for start, end in zip(starts, ends, strict=True))

    def _points(self, x: Array, y: Array) -> list[str]:
        known = np.isfinite(x + y)
        pixels = zip(self.x(x[known]).tolist(), self.y(y[known]).tolist(), strict=True)
        return [f"{across:.1f} {down:.1f}" for across, down in pixels]
