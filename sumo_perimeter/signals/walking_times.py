"""The runs of phases that people on foot need whole, to get across."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sumo_perimeter.signals.programs import Program

WALKING_MPS = 1.2
SETTING_OUT_S = 5  # the least that an assumed crossing is open for, before its time to clear


@dataclass(frozen=True)
class Crossing:
    """Its links are letters of the signal's states."""

    length_m: float
    link: int | None  # None: it is assumed, and has no light of its own
    foes: frozenset[int] = frozenset()  # of a mapped one: the traffic that drives over it
    parallel: frozenset[int] = frozenset()  # of an assumed one: the traffic that it goes with

    @property
    def walk_s(self) -> int:
        """An assumed one has no clearance after its green, so that green must hold both."""
        across_s = math.ceil(round(self.length_m / WALKING_MPS, 3))
        return across_s + SETTING_OUT_S * (self.link is None)


class Walk(NamedTuple):
    phases: tuple[int, ...]
    crossing: Crossing


def walks(program: Program, order: Sequence[int], crossings: Iterable[Crossing]) -> list[Walk]:
    """The shortest first, as the time that they keep also serves those that contain them."""
    found = (
        Walk(tuple(run), crossing)
        for crossing in crossings
        for run in (*_clearances(program, order, crossing), *_beside(program, order, crossing))
    )
    return sorted(dict.fromkeys(found), key=lambda walk: len(walk.phases))


def _clearances(program: Program, order: Sequence[int], crossing: Crossing) -> Iterator[list[int]]:
    """From the crossing's red to each green that starts for traffic over it."""
    for green in program.greens_of(crossing.link, order) if crossing.link is not None else ():
        red = order.index(green[-1]) + 1
        onward = [*order[red:], *order[:red]]
        for count in range(1, len(onward)):
            before, after = (program.phases[index] for index in onward[count - 1 : count + 1])
            if crossing.link in after.greens:
                break
            if after.starting(before) & crossing.foes:
                yield onward[:count]


def _beside(program: Program, order: Sequence[int], crossing: Crossing) -> Iterator[list[int]]:
    for link in sorted(crossing.parallel):
        yield from program.greens_of(link, order)
