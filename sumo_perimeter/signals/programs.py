"""A signal program, and the cycle that it repeats."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

DRIVABLE_TYPES = ("static", "actuated", "delay_based", "NEMA")
SELF_TIMED_TYPES = ("actuated", "delay_based")  # SUMO runs these by their bounds, not by `duration`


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
    min_is_implied: bool = False  # by SUMO, for an actuated phase with a maxDur alone

    @property
    def stretches(self) -> bool:
        """Under actuation."""
        return self.min_s is not None and self.min_s < self.max_s

    @property
    def greens(self) -> set[int]:
        return {link for link, letter in enumerate(self.state) if letter in "Gg"}

    def starting(self, before: "Phase") -> set[int]:
        """The links that turn green, or from permissive to protected."""
        changes = enumerate(zip(before.state, self.state, strict=False))
        return {link for link, (old, new) in changes if new in "Gg" and old not in ("G", new)}


class LinkLimit(NamedTuple):
    """On each green of one link, over however many phases."""

    link: int
    min_s: float = 0.0  # linkMinDur
    max_s: float = math.inf  # linkMaxDur


@dataclass(frozen=True)
class DayPlan:
    """A WAUT: it switches a signal between programs by the time of day."""

    id: str
    programs: tuple["Program", ...]
    first: str  # the program before any switch
    switches_s: tuple[float, ...]
    targets: tuple[str, ...]  # (switch,) the program that it leads to
    period_s: float  # after which they repeat; 0 if they do not
    procedure: tuple[tuple[str, str], ...]  # as its wautJunction has it
    begin_s: float  # of the run

    @property
    def gradual(self) -> bool:
        """A switch waits for a point in the cycle, or stretches the cycles after it."""
        return dict(self.procedure).get("procedure") in ("GSP", "Stretch")

    def since_s(self, switch_s: float, now_s: float) -> float:
        """Since it last took place. Below zero if it has yet to."""
        return (now_s - switch_s) % self.period_s if self.period_s else now_s - switch_s

    def program_at(self, now_s: float) -> str:
        ages = zip((self.since_s(at, now_s) for at in self.switches_s), self.targets, strict=True)
        return min((age for age in ages if age[0] >= 0), default=(0, self.first))[1]

    def next_switch_s(self, now_s: float) -> float:
        """At `now_s` or later."""
        if self.period_s:
            return now_s + min((at_s - now_s) % self.period_s for at_s in self.switches_s)
        return min((at_s for at_s in self.switches_s if at_s >= now_s), default=math.inf)


@dataclass(frozen=True)
class Program:
    id: str
    type: str
    phases: tuple[Phase, ...]
    day_plan: DayPlan | None = None
    # Of a coordinated NEMA controller: for each of its eight numbers, the phases that show it.
    splits: tuple[tuple[int, ...], ...] = ()
    coordinated_numbers: tuple[int, ...] = ()
    offset_s: float | None = 0.0  # None: its cycle starts with the simulation
    offset_phase: int = 0  # the one that starts at the offset
    switching: tuple[tuple[str, str], ...] = ()  # its parameters for a WAUT's gradual switch
    link_limits: tuple[LinkLimit, ...] = ()
    has_computed_limits: bool = False  # a <condition> stands in for a minDur or a maxDur

    @property
    def actuated(self) -> bool:
        return self.type != "static"

    def is_fixed(self, phase: Phase) -> bool:
        """In an actuated program, the phases without a minDur are the ones meant to be fixed."""
        stated = (each.min_s is not None and not each.min_is_implied for each in self.phases)
        return phase.min_s is None and self.actuated and any(stated)

    def greens_of(self, link: int, order: Sequence[int]) -> Iterator[list[int]]:
        """The phases through which it stays green, each time. None if it does so all cycle."""
        is_green = {k: link in self.phases[k].greens for k in order}
        if not all(is_green.values()):
            red = [*is_green.values()].index(False)
            runs = groupby([*order[red:], *order[:red]], is_green.__getitem__)
            yield from (list(run) for green, run in runs if green)

    def can_change_after(self, phase: int) -> bool:
        """No limited green runs on into the next phase, half under one timing and half another."""
        always = set.intersection(*(each.greens for each in self.phases))
        limited = {limit.link for limit in self.link_limits} - always
        return limited.isdisjoint(self.phases[phase].greens)

    def successor(self, phase: int, choice: int = 0) -> int:
        """The phase after this one. A static program always makes the first choice of `next`."""
        options = () if self.type == "delay_based" else self.phases[phase].next  # as in SUMO
        return options[choice] if options and options[0] >= 0 else (phase + 1) % len(self.phases)

    def cycle(self) -> tuple[int, ...]:
        """The phases of one fixed cycle, in order. Raises NotDrivable where there is none."""
        if self.id == "off" or self.type == "off" or not self.phases:
            raise NotDrivable("it is switched off")
        if self.type not in DRIVABLE_TYPES:
            raise NotDrivable(
                f"its {self.type} controller has no fixed order of phases; "
                "give it a static or an actuated program to drive it"
            )
        if self.has_computed_limits:
            raise NotDrivable("conditions compute its minDur or maxDur; give those as numbers")
        if any(index >= len(self.phases) for phase in self.phases for index in phase.next):
            raise NotDrivable("its `next` names a phase that does not exist")
        if self.actuated:
            for loop in (self._loop(0, choice=0), self._loop(0, choice=-1)):
                if self._greens(loop) == self._greens(range(len(self.phases))):
                    return self._ending_at_a_change(loop)
        elif len(loops := {self._loop(start) for start in range(len(self.phases))}) == 1:
            return loops.pop()
        raise NotDrivable("its `next` phases form no single cycle that serves every movement")

    def _ending_at_a_change(self, loop: tuple[int, ...]) -> tuple[int, ...]:
        """An actuated signal is taken over, and handed back, as its cycle ends."""
        for start in range(len(loop)):
            if self.can_change_after(loop[start - 1]):
                return loop[start:] + loop[:start]
        raise NotDrivable(
            "each of its phases is green for a link with a linkMinDur or a linkMaxDur, so there is "
            "no safe moment to change its timing; add an all-red phase"
        )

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
