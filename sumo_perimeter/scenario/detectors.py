"""Reads a user's detector file as SUMO does, and finds the loops that it amounts to."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.documents import MAX_NESTING, read_xml
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.network.case import Loop, Written
from sumo_perimeter.network.loops import LOOP_M
from sumo_perimeter.scenario.sumo.fleet import Fleet
from sumo_perimeter.scenario.sumo.options import is_on
from sumo_perimeter.scenario.sumo.paths import locate

POINTS = ("inductionLoop", "e1Detector", "instantInductionLoop")
AREAS = ("laneAreaDetector", "e2Detector")
FAR_END = " (far end)"  # after an area's id


def read_detectors(path: Path) -> tuple[Loop, ...]:
    """Every element of a SUMO additional file, as written. Only `placed` knows the lanes."""
    found: dict[str, Loop] = {}
    others = []
    for file, element in _elements(path):
        name, tag = element.get("id", ""), element.tag
        written = Written(file.name, tag, tuple(element.attrib.items()))
        if tag not in POINTS + AREAS:
            others.append(Loop(name, "", 0, written=written._replace(attributes=())))
            continue
        lanes = element.get("lanes", element.get("lane", "")).split()
        places = {"pos"} if tag in POINTS else {"pos", "endPos", "length", "lanes"}
        try:
            if not (name and lanes and places & element.attrib.keys()):
                raise ValueError
            for key in element.attrib.keys() & {"pos", "endPos", "length"}:
                int(float(element.attrib[key]))  # which also refuses nan and inf
        except (ValueError, OverflowError):
            raise InputError(
                f"{file}: the loop '{name}' cannot be read. "
                "Give it an id, a lane and a pos in metres."
            ) from None
        if (twin := found.get(name)) and twin.written and twin.written.tag != tag:
            name = f"{name} ({tag})"  # SUMO keeps each kind's ids apart
        if name in found:
            raise InputError(f"{file}: two detectors are called '{name}'. Rename one.")
        found[name] = Loop(name, lanes[-1], float(element.get("pos", 0)), written=written)
    if not found:
        raise InputError(
            f"{path}: it holds no <inductionLoop> or <laneAreaDetector>. "
            "Name a SUMO additional file that does."
        )
    return (*found.values(), *others)


def _elements(path: Path, parents: tuple[Path, ...] = ()) -> Iterator[tuple[Path, Element]]:
    if path.resolve() in parents or len(parents) >= MAX_NESTING:
        raise InputError(f"{path}: includes itself, or is included over {MAX_NESTING} deep.")

    def within(element: Element) -> Iterator[tuple[Path, Element]]:
        if element.tag == "include":
            included = locate(element.get("href", ""), path.parent)
            if not included.is_file():
                raise InputError(
                    f"{path}: it includes {included}, which is missing. Correct its href."
                )
            yield from _elements(included, (*parents, path.resolve()))
        elif element.tag not in POINTS + AREAS and (
            element is root or any(each.tag in POINTS + AREAS for each in element)
        ):
            for child in element:
                yield from within(child)
        else:
            yield path, element

    yield from within(root := read_xml(path))


def placed(
    detectors: Sequence[Loop], lengths_m: Mapping[str, float], fleet: Fleet
) -> tuple[list[Loop], list[str]]:
    """The loops that see all road traffic, and a warning for each reason to leave one out."""
    loops, left_out = [], defaultdict(list)
    for detector in detectors:
        if (written := detector.written) is None:
            loops.append(detector)
            continue
        if written.tag not in POINTS + AREAS:
            reason = f"is a <{written.tag}>, and only loops and lane-area detectors are read"
        else:
            own = _loops_of(detector, written, lengths_m)
            if not (reason := _why_partial(dict(written.attributes), fleet)):
                loops += own
        if reason:
            left_out[written.file, reason].append(detector.id)
    return loops, [
        f"{file}: {repr(first) if first else 'an element'} is not used, as it {reason}."
        + f" Nor are {len(more)} like it." * bool(more)
        for (file, reason), (first, *more) in left_out.items()
    ]


def _why_partial(row: Mapping[str, str], fleet: Fleet) -> str:
    if row.get("detectPersons", "none") not in ("", "none"):
        return "detects persons"
    if row.get("nextEdges"):
        return "sees only the vehicles bound for its nextEdges, and so not all traffic"
    seen = row.get("vTypes", "").split()
    if seen and (fleet.driven & fleet.on_the_road) - fleet.types_in(seen):
        return f"sees only the vTypes {' '.join(seen)}, and so not all traffic"
    return ""


def _loops_of(detector: Loop, written: Written, lengths_m: Mapping[str, float]) -> list[Loop]:
    """An area counts at its near end. A long one also tells whether a queue reaches its far end."""
    row, name = dict(written.attributes), detector.id
    lanes = row.get("lanes", detector.lane).split()
    for lane in (lane for lane in lanes if lane not in lengths_m):
        raise InputError(
            f"{written.file}: the loop '{name}' lies on '{lane}', and the network has no such "
            f"lane.{nearest_hint(lane, lengths_m)} Name the file that belongs to this network."
        )

    def position_m(key: str, lane: str) -> float:
        given_m, lane_m = float(row[key]), lengths_m[lane]
        if abs(given_m) > lane_m and not is_on(row, "friendlyPos"):
            raise InputError(
                f"{written.file}: the loop '{name}' has {key}=\"{row[key]}\", but its lane "
                f"'{lane}' is {lane_m:g} m long. Move it onto the lane, or set friendlyPos."
            )
        from_end = given_m < 0 or (given_m == 0 and key == "endPos")
        return min(max(given_m + lane_m * from_end, 0), lane_m)

    first, last = lanes[0], lanes[-1]
    start_m = position_m("pos", first) if "pos" in row else 0
    if written.tag in POINTS:
        return [Loop(name, first, start_m)]
    end_m = position_m("endPos", last) if "endPos" in row else lengths_m[last]
    if "length" in row and "lanes" not in row and not {"pos", "endPos"} <= row.keys():
        if "endPos" in row:
            start_m = max(end_m - float(row["length"]), 0)
        else:
            end_m = min(start_m + float(row["length"]), end_m)
    near = Loop(name, last, max(end_m - LOOP_M, start_m if first == last else 0))
    is_long = first != last or end_m - start_m > 2 * LOOP_M
    return [near, Loop(name + FAR_END, first, start_m)] if is_long else [near]
