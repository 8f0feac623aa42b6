"""The intergreen between two stages that do not follow each other in their program.

A program does not say which of its links conflict. So a skip takes every pair to conflict that its
stages do not show together, and gives it the longest yellow and clearance that it passes by.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

from sumo_perimeter.signals.programs import Phase

GREEN, YELLOW = "Gg", "yY"


class Shown(NamedTuple):
    state: str
    seconds: int


def skipping_intergreen(
    intergreens: Sequence[Sequence[Shown]], stages: Sequence[str], may_run_on: bool
) -> list[Shown] | None:
    """None where there is no safe one.

    `stages` are the states from the one that ends to the one that starts, with `intergreens`
    between them. With `may_run_on`, a link that is green in both need not stop.
    """
    old, new = stages[0], stages[-1]
    after = zip(intergreens, stages[1:], strict=True)
    way = [shown for between, stage in after for shown in (*between, Shown(stage, 0))]
    colours = ["".join(shown.state[link] for shown in way) for link in range(len(old))]
    if any(set(own) & set("oO") and set(own) != {old[k]} for k, own in enumerate(colours)):
        return None
    greens = Phase(0, old).greens
    staying = {link for link in greens if not colours[link].strip(GREEN)}
    # A protected green that would turn permissive stops first, as it does in the program.
    running_on = staying | {link for link in greens if new[link] in ("G", old[link])}
    if may_run_on and not _traps(old, way, running_on):
        staying = running_on
    yellow_s = {link: _yellow_s(way, link) for link in greens - staying}
    warning_s = {link: _warning_s(way, link) for link in Phase(0, new).greens - staying}
    restarts = not yellow_s.keys().isdisjoint(warning_s)  # so it needs a red in between
    clearance_s = max(*map(_clearance_s, intergreens), restarts + max([0, *warning_s.values()]))
    length_s = max(
        max(yellow_s.values(), default=0) + clearance_s,
        *(sum(shown.seconds for shown in between) for between in intergreens),
    )

    def letter(link: int, second: int) -> str:
        if link in staying:
            return "G" if old[link] == new[link] == "G" else "g"
        if second < yellow_s.get(link, 0):
            return "y"
        if second >= length_s - warning_s.get(link, 0):
            return "u"
        return old[link] if old[link] == new[link] and link not in greens else "r"

    states = ("".join(letter(k, second) for k in range(len(old))) for second in range(length_s))
    return [Shown(state, len(list(run))) for state, run in groupby(states)]


def _traps(old: str, way: Sequence[Shown], staying: set[int]) -> bool:
    """A turn that gives way would get its yellow against a green, where the program has none."""
    for link in (k for k, letter in enumerate(old) if letter == "g" and k not in staying):
        ended = next(shown.state for shown in way if shown.state[link] not in GREEN)
        if any(ended[other] not in GREEN for other in staying):
            return True
    return False


def _yellow_s(way: Sequence[Shown], link: int) -> int:
    runs = groupby(way, lambda shown: shown.state[link] in YELLOW)
    return max((sum(k.seconds for k in run) for is_yellow, run in runs if is_yellow), default=0)


def _warning_s(way: Sequence[Shown], link: int) -> int:
    """The red-yellow before the last green that it starts."""
    backwards = takewhile(lambda shown: shown.state[link] in "Ggu", reversed(way))
    return sum(shown.seconds for shown in backwards if shown.state[link] == "u")


def _clearance_s(intergreen: Sequence[Shown]) -> int:
    """From the end of its first yellows to its own."""
    for place, (before, after) in enumerate(pairwise(intergreen), 1):
        if any(a in YELLOW and b not in YELLOW for a, b in zip(before[0], after[0], strict=True)):
            return sum(shown.seconds for shown in intergreen[place:])
    return sum(shown.seconds for shown in intergreen if not set(shown.state) & set(YELLOW))
