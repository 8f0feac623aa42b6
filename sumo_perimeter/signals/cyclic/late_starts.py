"""Which entries of a gate can be held, and the signal groups that hold them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sumo_perimeter.signals.stages import MIN_GREEN_S, Signal

HeldLinks = Mapping[int, frozenset[int]]  # a letter of the signal's states -> its lane groups

SHARED = "other traffic has the same link index"
NEVER_RED = "the way into the region never turns from red to green"

_COLOURS = str.maketrans("GYsOo", "gyr--")


class Green(NamedTuple):
    """Places in the order of phases, counted on into the next cycle."""

    red_yellow: int  # where that starts; `start` if there is none
    start: int
    end: int
    red: int  # where its yellow ends
    min_s: float


@dataclass(frozen=True)
class SignalGroup:
    """Links of the same entries, which change colour together."""

    links: tuple[int, ...]
    lane_groups: frozenset[int]
    greens: tuple[Green, ...]  # of one cycle


def held_links(
    signal: Signal,
    links: Mapping[int, set[int]],
    entering_links: Collection[int],
    other_links: Collection[int],
) -> tuple[HeldLinks, dict[int, str]]:
    """Also the reason for each entry that cannot be held.

    `links` is by entry. `other_links` serve anybody else.
    """
    reasons = {
        key: NEVER_RED
        for key, own in links.items()
        if not any(_greens(signal, link) for link in own if link in entering_links)
    }
    while True:  # an entry that cannot be held is other traffic to those that share its signal
        taken = set(other_links).union(*(links[key] for key in reasons))
        shared = [
            key
            for key, own in links.items()
            if key not in reasons and any(_greens(signal, link) for link in own & taken)
        ]
        if not shared:
            break
        reasons |= dict.fromkeys(shared, SHARED)
    held = {key: own - taken for key, own in links.items() if key not in reasons}
    return {
        link: frozenset(key for key, own in held.items() if link in own)
        for link in sorted(set().union(*held.values()))
    }, reasons


def signal_groups(signal: Signal, links: HeldLinks) -> list[SignalGroup]:
    """A link that is green all cycle is in none, as its program gives it no yellow."""
    alike = defaultdict(list)
    for link, lane_groups in links.items():
        if greens := _greens(signal, link):
            alike[lane_groups, greens].append(link)
    return [SignalGroup(tuple(own), *key) for key, own in alike.items()]


def shortest_share(signal: Signal, groups: Collection[SignalGroup], lane_group: int) -> float:
    """The share of a lane group's green in one cycle that its minimum green is."""
    seconds = [signal.program.phases[phase].duration_s for phase in signal.order] * 3
    shares = (
        min(green.min_s for green in group.greens)
        / sum(sum(seconds[green.start : green.end]) for green in group.greens)
        for group in groups
        if lane_group in group.lane_groups
    )
    return min(1.0, min(shares, default=1.0))


def _greens(signal: Signal, link: int) -> tuple[Green, ...]:
    phases = [signal.program.phases[phase] for phase in signal.order]
    colours = "".join(phase.state[link] for phase in phases).translate(_COLOURS)
    if "r" not in colours or "-" in colours:
        return ()
    stated_s = [limit.min_s for limit in signal.program.link_limits if limit.link == link]
    greens = []
    for red_yellow, start, end, red in _green_spans(colours):
        own = (phase for phase in (phases * 3)[start:end] if not phase.min_is_implied)
        min_s = max([MIN_GREEN_S, *stated_s, *(phase.min_s or 0 for phase in own)])
        greens.append(Green(red_yellow, start, end, red, min_s))
    return tuple(greens)


def _green_spans(colours: str) -> Iterator[tuple[int, int, int, int]]:
    endless = colours * 3

    def after(colour: str, place: int) -> int:
        return len(endless) - len(endless[place:].lstrip(colour))

    for place, colour in enumerate(colours):
        if colour in "ug" and colours[place - 1] not in ("u", colour):
            start = after("u", place)
            if (end := after("g", start)) > start:
                yield place, start, end, after("y", end)
