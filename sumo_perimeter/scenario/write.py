"""Writes a scenario file."""

import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import tomlkit

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.network.case import Region
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.scenario.schema import FORMAT_VERSION
from sumo_perimeter.scenario.sumo.options import catalogue, split_list
from sumo_perimeter.scenario.sumo.paths import locate

_COMMENTS = {
    "sumocfg": "paths start from this file's folder",
    "demand": "generated trips, not measured ones; set peak_vph to change their number",
    "region": "edit the file, load it in netedit, or name a GeoJSON, polygon or TAZ file here",
}


def seen_from(file: Path, target: Path) -> str:
    """The path by which `file` names `target`."""
    try:
        return Path(os.path.relpath(target.resolve(), file.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.resolve().as_posix()


def keys_for(scenario: Scenario, new_file: Path) -> dict[str, Any]:
    """The scenario's keys, with its paths as seen from `new_file`."""
    if scenario.keys is None:
        raise InputError(f"{scenario.name}: was not read from a file. Load it from its own.")

    def moved(written: str) -> str:
        if written.startswith(("sumo:", "cities:")):
            return written
        return seen_from(new_file, locate(written, scenario.input_files[0].parent))

    keys = scenario.keys.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    for name in keys.keys() & {"sumocfg", "net", "osm", "plan"}:
        keys[name] = moved(keys[name])
    for name in keys.keys() & {"routes", "additional"}:
        keys[name] = [moved(item) for item in keys[name]]
    for name, value in keys.get("sumo", {}).items():
        if catalogue().is_input(catalogue().resolve(name, scenario.name)):
            keys["sumo"][name] = ",".join(map(moved, split_list(value)))
    if "file" in keys.get("region", {}):
        keys["region"]["file"] = moved(keys["region"]["file"])
    return keys


def scenario_text(keys: Mapping[str, Any], heading: Iterable[str]) -> str:
    """TOML, with `heading` as comments above it."""
    document = tomlkit.document()
    for line in (line for paragraph in heading for line in textwrap.wrap(paragraph, 96)):
        document.add(tomlkit.comment("".join(filter(str.isprintable, line))))
    for name, value in {"format_version": FORMAT_VERSION, **keys}.items():
        item = tomlkit.item(value)
        document[name] = item.comment(_COMMENTS[name]) if name in _COMMENTS else item
    return tomlkit.dumps(document)


def selection_text(edges: Iterable[str]) -> str:
    """Edges as a selection that netedit and sumo-gui load."""
    return "".join(f"edge:{edge}\n" for edge in sorted(edges))


def region_text(regions: Sequence[Region]) -> tuple[str, str]:
    """The end of its file's name, and its content."""
    if len(regions) > 1:
        return ".regions.xml", zones_text(regions)
    return ".region.txt", selection_text(regions[0].edges)


def zones_text(regions: Iterable[Region]) -> str:
    """Several regions as SUMO's traffic zones."""
    zones = (
        f"    <taz id={quoteattr(name)} edges={quoteattr(' '.join(sorted(edges)))}/>\n"
        for name, edges in regions
    )
    return f"<additional>\n{''.join(zones)}</additional>\n"


def refuse_to_overwrite(paths: Iterable[Path], mend: str) -> None:
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: exists already. {mend}")
