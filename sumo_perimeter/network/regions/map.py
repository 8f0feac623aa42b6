"""Maps of a whole network with its delay, and of a region with its gates and ungated entries."""

import io
import warnings
from collections.abc import Mapping, Sequence
from itertools import compress, cycle
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.network.perimeter import Perimeter

MOST_GATES_NAMED = 30
SHORTEST_EDGE_M = 40  # so that one car on a stub of road is not a jam
_DELAY_COLOURS = LinearSegmentedColormap.from_list(
    "delay", ["#c8c8c8", "#f0c048", "#d55e00", "#661100"]
)
_REGION_COLOURS = ("#0072b2", "#009e73", "#aa4499", "#332288")
_AS_WRITTEN: Any = {"text.parse_math": False, "text.usetex": False}  # a name may hold dollar signs


@matplotlib.rc_context(_AS_WRITTEN)
def draw_region(
    perimeter: Perimeter, title: str, delay_h: Mapping[str, float], delay_title: str
) -> bytes:
    """A PNG. `delay_h` is by edge id."""
    streets = perimeter.streets
    figure = Figure(figsize=(15, 8), dpi=100, layout="constrained")
    whole, near = figure.subplots(1, 2)
    delays_h = np.array([delay_h.get(edge, 0) for edge in streets.edge_ids])
    several = {name: streets.edge_region == k for k, name in enumerate(streets.region_names)}
    _draw_delay(whole, streets.edge_shapes, delays_h, several or {"region": streets.edge_inside})
    if several:
        whole.legend(title="Regions")
    whole.set_title(delay_title)
    _draw_gates(near, perimeter)
    near.set_title(title)
    figure.legend(
        *near.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return _png(figure)


@matplotlib.rc_context(_AS_WRITTEN)
def draw_city(shapes_m: Sequence[Array], delay_h: Array, regions: Mapping[str, BoolArray]) -> bytes:
    """A PNG. Shapes: (edge,)."""
    figure = Figure(figsize=(9, 8), dpi=100, layout="constrained")
    _draw_delay(figure.subplots(), shapes_m, delay_h, regions)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return _png(figure)


def _draw_delay(
    axes: Axes, shapes_m: Sequence[Array], delay_h: Array, regions: Mapping[str, BoolArray]
) -> None:
    length_m = np.array(
        [np.linalg.norm(np.diff(shape, axis=0), axis=1).sum() for shape in shapes_m]
    )
    per_km = 1000 * delay_h / np.maximum(length_m, SHORTEST_EDGE_M)
    worst = max(float(np.quantile(per_km[per_km > 0], 0.98)) if per_km.any() else 0, 1e-3)
    order = np.argsort(per_km)
    widths = 0.6 + 3 * np.minimum(per_km[order] / worst, 1)
    roads = LineCollection(
        [shapes_m[k] for k in order],
        array=per_km[order],
        cmap=_DELAY_COLOURS,
        clim=(0, worst),
        linewidths=widths,
    )
    axes.add_collection(roads)
    for (name, inside), colour, line in zip(
        regions.items(), cycle(_REGION_COLOURS), cycle(("-", "--", ":", "-."))
    ):
        streets = shapely.MultiLineString([*compress(shapes_m, inside)])
        # The hull is of their points, so by itself it can cut across a street.
        outline = shapely.concave_hull(streets, 0.5).union(streets).buffer(15)
        # With a space before it, a name that starts with "_" is not hidden.
        axes.plot(*outline.exterior.xy, line, color=colour, linewidth=2, label=f" {name}")
    axes.autoscale()
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.figure.colorbar(roads, ax=axes, shrink=0.6, extend="max", label="Delay (veh-h per km)")


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # names may be in any script
        figure.savefig(picture, format="png")
    return picture.getvalue()


def _draw_gates(axes: Axes, perimeter: Perimeter) -> None:
    streets, gate_ids = perimeter.streets, perimeter.layout.gate_ids
    for chosen, colour, label in (
        (~streets.edge_inside, "#b4b4b4", "outside"),
        (streets.edge_inside, "#0072b2", "region"),
    ):
        edges = np.flatnonzero(chosen & (streets.edge_lanes > 0))
        shapes = [streets.edge_shapes[edge] for edge in edges]
        widths = 0.5 + 0.4 * streets.edge_lanes[edges]
        axes.add_collection(LineCollection(shapes, colors=colour, linewidths=widths, label=label))
    shape_of = dict(zip(streets.edge_ids, streets.edge_shapes, strict=True))
    entries_m = [shape_of[edge][0] for edge in sorted({to for _, to in perimeter.ungated_entries})]
    for points_m, marker, colour, label in (
        (np.reshape(entries_m, (-1, 2)), "X", "#d55e00", "ungated entries"),
        (streets.gate_position_m, "o", "#009e73", "gates"),
    ):
        x_m, y_m = points_m.T
        text = f"{label} ({len(x_m)})"
        axes.scatter(x_m, y_m, 90, colour, marker=marker, edgecolors="white", zorder=3, label=text)
    if len(gate_ids) <= MOST_GATES_NAMED:
        for gate, position_m in zip(gate_ids, streets.gate_position_m, strict=True):
            name = gate if len(gate) <= 16 else f"{gate[:14]}..."
            axes.annotate(name, position_m, (6, 6), textcoords="offset points", size=7)
    region_m = np.vstack(
        [streets.edge_shapes[edge] for edge in np.flatnonzero(streets.edge_inside)]
    )
    low_m, high_m = region_m.min(axis=0), region_m.max(axis=0)
    half_m, middle_m = 0.75 * (high_m - low_m).max() + 100, (low_m + high_m) / 2
    axes.set(
        xlim=(middle_m[0] - half_m, middle_m[0] + half_m),
        ylim=(middle_m[1] - half_m, middle_m[1] + half_m),
        xlabel="x (m)",
        ylabel="y (m)",
        aspect="equal",
    )
