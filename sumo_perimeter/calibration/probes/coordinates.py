"""Brings a file's coordinates into the network's metres."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.network.regions.polygon import projected
from sumo_perimeter.tracking.matching import NEAR_M

Conversion = Callable[[Array], Array]  # shapes: (point, 2)
WIDEST_DEGREES = 5.0  # points that spread further are in metres


def conversion_for(
    sample: Array,
    in_degrees: bool,
    graph: RoadGraph,
    on_network: Callable[[Array], BoolArray],
    path: Path,
) -> Conversion:
    """The one that puts most of the sample on the roads. Shape: (point, 2)."""
    low, high = np.percentile(sample, [5, 95], axis=0)
    could_be_degrees = np.abs([low, high]).max() <= 180 and (high - low).max() < WIDEST_DEGREES
    options: list[Conversion]
    if in_degrees or could_be_degrees:
        if len(graph.location.get("projParameter", "!")) < 2:  # SUMO's marks for none
            raise InputError(
                f"{path}: its positions are in longitude and latitude, but the network has no "
                "projection. Build the network from a map, or give x and y in its own metres."
            )
        options = [partial(_from_degrees, graph, path)]
        names = "longitude and latitude"
    else:
        offset_m = np.array(graph.location.get("netOffset", "0,0").split(",")[:2], float)
        options = [lambda points: points, lambda points: points + offset_m]
        names = "x and y"

    def hits(points: Array) -> list[int]:
        return [int(on_network(convert(points)).sum()) for convert in options]

    straight = hits(sample)
    # A square of streets in metres may look much the same when it is mirrored.
    if max(hits(sample[:, ::-1])) > 2 * max(straight):
        raise InputError(
            f"{path}: {names} are swapped: the points meet the network only the other way round. "
            "Exchange the two headings."
        )
    best = options[int(np.argmax(straight))]
    if not max(straight):
        apart_km = np.hypot(*(np.median(best(sample), axis=0) - graph.middle_m.mean(axis=0))) / 1e3
        raise InputError(
            f"{path}: its points are off the network: none is within {NEAR_M:.0f} m of a road, "
            f"and their middle is {min(apart_km, 20_000):,.1f} km from the network's. "
            f"Check that both are of the same place, and the units of {names}."
        )
    return best


def _from_degrees(graph: RoadGraph, path: Path, points: Array) -> Array:
    line = shapely.linestrings(np.vstack([points, points[:1]]))  # far quicker than many points
    return shapely.get_coordinates(projected(graph, line, "EPSG:4326", str(path)))[:-1]
