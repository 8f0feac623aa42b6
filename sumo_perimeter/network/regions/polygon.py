"""The edges that a polygon stands for."""

import numpy as np
import shapely

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.network.regions.files import RegionSpec
from sumo_perimeter.network.regions.graph import RoadGraph, cheapest_region, connected_parts

SNAP_M = 100.0  # a signal this near the outline draws the boundary to itself
OUTLINE_WIDTH_M = 6.0  # a road that the outline runs along is outside
SLIVER_SHARE = 0.05  # of the largest part's length


def edges_in_polygon(graph: RoadGraph, spec: RegionSpec) -> BoolArray:
    """The streets that lie mostly inside, with the boundary moved onto signals close to it."""
    lines = np.array([shapely.LineString(shape) for shape in graph.shapes_m])
    area = _in_network_metres(graph, spec, shapely.box(*shapely.total_bounds(lines)))
    within = shapely.intersection(lines, area.buffer(-OUTLINE_WIDTH_M))
    share = shapely.length(within) / np.maximum(shapely.length(lines), 1e-9)
    directions = np.bincount(graph.street)[graph.street]
    gain_m = (2 * share - 1) * graph.length_m / directions

    stop_lines = shapely.points(graph.ends_m[np.unique(graph.turn_from[graph.gated]), 1])
    near = stop_lines[shapely.distance(stop_lines, area.boundary) <= SNAP_M]
    close = shapely.STRtree(lines).query(near, predicate="dwithin", distance=SNAP_M)[1]
    movable = np.isin(graph.street, graph.street[close])
    mostly_inside = np.bincount(graph.street, gain_m)[graph.street] > 0
    gain_m = np.where(movable, gain_m, np.where(mostly_inside, np.inf, -np.inf))
    # A lane of ungated entry is as bad as SNAP_M of street on the wrong side of the outline.
    gain_m -= SNAP_M * graph.lanes * graph.is_source
    ungated = ~graph.gated & graph.onward
    ways_in = np.bincount(graph.turn_to, ungated, len(share))[graph.turn_to]
    entry_cost_m = SNAP_M * graph.lanes[graph.turn_to] * ungated / np.maximum(ways_in, 1)
    snapped = cheapest_region(graph, gain_m, entry_cost_m, entry_cost_m / 10)
    return _without_slivers(graph, snapped) if snapped.any() else mostly_inside


def _without_slivers(graph: RoadGraph, inside: BoolArray) -> BoolArray:
    """Drop the bits of street that the outline cuts off from outside."""
    parts = connected_parts(graph, inside)
    part_m = np.bincount(parts[inside], graph.length_m[inside])
    return np.isin(parts, np.flatnonzero(part_m >= SLIVER_SHARE * part_m.max()))


def _in_network_metres(
    graph: RoadGraph, spec: RegionSpec, network: shapely.Polygon
) -> shapely.Geometry:
    parts = [shapely.Polygon(outline, holes) for outline, *holes in spec.polygons]
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise InputError(f"{spec.source}: a coordinate is not a finite number.")
    drawn = shapely.union_all(shapely.make_valid(parts))
    if drawn.area == 0:
        raise InputError(f"{spec.source}: the polygon's points lie on one line.")
    west, south, east, north = drawn.bounds
    # No region is under 5 m across, and none is over 5 degrees.
    in_degrees = max(east - west, north - south) < 5 and np.abs(drawn.bounds).max() <= 180
    crs = spec.crs or ("EPSG:4326" if in_degrees else None)
    area = projected(graph, drawn, crs, spec.source) if crs else drawn
    if area.intersects(network):
        return area
    swapped = shapely.transform(drawn, lambda points: points[:, ::-1])
    if in_degrees and crs and projected(graph, swapped, crs, spec.source).intersects(network):
        raise InputError(f"{spec.source}: the points are lat/lon. Put the longitude first.")
    if not crs and (
        shifted := shapely.transform(drawn, lambda xy: xy + _offset_m(graph))
    ).intersects(network):
        return shifted  # in the metres of the network's projection, as a GIS saves them
    left, bottom, right, top = network.bounds
    raise InputError(
        f"{spec.source}: the polygon lies outside the network, which spans x {left:.0f} to "
        f"{right:.0f} m and y {bottom:.0f} to {top:.0f} m. Give lon/lat, or the network's metres."
    )


def _offset_m(graph: RoadGraph) -> Array:
    return np.array(graph.location.get("netOffset", "0,0").split(",")[:2], dtype=float)


def projected(graph: RoadGraph, drawn: shapely.Geometry, crs: str, source: str) -> shapely.Geometry:
    import pyproj

    projection = graph.location.get("projParameter", "!")
    if len(projection) < 2:  # SUMO's marks for no projection, or for a simple one of its own
        raise InputError(
            f"{source}: the polygon is in map coordinates, but the network is not geo-referenced. "
            "Give the polygon in the network's metres, as netedit shows them."
        )
    try:
        to_network = pyproj.Transformer.from_crs(crs, projection, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{source}: cannot convert from '{crs}' to '{projection}'. Save it in lon/lat."
        ) from None

    def project(points: Array) -> Array:
        projected = np.column_stack(to_network.transform(*points.T))
        return np.nan_to_num(projected, posinf=1e12, neginf=-1e12) + _offset_m(graph)

    return shapely.transform(drawn, project)
