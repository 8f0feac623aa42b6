"""A map of a region, its gates and its ungated entries."""

import io

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sumo_perimeter.network.perimeter import Perimeter

MOST_GATES_NAMED = 30


def draw_region(perimeter: Perimeter, title: str) -> bytes:
    """A PNG."""
    streets, gate_ids = perimeter.streets, perimeter.layout.gate_ids
    figure = Figure(figsize=(9, 9), dpi=110, layout="constrained")
    axes = figure.subplots()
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
            axes.annotate(
                name, position_m, (6, 6), textcoords="offset points", size=7, parse_math=False
            )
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
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
