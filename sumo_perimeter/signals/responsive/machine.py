"""Keeps signals safe while anybody chooses their stages. A wish that breaks a rule is bent.

Whatever has been shown, the program's own order with the least greens serves every signal group
within its longest red. A stage is held, a stage skipped or an entry held only while that stays so.
"""

import math
from collections.abc import Container, Mapping

import numpy as np

from sumo_perimeter.basics.arrays import BoolArray, IntArray
from sumo_perimeter.signals.responsive.sequence import Sequence, Step


class StageMachine:
    """Times are whole seconds. Unless stated, an array has the shape (signal,)."""

    def __init__(self, sequences: Mapping[int, Sequence], signals: int) -> None:
        """`sequences` is by the number of each signal that it may take over."""
        self._sequences, self._signals = sequences, dict[int, _Running]()
        self.stage = np.full(signals, -1)  # that shows or comes next; -1 until it is taken over
        self.began_s = np.zeros(signals)  # of the step that shows
        self.may_end_s, self.must_end_s = np.full((2, signals), np.inf)
        self.in_stage = np.zeros(signals, bool)
        self._holding: set[int] = set()  # the signals with an entry whose green has yet to open

    def take_over(self, signal: int, stage: int, shown_s: float, now_s: int) -> str:
        """In a stage that has shown for at most `shown_s`. It gets its least green from now."""
        running = self._signals[signal] = _Running(self._sequences[signal], stage, now_s)
        running.longest_s -= math.ceil(shown_s)
        self.stage[signal] = stage
        self._note(signal, running)
        return running.state

    def step(self, now_s: int, wanted: IntArray, held: BoolArray) -> dict[int, str]:
        """The new states, by signal. `held` has the shape (lane group,)."""
        ends = (self.must_end_s <= now_s) | ((wanted != self.stage) & (self.may_end_s <= now_s))
        changed = {}
        for signal in np.flatnonzero(ends).tolist():
            running = self._signals[signal]
            if running.step.stage >= 0:
                self.stage[signal] = running.leave_for(int(wanted[signal]), now_s, held)
            else:
                running.enter(running.step.then, now_s, held)
            changed[signal] = running
        for signal in self._holding:
            if self._signals[signal].open_late(now_s, held):
                changed[signal] = self._signals[signal]
        for signal, running in changed.items():
            self._note(signal, running)
        return {signal: running.state for signal, running in changed.items()}

    def _note(self, signal: int, running: "_Running") -> None:
        self.began_s[signal], self.in_stage[signal] = running.began_s, running.step.stage >= 0
        self.may_end_s[signal], self.must_end_s[signal] = running.least_s, running.must_end_s()
        if self.in_stage[signal] and (running.held or running.warned):
            self._holding.add(signal)
        else:
            self._holding.discard(signal)


class _Running:
    """One signal. `least_s` and `longest_s` are the times between which its step may end."""

    least_s: int
    longest_s: int

    def __init__(self, sequence: Sequence, stage: int, now_s: int) -> None:
        self._groups, self._stages = sequence.groups, len(sequence.stages)
        step = sequence.stages[stage]
        self._begin(step, now_s)
        self.held: set[int] = set()  # signal groups on red, in place of their step's colour
        self.warned: dict[int, int] = {}  # those on a late red-yellow, with the time it ends
        # When each signal group's next green is due. The first reds count from second 0.
        self._due_s = [
            math.inf if colour == "g" else group.longest_red_s
            for group, colour in zip(self._groups, step.colours, strict=True)
        ]

    @property
    def state(self) -> str:
        if not (self.held or self.warned):
            return self.step.state
        letters = list(self.step.state)
        for groups, letter in ((self.held, "r"), (self.warned, "u")):
            for group in (k for k in groups if self.step.colours[k] != "r"):
                for link in self._groups[group].links:
                    letters[link] = letter
        return "".join(letters)

    def must_end_s(self) -> float:
        if self.step.stage < 0:
            return self.least_s
        return max(min(self.longest_s, self._last_chance_s(self.step.then)), self.least_s)

    def leave_for(self, wanted: int, now_s: int, held: BoolArray) -> int:
        """Towards that stage, skipping as many as it may. Returns the one that comes next."""
        ways = self.step.ways  # in the program's order
        (chosen, *further), count = ways, self._stages
        far = (wanted - self.step.stage) % count if 0 <= wanted < count else 0
        for stage in further:
            is_on_the_way = (stage - self.step.stage) % count <= far
            if is_on_the_way and now_s <= self._last_chance_s(ways[stage]):
                chosen = stage
        self.enter(ways[chosen], now_s, held)
        return chosen

    def enter(self, step: Step, now_s: int, held: BoolArray) -> None:
        before = self.step
        for k, (old, new) in enumerate(zip(before.colours, step.colours, strict=True)):
            if old == new:
                continue
            if step.starts(k, before):
                if self._is_held(k, held) and now_s + step.soonest_s[k] <= self._due_s[k]:
                    self.held.add(k)
                else:
                    self.held.discard(k)
                    self._due_s[k] = math.inf
            elif old == "g" and k not in self.held:
                self._due_s[k] = now_s + self._groups[k].longest_red_s
        self._begin(step, now_s)

    def open_late(self, now_s: int, held: BoolArray) -> bool:
        """Starts the greens that are no longer held, if there is time for them. True if any did."""
        greens = [k for k, until_s in self.warned.items() if until_s <= now_s]
        for k in greens:
            del self.warned[k]
        if self.step.stage < 0:
            return False
        free = [k for k in self.held if self.step.colours[k] == "g" and not self._is_held(k, held)]
        if not free:
            return bool(greens)
        groups = [self._groups[k] for k in free]
        until_s = now_s + max(group.warning_s + group.late_min_s for group in groups)
        last_s = min(self.longest_s, self._last_chance_s(self.step.then, but=free))
        if until_s > max(last_s, self.least_s):
            return bool(greens)
        self.least_s = max(self.least_s, until_s)
        for k, group in zip(free, groups, strict=True):
            self.held.remove(k)
            self._due_s[k] = math.inf
            if group.warning_s:
                self.warned[k] = now_s + group.warning_s
        return True

    def _begin(self, step: Step, now_s: int) -> None:
        self.step, self.began_s = step, now_s
        self.least_s, self.longest_s = now_s + step.least_s, now_s + step.most_s

    def _is_held(self, group: int, held: BoolArray) -> bool:
        entries = self._groups[group].entries
        return bool(entries) and all(held[entry] for entry in entries)

    def _last_chance_s(self, way: Step, but: Container[int] = ()) -> float:
        """To leave this stage by that way, and still start every green by when it is due."""
        return min(
            (
                due_s - way.wait_s(k, self.step)
                for k, due_s in enumerate(self._due_s)
                if due_s < math.inf and k not in but
            ),
            default=math.inf,
        )
