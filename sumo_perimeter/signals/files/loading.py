"""Reads the signal programs that SUMO runs."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.signals.files.day_plans import Span, by_time_of_day
from sumo_perimeter.signals.files.fixed_plan import with_fixed_phases
from sumo_perimeter.signals.files.nema import as_one_ring
from sumo_perimeter.signals.programs import SELF_TIMED_TYPES, LinkLimit, Phase, Program

_LINK_LIMIT = re.compile(r"link(Min|Max)Dur:(\d+)")
_SWITCHING = re.compile(r"GSP|StretchUmlaufAnz|B\d+\.(begin|end|factor)")


def active_programs(
    logics: list[Element],
    additional_files: Iterable[Path],
    span_s: Span = (0, None),
    saved: Iterable[tuple[str, str]] = (),
) -> dict[str, Program]:
    """By signal id: the program loaded last, or the one that a WAUT runs for most of `span_s`.

    `saved` names the signals that a saved state puts on another program, and that program.
    """
    elements = logics + [element for path in additional_files for element in _signal_elements(path)]
    loaded: dict[str, list[Program]] = defaultdict(list)
    for logic in elements:
        # A tlLogic without phases only changes the offset or the parameters of one loaded already.
        has_phases = logic.find("phase") is not None
        if logic.tag == "tlLogic" and (has_phases or logic.get("programID") == "off"):
            own = loaded[logic.get("id", "")]
            own.append(with_fixed_phases(_program(logic), own[-1]) if own else _program(logic))
        elif logic.tag == "tlLogic":
            own = loaded.get(logic.get("id", ""), [])
            for place, program in enumerate(own):
                if program.id == logic.get("programID"):
                    offset_s = _offset_s(logic) if "offset" in logic.attrib else program.offset_s
                    limits = _link_limits(logic, program.link_limits)
                    own[place] = replace(program, offset_s=offset_s, link_limits=limits)
    programs = {signal: own[-1] for signal, own in loaded.items()}
    for signal, name in saved:
        resumed = (program for program in loaded[signal] if program.id == name)
        programs[signal] = next(
            resumed, Program("off", "off", ()) if name == "off" else programs[signal]
        )
    wauts = {element.get("id"): element for element in elements if element.tag == "WAUT"}
    for use in (element for element in elements if element.tag == "wautJunction"):
        signal, waut = use.get("junctionID", ""), wauts.get(use.get("wautID"))
        if waut is not None and signal in loaded:
            programs[signal] = by_time_of_day(waut, use, loaded[signal], span_s)
    return programs


def _program(logic: Element) -> Program:
    kind = logic.get("type", "static")
    phases = tuple(_phase(logic.get("id", ""), kind, row.attrib) for row in logic.iter("phase"))
    conditions = (each.get("id", "") for each in logic.iter("condition"))
    params = [(each.get("key", ""), each.get("value", "")) for each in logic.findall("param")]
    program = Program(
        logic.get("programID", "<unknown>"),
        kind,
        phases,
        offset_s=_offset_s(logic),
        switching=tuple(param for param in params if _SWITCHING.fullmatch(param[0])),
        link_limits=() if kind == "NEMA" else _link_limits(logic),
        has_computed_limits=kind == "actuated"
        and any(name.startswith(("minDur:", "maxDur:")) for name in conditions),
    )
    if program.type != "NEMA":
        return program
    try:
        return as_one_ring(program, logic)
    except (LookupError, ValueError):
        return replace(program, type="NEMA (of unclear rings)")


def _link_limits(logic: Element, earlier: Iterable[LinkLimit] = ()) -> tuple[LinkLimit, ...]:
    limits = {limit.link: limit for limit in earlier}
    for param in logic.findall("param"):
        if found := _LINK_LIMIT.fullmatch(param.get("key", "")):
            try:
                seconds = parse_time_s(param.get("value", ""))
            except ValueError:
                raise InputError(
                    f"Signal '{logic.get('id')}': its parameter {found[0]} is "
                    f"'{param.get('value', '')}'. Give it a time in seconds."
                ) from None
            limit = limits.get(link := int(found[2]), LinkLimit(link))
            is_least = found[1] == "Min"
            limits[link] = (
                limit._replace(min_s=seconds) if is_least else limit._replace(max_s=seconds)
            )
    return tuple(limits.values())


def _offset_s(logic: Element) -> float | None:
    try:
        return parse_time_s(logic.get("offset", "0"))
    except ValueError:  # "begin"
        return None


def _signal_elements(path: Path, parents: tuple[Path, ...] = ()) -> Iterator[Element]:
    if path.resolve() in parents:
        raise InputError(f"{path} includes itself. Remove that <include>.")
    for top in top_elements(path):
        for element in top.iter():
            if element.tag == "include":
                included = path.parent / element.get("href", "")
                yield from _signal_elements(included, (*parents, path.resolve()))
            elif element.tag in ("tlLogic", "WAUT", "wautJunction"):
                yield element


def _phase(signal: str, kind: str, row: dict[str, str]) -> Phase:
    try:
        min_s = parse_time_s(row.get("minDur", "-1"))
        following = tuple(int(index) for index in row.get("next", "").split())
        duration_s, name = parse_time_s(row["duration"]), row.get("name", "")
        max_s = parse_time_s(row.get("maxDur", "-1"))
        shortest_s, longest_s = min_s if min_s >= 0 else None, max_s if max_s >= 0 else math.inf
        if kind in SELF_TIMED_TYPES and max(min_s, max_s) >= 0:
            # As in SUMO, `duration` stands in for a missing minDur, and for a maxDur below that.
            shortest_s = duration_s if shortest_s is None else shortest_s
            longest_s = longest_s if longest_s >= shortest_s else max(duration_s, shortest_s)
            duration_s = min(max(duration_s, shortest_s), longest_s)
        longest_s = max(longest_s, duration_s)
        is_implied = min_s < 0 and shortest_s is not None
        return Phase(duration_s, row["state"], shortest_s, following, name, longest_s, is_implied)
    except (KeyError, ValueError) as error:
        raise InputError(
            f"Signal '{signal}' has a phase that cannot be read: {row}. "
            "Give it a state, and a duration in seconds."
        ) from error
