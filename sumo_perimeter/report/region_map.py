"""The map that `init` draws: the whole network's delay, and the region with its ways in."""

from collections.abc import Mapping
from itertools import compress, cycle

import numpy as np
import shapely

from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.network.streets import Streets
from sumo_perimeter.report.drawing.chart import Chart, series
from sumo_perimeter.report.drawing.figures import side_by_side
from sumo_perimeter.report.drawing.maps import delay_lines, lines, street_map
from sumo_perimeter.report.drawing.style import BAD, GOOD, INK, SPARE
from sumo_perimeter.report.network import SHORTEST_EDGE_M


def draw_region(
    perimeter: Perimeter, title: str, delay_h: Mapping[str, float], delay_title: str
) -> bytes:
    """A PNG. `delay_h` is by edge id."""
    return side_by_side([_delay(perimeter.streets, delay_h, delay_title), _gates(perimeter, title)])


def _delay(streets: Streets, delay_h: Mapping[str, float], title: str) -> Chart:
    shapes_m = [shape.tolist() for shape in streets.edge_shapes]
    lane_km = np.maximum(streets.edge_lanes, 1) * streets.edge_length_m.clip(SHORTEST_EDGE_M) / 1000
    drawn = delay_lines(shapes_m, [delay_h.get(edge, 0) for edge in streets.edge_ids] / lane_km)
    several = {name: streets.edge_region == k for k, name in enumerate(streets.region_names)}
    regions = several or {"Region": streets.edge_inside}
    for (name, inside), colour in zip(regions.items(), cycle((GOOD, *SPARE))):
        own = shapely.MultiLineString([*compress(shapes_m, inside)])
        # The hull is of their points, so by itself it can cut across a street.
        outline = shapely.concave_hull(own, 0.5).union(own).buffer(15)
        drawn.append(lines(name, colour, "dashed", [outline.exterior.coords]))
    return street_map("delay", f"{title}, per km of lane", shapes_m, drawn, "")


def _gates(perimeter: Perimeter, title: str) -> Chart:
    streets = perimeter.streets
    shapes_m = [shape.tolist() for shape in streets.edge_shapes]
    ungated = {to for _, to in perimeter.ungated_entries}
    entries_m = [
        k[0] for edge, k in zip(streets.edge_ids, shapes_m, strict=True) if edge in ungated
    ]
    drawn = [lines("Region", GOOD, "thick", compress(shapes_m, streets.edge_inside))]
    for name, colour, at_m in (
        ("Ungated entries", BAD, np.reshape(entries_m, (-1, 2))),
        ("Gates", INK, streets.gate_position_m),
    ):
        drawn.append(series(f"{name} ({len(at_m)})", colour, "discs", *at_m.T))
    labels = zip(streets.gate_position_m, perimeter.layout.gate_ids, strict=True)
    return street_map("gates", title, shapes_m, drawn, "", labels)
