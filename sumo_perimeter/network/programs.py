"""The signal programs that SUMO runs, and the cycle that each one repeats."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.network.roads import top_elements

DRIVABLE_TYPES = ("static", "actuated", "delay_based")


class NotDrivable(Exception):
    """A signal must be left alone. The message is the reason."""


@dataclass(frozen=True)
class Phase:
    duration_s: float
    state: str
    min_s: float | None = None  # minDur, where the program gives one
    next: tuple[int, ...] = ()
    name: str = ""
    max_s: float = math.inf  # maxDur

    @property
    def greens(self) -> set[int]:
        return {link for link, letter in enumerate(self.state) if letter in "Gg"}


@dataclass(frozen=True)
class Program:
    id: str
    type: str
    phases: tuple[Phase, ...]
    timetabled: bool = False  # a WAUT switches the signal between programs

    @property
    def actuated(self) -> bool:
        return self.type != "static"

    def successor(self, phase: int, choice: int = 0) -> int:
        """The phase after this one. A static program always makes the first choice of `next`."""
        options = () if self.type == "delay_based" else self.phases[phase].next  # as in SUMO
        return options[choice] if options and options[0] >= 0 else (phase + 1) % len(self.phases)

    def cycle(self) -> tuple[int, ...]:
        """The phases of one fixed cycle, in order. Raises NotDrivable where there is none."""
        if self.timetabled:
            raise NotDrivable(
                "its programs are switched by time of day (WAUT); load just one to drive it"
            )
        if self.id == "off" or self.type == "off" or not self.phases:
            raise NotDrivable("it is switched off")
        if self.type not in DRIVABLE_TYPES:
            raise NotDrivable(
                f"its {self.type} controller has no fixed order of phases; "
                "give it a static or an actuated program to drive it"
            )
        if any(index >= len(self.phases) for phase in self.phases for index in phase.next):
            raise NotDrivable("its `next` names a phase that does not exist")
        if self.actuated:
            for loop in (self._loop(0, choice=0), self._loop(0, choice=-1)):
                if self._greens(loop) == self._greens(range(len(self.phases))):
                    return loop
        elif len(loops := {self._loop(start) for start in range(len(self.phases))}) == 1:
            return loops.pop()
        raise NotDrivable("its `next` phases form no single cycle that serves every movement")

    def _loop(self, phase: int, choice: int = 0) -> tuple[int, ...]:
        """The loop that `phase` leads into, starting at its lowest index."""
        path: list[int] = []
        while phase not in path:
            path.append(phase)
            phase = self.successor(phase, choice)
        loop = path[path.index(phase) :]
        first = loop.index(min(loop))
        return tuple(loop[first:] + loop[:first])

    def _greens(self, phases: Iterable[int]) -> set[int]:
        return {link for phase in phases for link in self.phases[phase].greens}


def active_programs(logics: list[Element], additional_files: Iterable[Path]) -> dict[str, Program]:
    """By signal id. As in SUMO, the program loaded last is the one that runs."""
    elements = logics + [element for path in additional_files for element in _signal_elements(path)]
    timetabled = {e.get("junctionID") for e in elements if e.tag == "wautJunction"}
    programs = {}
    for logic in elements:
        signal, program = logic.get("id", ""), logic.get("programID", "<unknown>")
        # A tlLogic without phases only moves the offset of a program that is loaded already.
        if logic.tag == "tlLogic" and (logic.find("phase") is not None or program == "off"):
            phases = tuple(_phase(signal, phase.attrib) for phase in logic.iter("phase"))
            kind = logic.get("type", "static")
            programs[signal] = Program(program, kind, phases, signal in timetabled)
    return programs


def _signal_elements(path: Path, parents: tuple[Path, ...] = ()) -> Iterator[Element]:
    if path.resolve() in parents:
        raise InputError(f"{path} includes itself. Remove that <include>.")
    for top in top_elements(path):
        for element in top.iter():
            if element.tag == "include":
                included = path.parent / element.get("href", "")
                yield from _signal_elements(included, (*parents, path.resolve()))
            elif element.tag in ("tlLogic", "wautJunction"):
                yield element


def _phase(signal: str, row: dict[str, str]) -> Phase:
    try:
        min_s = parse_time_s(row.get("minDur", "-1"))
        following = tuple(int(index) for index in row.get("next", "").split())
        duration_s, name = parse_time_s(row["duration"]), row.get("name", "")
        max_s = parse_time_s(row.get("maxDur", "-1"))
        longest_s = max(max_s, duration_s) if max_s >= 0 else math.inf
        shortest_s = min_s if min_s >= 0 else None
        return Phase(duration_s, row["state"], shortest_s, following, name, longest_s)
    except (KeyError, ValueError) as error:
        raise InputError(
            f"Signal '{signal}' has a phase that cannot be read: {row}. "
            "Give it a state, and a duration in seconds."
        ) from error
