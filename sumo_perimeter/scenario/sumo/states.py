"""A saved state restores signal programs and traffic that a run may have replaced."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from sumo_perimeter.files.documents import parse_xml, read_xml_text, scan_xml
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.scenario.sumo.options import is_on, split_list


def state_file(options: Mapping[str, str]) -> Path | None:
    files = (Path(item) for item in split_list(options.get("load-state", "")))
    return next((file for file in files if ".xml" in file.name.lower()), None)


def saved_programs(state: Path) -> dict[str, str]:
    """By signal, the id of the program that was running."""
    programs = {}

    def visit(tag: str, row: dict[str, str]) -> None:
        if tag == "tlLogic" and _is_active(row):
            programs[row.get("id", "")] = row.get("programID", "")

    scan_xml(read_xml_text(state), state, visit)
    return programs


def with_programs(state: Path, logics: Collection[Element]) -> str:
    """The state, with these programs running.

    An actuated one goes on from the saved phase. One with a fixed cycle starts by its offset,
    on which its coordination rests.
    """
    root, by_signal = _parsed(state), {logic.get("id"): logic for logic in logics}
    retimed = {logic.get("id") for logic in logics if logic.get("type") != "actuated"}

    def stays(saved: Element) -> bool:
        if saved.tag != "tlLogic" or (ours := by_signal.get(saved.get("id"))) is None:
            return True
        saved.set("programID", ours.get("programID", ""))
        return saved.get("id") not in retimed and _is_active(saved.attrib)

    root[:] = filter(stays, list(root))
    return tostring(root, "unicode")


def without_later_trips(state: Path, is_replaced: Callable[[str], bool]) -> str:
    """The state, less the flows and the vehicles loaded ahead that other trips stand in for."""
    root = _parsed(state)
    saved_s = parse_time_s(root.get("time", "0"))

    def is_later(each: Element) -> bool:
        if each.tag != "vehicle":
            return each.tag == "flowState"
        depart = each.get("depart", "")
        return depart[:1].isdigit() and parse_time_s(depart) >= saved_s

    gone = {each for each in root if is_later(each) and is_replaced(each.get("id", ""))}
    root[:] = [each for each in root if each not in gone]
    for counts in root.iter("delay"):  # `begin` is the number of vehicles loaded
        loaded = int(counts.attrib["begin"]) - sum(each.tag == "vehicle" for each in gone)
        counts.set("begin", str(loaded))
        counts.attrib.pop("loaderTime", None)  # up to which SUMO would skip the new trips
    return tostring(root, "unicode")


def _is_active(row: Mapping[str, str]) -> bool:
    return "active" not in row or is_on(row, "active")


def _parsed(state: Path) -> Element:
    return parse_xml(read_xml_text(state), state)
