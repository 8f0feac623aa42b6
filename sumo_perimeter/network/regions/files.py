"""Reads a region from GeoJSON, a SUMO polygon or TAZ, a netedit selection or a list of edges."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.files.documents import parse_json, parse_xml
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.files.table import parse_table
from sumo_perimeter.files.text import read_text

Ring = tuple[tuple[float, float], ...]
MOST_REGIONS = 8
EDGE_HEADINGS = ("edge", "edges", "edgeid", "edgeids", "link", "linkid")


class RegionSpec(Options):
    """A region as the user gave it: edges or polygons, not yet checked against the network."""

    source: str  # for messages
    edges: tuple[str, ...] = ()
    polygons: tuple[tuple[Ring, ...], ...] = ()  # each an outline, then its holes
    crs: str | None = None  # of the polygons; None: lon/lat or metres, whichever meets the network
    parts: dict[str, "RegionSpec"] = {}  # several regions by name, in place of the above

    @classmethod
    def of(cls, source: str, regions: Mapping[str, Iterable[str]]) -> "RegionSpec":
        """From the edges of one region, or of several."""
        parts = {name: cls(source=source, edges=tuple(own)) for name, own in regions.items()}
        return cls(source=source, parts=parts) if len(parts) > 1 else next(iter(parts.values()))


def read_region(path: Path, wanted_id: str | None = None) -> RegionSpec:
    """`wanted_id` picks one of a file's polygons, features or TAZs. Else each is a region."""
    text = read_text(path).strip()
    try:
        if text.startswith("<"):
            found = list(_from_xml(parse_xml(text, path), path.name))
        elif text.startswith(("{", "[")) or '"coordinates"' in text:
            found = list(_from_json(parse_json(text, path), path.name))
        else:
            found = [("", RegionSpec(source=path.name, edges=_edge_list(text, path)))]
    except (ValueError, TypeError, LookupError, AttributeError):
        raise InputError(
            f"{path}: a polygon here is malformed. Each needs three or more points, "
            "and each point an x and a y (or a longitude and a latitude) with decimal points."
        ) from None
    return _pick([each for each in found if each[1].edges or each[1].polygons], wanted_id, path)


def _pick(found: list[tuple[str, RegionSpec]], wanted_id: str | None, path: Path) -> RegionSpec:
    if not found:
        raise InputError(f"{path}: holds no polygon, TAZ or edge. See docs/scenarios.md.")
    ids = [name for name, _ in found]
    listed = ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "")
    if wanted_id is not None and wanted_id not in ids:
        hint = nearest_hint(wanted_id, ids) or f" It has: {listed}."
        raise InputError(f"{path}: has no region '{wanted_id}'.{hint}")
    if wanted_id is not None or len(found) == 1:
        return found[ids.index(wanted_id) if wanted_id else 0][1]
    if len(found) > MOST_REGIONS or len(set(ids)) < len(ids):
        raise InputError(
            f"{path}: holds {len(found)} regions ({listed}). Keep up to {MOST_REGIONS}, each with "
            'a name of its own, or name one in the scenario file: id = "..." under [region].'
        )
    return RegionSpec(source=path.name, parts=dict(found))


def _ring(points: Any) -> Ring:
    ring = tuple((float(point[0]), float(point[1])) for point in points)
    if len(set(ring)) < 3 or any(isinstance(point, str) for point in points):
        raise ValueError("not a ring")
    return ring


def _from_xml(root: Element, source: str) -> Iterator[tuple[str, RegionSpec]]:
    for element in root.iter():
        if element.tag not in ("poly", "taz"):
            continue
        members = (child.get("id", "") for child in element if child.tag.startswith("taz"))
        if edges := (*element.get("edges", "").split(), *members):
            yield element.get("id", ""), RegionSpec(source=source, edges=edges)
        elif shape := re.sub(r"\s*,\s*", ",", element.get("shape", "")).split():
            ring = _ring([point.split(",") for point in shape])
            crs = "EPSG:4326" if element.get("geo", "").lower() in ("1", "true") else None
            yield element.get("id", ""), RegionSpec(source=source, polygons=((ring,),), crs=crs)


def _from_json(data: Any, source: str) -> Iterator[tuple[str, RegionSpec]]:
    if isinstance(data, list) and all(isinstance(item, str) for item in data):
        yield "", RegionSpec(source=source, edges=tuple(data))
        return
    features = data if isinstance(data, list) else data.get("features", [data])
    named_crs = data.get("crs") if isinstance(data, dict) else None
    crs = named_crs["properties"]["name"] if named_crs else None
    for number, feature in enumerate(features, start=1):
        properties = feature.get("properties") or {}
        name = properties.get("name") or properties.get("id") or feature.get("id") or number
        polygons = tuple(_polygons(feature.get("geometry", feature) or {}))
        yield str(name), RegionSpec(source=source, polygons=polygons, crs=crs)


def _polygons(geometry: dict[str, Any]) -> Iterator[tuple[Ring, ...]]:
    kind, points = geometry.get("type", "").lower(), geometry.get("coordinates", [])
    for part in geometry.get("geometries", []):
        yield from _polygons(part)
    if kind in ("polygon", "multipolygon"):
        for rings in [points] if kind == "polygon" else points:
            yield (_ring(rings[0]), *map(_ring, rings[1:]))
    elif kind == "linestring" and len(points) > 3 and points[0] == points[-1]:
        yield (_ring(points),)


def _edge_list(text: str, path: Path) -> tuple[str, ...]:
    text = re.sub(r"(?m)(^|[ \t])#.*", "", text)  # ids hold # too, but never after a space
    words = [word.strip("\"'") for word in re.split(r"[\s,;|]+", text)]
    if any(word.lower().startswith(("edge:", "lane:", "junction:")) for word in words):
        selected = [word.partition(":") for word in words]
        edges = [name for kind, _, name in selected if kind.lower() == "edge"]
        lanes = [name for kind, _, name in selected if kind.lower() == "lane"]
        names = (*edges, *(lane.rpartition("_")[0] for lane in lanes))
        return tuple(name for name in names if not name.startswith(":"))
    if any(re.sub(r"[\W_]", "", word.lower()) in (*EDGE_HEADINGS, "id") for word in words[:200]):
        for headings in (EDGE_HEADINGS, ("id",)):
            try:
                rows = parse_table(text, path, {"edge": headings}, ["edge"])
            except InputError:
                continue
            return tuple(row.cells["edge"] for row in rows if row.cells["edge"])
    return tuple(filter(None, words))
