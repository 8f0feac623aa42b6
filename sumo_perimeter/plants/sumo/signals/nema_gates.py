"""Drives NEMA controllers. SUMO takes new splits only from one that is coordinated."""

import math
from functools import cached_property

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.plants.sumo.signals.gate import FIXED_PROGRAM, Gate
from sumo_perimeter.signals.cyclic.splitter import to_ms

_PATIENCE_CYCLES = 2
_LOOK_EVERY_MS = 4000


class NemaGate(Gate):
    """Its splits run as a fixed cycle, from a moment at which it shows one of their phases.

    SUMO cannot be told where in its cycle a NEMA controller should go on. But the controller runs
    on unseen, and gets the signal back once it shows the same stage as the fixed cycle.
    """

    _state, _state_since_ms, _looked_ms = "", 0, -math.inf
    _agreed_ms = -math.inf  # the start of a stage that the controller has shown all along

    def want(self, green_s: Array, now_ms: int, holds: bool) -> None:
        super().want(green_s, now_ms, holds)
        if self._may_return:
            self.due_ms = now_ms

    @property
    def _may_return(self) -> bool:
        is_timed = np.array_equal(self._wanted_ms, self.running_ms)
        return not self.actuating and is_timed and self._is_done_with_the_cycle

    @property
    def _is_done_with_the_cycle(self) -> bool:
        return super()._wants_actuation

    @property
    def _wants_actuation(self) -> bool:
        """The fixed cycle first goes back to the controller's own splits."""
        return self._is_done_with_the_cycle if self.actuating else self._may_return

    def _retime(self, now_ms: int) -> bool:
        if not self._may_return:
            return super()._retime(now_ms)
        signal, lights = self._signal, self._lights
        index, spent_ms = lights.getPhase(signal.id), to_ms(lights.getSpentDuration(signal.id))
        ends_ms = self._step_of(to_ms(lights.getNextSwitch(signal.id)), now_ms)
        self.due_ms = ends_ms + self._step_ms
        if index not in self.splitter.stage_phases:
            return False
        self.due_ms = min(self.due_ms, now_ms + self._looks_ms)
        lights.setProgram(signal.id, signal.program.id)
        phase, began_ms = signal.program.phases[index], now_ms - spent_ms
        agrees = lights.getRedYellowGreenState(signal.id) == phase.state
        if spent_ms <= self._step_ms or not agrees:
            self._agreed_ms = began_ms if agrees else -math.inf
        # A controller that came to the stage later would let it pass its maxDur.
        is_in_time = self._agreed_ms == began_ms or phase.max_s == math.inf
        if agrees and is_in_time and spent_ms >= self.splitter.shortest_ms[index]:
            self.cycle_start_ms = math.nan
            return True
        lights.setProgram(signal.id, FIXED_PROGRAM)
        return False

    @property
    def _looks_ms(self) -> int:
        return max(_LOOK_EVERY_MS // self._step_ms, 1) * self._step_ms

    def _take_over(self, now_ms: int) -> bool:
        signal, step_ms = self._signal, self._step_ms
        state, before = self._lights.getRedYellowGreenState(signal.id), self._state
        watched = now_ms - self._looked_ms <= step_ms
        starts = watched and state != before
        if starts or not watched:
            self._state, self._state_since_ms = state, now_ms - step_ms
        self._looked_ms, self.due_ms = now_ms, now_ms + step_ms

        phases = signal.program.phases
        phase = self._way_in(before, state) if starts else None
        if phase is None and self._has_waited(now_ms):
            firsts = (stage.phases[0] for stage in signal.stages)
            phase = next((first for first in firsts if phases[first].state == state), None)
        if phase is None:
            return False
        left_ms = max(int(self._wanted_ms[phase]) - (now_ms - self._state_since_ms), 0)
        self._write(phase)
        self._switch_after(phase, FIXED_PROGRAM, left_ms)
        self.cycle_start_ms = now_ms + left_ms + int(self._wanted_ms[phase + 1 :].sum())
        return True

    def _has_waited(self, now_ms: int) -> bool:
        """It may rest in a green, or skip the phases at which it is best taken over."""
        return now_ms >= self._wanted_since_ms + _PATIENCE_CYCLES * self._cycle_ms

    def _way_in(self, before: str, state: str) -> int | None:
        """The phase that has just begun, if it is the first before or after a barrier."""
        phases = self._signal.program.phases
        for stage in self._signal.stages:
            first, after = stage.phases[0], self._signal.program.successor(stage.phases[-1])
            if phases[first].state == state and not phases[first - 1].greens:
                return first
            has_ended = (phases[first].state, phases[after].state) == (before, state)
            if has_ended and not phases[after].greens:
                return after
        return None


class CoordinatedNemaGate(NemaGate):
    """It keeps its own logic, and takes up new splits as its coordinated phase starts.

    Only for a hold does it run a fixed cycle.
    """

    _is_pending = False  # SUMO has yet to take up the last splits, and two changes must not add up
    _showing: frozenset[int] = frozenset()

    @cached_property
    def _own_ms(self) -> IntArray:
        """The splits that the controller was last given."""
        return self.splitter.native_ms

    def want(self, green_s: Array, now_ms: int, holds: bool) -> None:
        looking_ms = self.due_ms
        if not (self.actuating or holds):
            green_s = self.splitter.by_stage(self._own_ms) / 1000
        super().want(green_s, now_ms, holds)
        if self._is_pending:
            self.due_ms = looking_ms

    @property
    def _is_done_with_the_cycle(self) -> bool:
        return not self._holds and (self.actuating or np.array_equal(self._wanted_ms, self._own_ms))

    @property
    def _coordinated_phase(self) -> int:
        program = self._signal.program
        shown = (set(program.splits[number - 1]) for number in program.coordinated_numbers)
        return max(set.intersection(*shown), default=0)

    def _stretched_ms(self) -> IntArray:
        """The coordinated stage gets the time that the others do not use."""
        longest_ms, phase = self.running_ms.copy(), self._coordinated_phase
        longest_ms[phase] += np.delete(self.running_ms - self.splitter.shortest_ms, phase).sum()
        return longest_ms

    def _way_in(self, before: str, state: str) -> int | None:
        """The end of the coordinated stage, which alone has a fixed place in the cycle."""
        program, last = self._signal.program, self._coordinated_phase
        states = program.phases[last].state, program.phases[program.successor(last)].state
        return program.successor(last) if states == (before, state) else None

    def try_change(self, now_ms: int) -> bool:
        self._is_pending &= not (self._holds and self._has_waited(now_ms))
        if not self.actuating or (self._holds and not self._is_pending):
            return super().try_change(now_ms)
        program = self._signal.program
        names = self._lights.getPhaseName(self._signal.id).split("+")
        showing = frozenset(n for n in program.coordinated_numbers if str(n) in names)
        self._is_pending &= bool(self._showing) or not showing
        self._showing = showing
        is_free = not (self._is_pending or self._holds)
        changes = is_free and not np.array_equal(self._wanted_ms, self.running_ms)
        if changes:
            greens_s = [self._wanted_ms[list(phases)].sum() / 1000 for phases in program.splits]
            self._lights.setNemaMaxGreens(self._signal.id, list(map(float, greens_s)))
            self.running_ms = self._own_ms = self._wanted_ms
            self._is_pending = True
        self.due_ms = now_ms + self._looks_ms if self._is_pending or self._holds else math.inf
        return changes
