"""What a user's options and files hold that changes how a run must record its trips."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from xml.sax.saxutils import unescape

from sumo_perimeter.files.documents import read_xml_text
from sumo_perimeter.scenario.sumo.options import catalogue, is_on, number_option, split_list

_CUTS_ROUTES = frozenset({"departEdge", "arrivalEdge", "<rerouter", "<calibrator", "<vaporizer"})
_THINS_TRIPINFO = frozenset({"has.tripinfo.device", "device.tripinfo.probability"})
_INCLUDE = re.compile(r"""<include\s[^>]*?\bhref\s*=\s*["']([^"']*)""")


def saves_states(options: Mapping[str, str]) -> bool:
    return any(name.startswith("save-state.") for name in options)


def has_arrival_edges(options: Mapping[str, str]) -> bool:
    return _mentions(options, frozenset({"arrivalEdge"}))


def has_partial_routes(options: Mapping[str, str]) -> bool:
    """Vehicles may start or end midway along their routes, or be removed from them."""
    removes = (
        is_on(options, "time-to-teleport.remove") or options.get("collision.action") == "remove"
    )
    return removes or _mentions(options, _CUTS_ROUTES)


def writes_no_xml(options: Mapping[str, str]) -> bool:
    return options.get("output.format", "xml") != "xml"


def spoils_tripinfo(options: Mapping[str, str]) -> bool:
    """SUMO's tripinfo would lack vehicles or digits, or be no XML."""
    return (
        any(name.startswith("device.tripinfo.") for name in options)
        or writes_no_xml(options)
        or number_option(options, "precision", 2, "SUMO options") < 2
        or files_thin_tripinfo(options)
    )


def files_thin_tripinfo(options: Mapping[str, str]) -> bool:
    return _mentions(options, _THINS_TRIPINFO)


def uses_tripinfo(options: Mapping[str, str]) -> bool:
    """Our options for the tripinfo would change what the user gets."""
    families = ("tripinfo-output", "personinfo-output", "statistic-output", "duration-log.stat")
    return saves_states(options) or any(name.startswith(families) for name in options)


def asks_for_emissions(options: Mapping[str, str]) -> bool:
    """If so, which vehicles carry the device is the user's to say."""
    families = ("emission-output", "device.emissions.")
    return any(name.startswith(families) for name in options)


def asks_for_outputs(options: Mapping[str, str]) -> bool:
    return any(map(catalogue().is_output, options))


def _mentions(options: Mapping[str, str], words: frozenset[str]) -> bool:
    return any(words & _scan(path, path.stat().st_mtime_ns)[0] for path in traffic_files(options))


def traffic_files(options: Mapping[str, str]) -> Iterator[Path]:
    listed = (options.get(name, "") for name in ("route-files", "additional-files", "load-state"))
    waiting, seen = [Path(item) for each in listed for item in split_list(each)], set()
    while waiting:
        path = waiting.pop().resolve()
        if path not in seen and path.is_file() and path.suffix != ".sbx":
            seen.add(path)
            waiting += _scan(path, path.stat().st_mtime_ns)[1]
            yield path


@lru_cache(maxsize=64)
def _scan(path: Path, changed_ns: int) -> tuple[set[str], list[Path]]:
    """The telling words that a file holds, and the files that it includes."""
    text = read_xml_text(path)
    words = {word for word in _CUTS_ROUTES | _THINS_TRIPINFO if word in text}
    return words, [path.parent / unescape(name) for name in _INCLUDE.findall(text)]
