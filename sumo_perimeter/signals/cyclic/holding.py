"""Decides what a gate shows while it holds entries. Times are in whole milliseconds.

A hold only ever shows red in place of the start of a green, or of all of it and its yellow. So no
green ends early, no intergreen gets shorter, and the cycle and the offset stay as they were.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from sumo_perimeter.signals.cyclic.late_starts import HeldLinks, signal_groups
from sumo_perimeter.signals.stages import Signal


class Cycle(NamedTuple):
    """The fixed cycle that a gate runs. Its durations are in the order of its phases."""

    signal: Signal
    start_ms: int  # of any one cycle
    durations_ms: Sequence[int]
    earlier_ms: Sequence[int]  # the longest that they may have lasted so far
    shortest_ms: Sequence[int]  # that new splits can make them in the next cycle
    longest_ms: Sequence[int]


class Spell(NamedTuple):
    start_ms: int
    end_ms: int
    state: str


class _Account(NamedTuple):
    """A signal group's standing after one of its greens."""

    settled_ms: float  # once this has passed, that green can no longer be planned anew
    opens_ms: float
    saved_ms: float  # green that it is owed
    red_since_ms: int
    was_left_out: bool = False


class _Green(NamedTuple):
    """One green of one signal group, as the cycle would show it."""

    group: int
    red_yellow_ms: int
    start_ms: int
    end_ms: int
    red_ms: int
    min_ms: int
    latest_ms: int  # at which it can open
    next_chance_ms: int  # by which the group's next green can surely open for its minimum alone

    @property
    def warning_ms(self) -> int:
        return self.start_ms - self.red_yellow_ms


class _Clock:
    """The phases of cycle after cycle, numbered from the start of the one that runs now."""

    def __init__(self, cycle: Cycle, now_ms: int, step_ms: int) -> None:
        self.cycle, self.phases = cycle, len(cycle.durations_ms)
        self._now_ms, self._step_ms = now_ms, step_ms
        *self._into_ms, self._cycle_ms = accumulate(cycle.durations_ms, initial=0)
        last_ms = now_ms + step_ms - 1
        self._start_ms = last_ms - (last_ms - cycle.start_ms) % self._cycle_ms

    def start_ms(self, place: int) -> int:
        """A switch falls on the step before its time."""
        cycles, phase = divmod(place, self.phases)
        exact_ms = self._start_ms + cycles * self._cycle_ms + self._into_ms[phase]
        return exact_ms - (exact_ms - self._now_ms) % self._step_ms

    def place_at(self, time_ms: int) -> int:
        cycles, into_ms = divmod(time_ms + self._step_ms - 1 - self._start_ms, self._cycle_ms)
        return cycles * self.phases + bisect_right(self._into_ms, into_ms) - 1

    def state(self, place: int) -> str:
        signal = self.cycle.signal
        return signal.program.phases[signal.order[place % self.phases]].state

    def soonest_ms(self, place: int) -> int:
        """Its start, if new splits bring that forward."""
        cycle, phase = self.cycle, place % self.phases
        return self.start_ms(place) - self._shift_ms(
            cycle.shortest_ms[:phase], cycle.longest_ms[phase:], place
        )

    def latest_ms(self, place: int) -> int:
        cycle, phase = self.cycle, place % self.phases
        return self.start_ms(place) + self._shift_ms(
            cycle.longest_ms[:phase], cycle.shortest_ms[phase:], place
        )

    def _shift_ms(self, before_ms: Sequence[int], after_ms: Sequence[int], place: int) -> int:
        """What the phases before it gain, those after it lose. The running cycle is fixed."""
        if place < self.phases:
            return 0
        into_ms = self._into_ms[place % self.phases]
        return min(abs(sum(before_ms) - into_ms), abs(sum(after_ms) - self._cycle_ms + into_ms))


class Holding:
    """One gate, for as long as it holds. A share too small for a minimum green is saved up."""

    def __init__(self, signal: Signal, links: HeldLinks, longest_red_s: float, step_ms: int):
        self._groups = signal_groups(signal, links)
        self._longest_red_ms, self._step_ms = 1000 * longest_red_s, step_ms
        self._accounts: list[list[_Account]] = [[] for _ in self._groups]
        self.is_over = (
            False  # the last plan is the plain cycle, and nobody still waits after a hold
        )

    def plan(
        self, cycle: Cycle, shown: Sequence[float], showing: str, now_ms: int, until_ms: int
    ) -> tuple[list[Spell], list[Spell]]:
        """What to show from now on, and then a cycle with no hold that may repeat for ever.

        It holds the greens that are due before `until_ms`. `shown` is by lane group, and `showing`
        is the state of the step that has just ended.
        """
        clock = _Clock(cycle, now_ms, self._step_ms)
        for number, accounts in enumerate(self._accounts):
            settled = [account for account in accounts if account.settled_ms < now_ms]
            accounts[:] = settled[-1:] or [self._first_account(number, clock, now_ms)]
        openings: dict[_Green, float] = {}
        for green in self._greens(clock, now_ms, until_ms):
            group, accounts = self._groups[green.group], self._accounts[green.group]
            if green.red_yellow_ms < now_ms and (letter := showing[group.links[0]]) != "r":
                promised_ms = accounts[-1].opens_ms if letter == "u" else -math.inf
                openings[green] = max(green.start_ms, promised_ms)
                accounts[-1] = accounts[-1]._replace(red_since_ms=green.red_ms)
            else:
                share = max(shown[lane_group] for lane_group in group.lane_groups)
                openings[green] = self._open(green, share, now_ms, self._led_ms(green, openings))
        return self._spells(clock, openings, now_ms)

    def _open(self, green: _Green, share: float, now_ms: int, led_ms: float) -> float:
        """When it opens: never, if it is left out. Enters that in its group's account."""
        accounts, length_ms = self._accounts[green.group], green.end_ms - green.start_ms
        account, soonest_ms = accounts[-1], max(green.start_ms, now_ms + green.warning_ms)
        if soonest_ms > green.latest_ms:
            return math.inf
        owed_ms = account.saved_ms + share * length_ms
        overdue_ms = account.red_since_ms + self._longest_red_ms
        is_earned = owed_ms + 1e-6 >= min(green.min_ms, length_ms)
        if not (is_earned or green.next_chance_ms > overdue_ms or led_ms < math.inf):
            last_ms = green.latest_ms - green.warning_ms
            accounts.append(_Account(last_ms, -math.inf, owed_ms, account.red_since_ms, True))
            return math.inf
        earned_ms = green.end_ms - (owed_ms + 1e-6) // self._step_ms * self._step_ms
        wanted_ms = min(earned_ms, green.latest_ms, overdue_ms, led_ms)
        opens_ms = max(wanted_ms - (wanted_ms - now_ms) % self._step_ms, soonest_ms)
        saved_ms = min(max(owed_ms - (green.end_ms - opens_ms), 0), green.min_ms) * (share < 1)
        accounts.append(_Account(opens_ms - green.warning_ms, opens_ms, saved_ms, green.red_ms))
        return opens_ms

    def _led_ms(self, green: _Green, openings: dict[_Green, float]) -> float:
        """It opens with a shorter green of its lane group, whose lane it would otherwise block."""
        own = self._groups[green.group].lane_groups
        within = (
            opens_ms
            for other, opens_ms in openings.items()
            if green.start_ms <= other.start_ms and own & self._groups[other.group].lane_groups
        )
        return min(within, default=math.inf)

    def _first_account(self, group: int, clock: _Clock, now_ms: int) -> _Account:
        place, phases = clock.place_at(now_ms), clock.phases
        red = place - min((place - green.red) % phases for green in self._groups[group].greens)
        earlier_ms = sum(clock.cycle.earlier_ms[k % phases] for k in range(red, place))
        return _Account(-math.inf, -math.inf, 0, clock.start_ms(place) - earlier_ms)

    def _greens(self, clock: _Clock, now_ms: int, until_ms: int) -> list[_Green]:
        """Those that end first come first, and of them the shortest."""
        found, phases = [], clock.phases
        for number, group in enumerate(self._groups):
            greens = [
                (*(first + place for place in green[:4]), self._in_steps(green.min_s))
                for first in range(-2 * phases, clock.place_at(until_ms) + 2 * phases, phases)
                for green in group.greens
            ]
            for (*places, min_ms), following in pairwise(greens):
                red_yellow_ms, start_ms, end_ms, red_ms = map(clock.start_ms, places)
                if red_ms <= now_ms or red_yellow_ms >= until_ms:
                    continue
                # New splits come with the next cycle, too late for a green that has opened by then.
                safe_ms = clock.soonest_ms(places[2]) - min_ms
                last_look_ms = safe_ms - (start_ms - red_yellow_ms)
                is_at_risk = max(red_yellow_ms, last_look_ms) < clock.start_ms(phases)
                latest_ms = max(safe_ms if is_at_risk else end_ms - min_ms, start_ms)
                _, next_start, next_end, _, next_min_ms = following
                chance_ms = max(clock.latest_ms(next_start), clock.start_ms(next_end) - next_min_ms)
                times_ms = red_yellow_ms, start_ms, end_ms, red_ms
                found.append(_Green(number, *times_ms, min_ms, latest_ms, chance_ms))
        return sorted(found, key=lambda green: (green.end_ms, -green.start_ms))

    def _in_steps(self, seconds: float) -> int:
        return -(-round(1000 * seconds) // self._step_ms) * self._step_ms

    def _spells(
        self, clock: _Clock, openings: dict[_Green, float], now_ms: int
    ) -> tuple[list[Spell], list[Spell]]:
        covers = []  # from, to, links, letter
        for green, opens_ms in openings.items():
            links = self._groups[green.group].links
            if opens_ms == math.inf:
                covers.append((green.red_yellow_ms, green.red_ms, links, "r"))
            elif opens_ms > max(green.start_ms, now_ms):
                warns_ms = int(opens_ms) - green.warning_ms
                covers.append((green.red_yellow_ms, warns_ms, links, "r"))
                covers.append((warns_ms, int(opens_ms), links, "u"))
        waits = any(accounts[0].was_left_out for accounts in self._accounts)
        self.is_over = not (covers or waits)
        free = clock.place_at(max((cover[1] for cover in covers), default=now_ms)) + 1
        changes_ms = {clock.start_ms(place) for place in range(free + 1)}
        changes_ms.update(time_ms for cover in covers for time_ms in cover[:2])

        def state_at(time_ms: int) -> str:
            letters = list(clock.state(clock.place_at(time_ms)))
            for from_ms, to_ms, links, letter in covers:
                for link in links if from_ms <= time_ms < to_ms else ():
                    letters[link] = letter
            return "".join(letters)

        *starts_ms, end_ms = [now_ms, *sorted(ms for ms in changes_ms if ms > now_ms)]
        firsts = [(next(run), state) for state, run in groupby(starts_ms, state_at)]
        ends_ms = [*(start_ms for start_ms, _ in firsts[1:]), end_ms]
        held = [Spell(ms, end, state) for (ms, state), end in zip(firsts, ends_ms, strict=True)]
        unheld = (
            Spell(clock.start_ms(place), clock.start_ms(place + 1), clock.state(place))
            for place in range(free, free + clock.phases)
        )
        return held, [spell for spell in unheld if spell.end_ms > spell.start_ms]


def phases_around(cycle: Cycle, now_ms: int, step_ms: int) -> set[int]:
    """The phase of the step that has just ended, and the one of the next step."""
    clock = _Clock(cycle, now_ms, step_ms)
    places = clock.place_at(now_ms - step_ms), clock.place_at(now_ms)
    return {cycle.signal.order[place % clock.phases] for place in places}
