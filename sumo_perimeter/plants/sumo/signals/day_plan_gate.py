"""Drives a signal whose programs change with the time of day."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.plants.sumo.signals.gate import Gate
from sumo_perimeter.signals.cyclic.holding import Cycle
from sumo_perimeter.signals.cyclic.splitter import Splitter
from sumo_perimeter.signals.stages import Signal

SETTLING_CYCLES = 3  # that a gradual switch may take
RETURNING_CYCLES = 4  # to end a hold or take one more step out, and then run a whole cycle


class DayPlanGate:
    """A command is a change against the main program, and is made to whichever program is on.

    The signal is back on its own timings before each switch, which so runs as the city planned it.
    """

    actuating = True  # its greens are read off SUMO, as no one timetable holds them
    cycle_start_ms = math.nan

    def __init__(
        self,
        lights: Any,
        signal: Signal,
        splitter: Splitter,
        open_gate: Callable[[Signal, int], Gate],
        interval_s: float,
        largest_change_s: float,
    ) -> None:
        assert signal.program.day_plan is not None
        self.splitter, self.running_ms = splitter, splitter.native_ms
        self._lights, self._main, self._plan = lights, signal, signal.program.day_plan
        self._open_gate, self._largest_s = open_gate, largest_change_s
        self._pace_s = max(interval_s, *(each.cycle_s for each in signal.day_plans))
        self._gate: Gate | None = None
        self._signal, self._switch_s = signal, -math.inf

    @property
    def due_ms(self) -> float:
        return self._gate.due_ms if self._gate else math.inf

    @property
    def cycle(self) -> Cycle | None:
        return self._gate.cycle if self._gate else None

    def may_hold(self, now_ms: int) -> bool:
        if now_ms / 1000 > self._switch_s:
            self._follow_switch(now_ms)
        return self._switch_s - now_ms / 1000 >= RETURNING_CYCLES * self._pace_s

    def try_change(self, now_ms: int) -> bool:
        return self._gate is not None and self._gate.try_change(now_ms)

    def served_ms(self, now_ms: int) -> Array:
        served_ms = np.full(len(self._main.stages), np.nan)
        if self._gate:
            main, own = self._common_stages()
            served_ms[main] = self._gate.served_ms(now_ms)[own]
        return served_ms

    def want(self, green_s: Array, now_ms: int, holds: bool) -> None:
        now_s = now_ms / 1000
        if now_s > self._switch_s:
            self._follow_switch(now_ms)
        if self._gate is None:
            return
        native_s = _native_s(self._signal)
        away_s = np.abs(self._gate.splitter.by_stage(self._gate.running_ms) / 1000 - native_s).max()
        cycles_back = math.ceil(away_s / self._largest_s) + RETURNING_CYCLES
        is_late = self._switch_s - now_s < cycles_back * self._pace_s
        self._gate.want(native_s if is_late else native_s + self._change_s(green_s), now_ms, holds)

    def _follow_switch(self, now_ms: int) -> None:
        self._gate, now_s = None, now_ms / 1000
        settling_s = SETTLING_CYCLES * self._pace_s * self._plan.gradual
        self._switch_s = self._plan.next_switch_s(now_s - settling_s)
        running = self._lights.getProgram(self._main.id)
        for signal in self._main.day_plans:
            if signal.program.id == running and self._switch_s > now_s:
                self._signal, self._gate = signal, self._open_gate(signal, now_ms)

    def _common_stages(self) -> tuple[list[int], list[int]]:
        """Those that show the same state: their places in the main program, and in this one."""
        main, own = (
            [signal.program.phases[stage.phases[0]].state for stage in signal.stages]
            for signal in (self._main, self._signal)
        )
        if main == own:
            return [*range(len(main))], [*range(len(own))]
        common = [state for state in dict.fromkeys(main) if state in own]
        return [main.index(state) for state in common], [own.index(state) for state in common]

    def _change_s(self, green_s: Array) -> Array:
        """Shapes: (stage of the main program,) to (stage of this one,)."""
        signal, (main, own) = self._signal, self._common_stages()
        change_s, native_s = np.zeros(len(signal.stages)), _native_s(signal)
        if own:
            asked_s = (green_s - _native_s(self._main))[main] * signal.cycle_s / self._main.cycle_s
            change_s[own] = asked_s - asked_s.mean()
        limits_s = np.array([(stage.min_s, signal.max_s(stage)) for stage in signal.stages]).T
        allowed_s = np.clip(native_s + change_s, *limits_s) - native_s
        gained_s, lost_s = allowed_s.clip(min=0), -allowed_s.clip(max=0)
        moved_s = min(gained_s.sum(), lost_s.sum())
        if not moved_s:
            return 0 * change_s
        return moved_s * (gained_s / gained_s.sum() - lost_s / lost_s.sum())


def _native_s(signal: Signal) -> Array:
    return np.array([stage.native_s for stage in signal.stages])
