"""A NEMA controller's two rings, as the one sequence of phases that they show in a full cycle."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from xml.etree.ElementTree import Element

from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.signals.programs import Phase, Program

NOMINAL_SHARE = 0.6  # of a free-running phase's maxDur, so that its green can move both ways
_PRIORITY = "GgyuOosr"


@dataclass(frozen=True)
class _Movement:
    """One numbered phase of one ring. Its times count from the barrier before it."""

    number: int
    phase: Phase
    start_s: float
    green_until_s: float
    yellow_until_s: float
    end_s: float

    def is_green(self, time_s: float) -> bool:
        return self.start_s < time_s < self.green_until_s

    def state(self, time_s: float) -> str:
        if time_s > self.yellow_until_s:
            return "r" * len(self.phase.state)
        state = self.phase.state
        return state if self.is_green(time_s) else state.replace("G", "y").replace("g", "y")


def as_one_ring(program: Program, logic: Element) -> Program:
    """Raises a LookupError or a ValueError where the rings and barriers make no sense."""
    given = {param.get("key"): param.get("value", "") for param in logic.iter("param")}
    coordinated = given.get("coordinate-mode", "").lower() in ("true", "1", "yes", "on")
    timings = {
        int(phase.name): (phase, row)
        for phase, row in zip(program.phases, logic.iter("phase"), strict=True)
    }
    main_street = _numbers(given.get("barrier2Phases") or given["coordinatePhases"])
    barriers = zip(main_street, _numbers(given["barrierPhases"]), strict=True)
    rings = [_sides(_numbers(given[f"ring{n}"]), *ends) for n, ends in enumerate(barriers, 1)]
    phases: list[Phase] = []
    splits: list[list[int]] = [[] for _ in range(8)]
    side_starts = []
    for side in zip(*rings, strict=True):
        side_starts.append(len(phases))
        movements = _up_to_the_barrier([_timed(ring, timings, coordinated) for ring in side])
        for phase, greens in _phases(movements, coordinated):
            for number in greens:
                splits[number - 1].append(len(phases))
            phases.append(phase)
    program = replace(program, phases=tuple(phases))
    if not coordinated:
        return program
    numbers = tuple(_numbers(given.get("coordinatePhases", "")) or main_street)
    # A TS2 controller's offset is the first coordinated green. A Type 170's is where they end.
    is_170 = "170" in given.get("controllerType", "")
    return replace(
        program,
        splits=tuple(map(tuple, splits)),
        coordinated_numbers=numbers,
        offset_phase=side_starts[1] if is_170 else min(splits[n - 1][0] for n in main_street),
    )


def _numbers(listed: str) -> list[int]:
    return [number for number in map(int, listed.replace(",", " ").split()) if number]


def _sides(ring: list[int], main_end: int, side_end: int) -> tuple[list[int], list[int]]:
    """The ring's phases on the main street's side of the barriers, and on the other."""
    start = ring.index(side_end) + 1
    ring = ring[start:] + ring[:start]
    barrier = ring.index(main_end) + 1
    return ring[:barrier], ring[barrier:]


def _timed(
    numbers: list[int], timings: dict[int, tuple[Phase, Element]], coordinated: bool
) -> list[_Movement]:
    movements, start_s = [], 0.0
    for number in numbers:
        phase, row = timings[number]
        longest_s = parse_time_s(row.get("maxDur") or row.attrib["duration"])
        nominal_s = min(max(round(NOMINAL_SHARE * longest_s), phase.min_s or 0), longest_s)
        green_until_s = start_s + (longest_s if coordinated else nominal_s)
        yellow_until_s = green_until_s + parse_time_s(row.attrib["yellow"])
        end_s = yellow_until_s + parse_time_s(row.attrib["red"])
        phase = replace(phase, max_s=longest_s)
        movements.append(_Movement(number, phase, start_s, green_until_s, yellow_until_s, end_s))
        start_s = end_s
    return movements


def _up_to_the_barrier(rings: list[list[_Movement]]) -> list[_Movement]:
    """The ring that is done first holds its last green, so that both cross together."""
    barrier_s, movements = max(ring[-1].end_s for ring in rings), []
    for *earlier, last in rings:
        held_s = barrier_s - last.end_s
        times_s = last.green_until_s + held_s, last.yellow_until_s + held_s, barrier_s
        movements += [*earlier, _Movement(last.number, last.phase, last.start_s, *times_s)]
    return movements


def _phases(movements: list[_Movement], coordinated: bool) -> list[tuple[Phase, set[int]]]:
    """Each with the numbers that are green in it. Only one in which both rings are can change."""
    changes_s = {
        round(time_s, 3)
        for m in movements
        for time_s in (0, m.green_until_s, m.yellow_until_s, m.end_s)
    }
    phases = []
    for start_s, end_s in pairwise(sorted(changes_s)):
        middle_s, duration_s = (start_s + end_s) / 2, round(end_s - start_s, 3)
        active = [m for m in movements if m.start_s < middle_s < m.end_s]
        green = [m for m in active if m.is_green(middle_s)]
        phase = Phase(duration_s, _joint_state(active, middle_s))
        if len(green) == len(active):
            stretch = min(m.phase.max_s / (m.green_until_s - m.start_s) for m in green)
            # A coordinated phase's maxDur is its split, which is the very thing to change.
            longest_s = (
                math.inf if coordinated else max(math.floor(duration_s * stretch), duration_s)
            )
            phase = replace(phase, min_s=max(m.phase.min_s or 0 for m in green), max_s=longest_s)
        phases.append((phase, {m.number for m in green}))
    return phases


def _joint_state(active: list[_Movement], time_s: float) -> str:
    """A link follows the phase that protects it, and else the most open of its letters."""
    shown = [(m.phase.state, m.state(time_s)) for m in active]
    letters = []
    for link in range(len(shown[0][0])):
        protecting = [now[link] for green, now in shown if green[link] == "G"]
        letters.append(min(protecting[-1:] or [now[link] for _, now in shown], key=_PRIORITY.index))
    return "".join(letters)
