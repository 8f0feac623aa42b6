"""Retimes one signal of SUMO between its cycles.

At time t, SUMO has not yet made the switches that are due at t. So a program that is rewritten
at a cycle's start, with its last phase still showing, runs the whole new cycle.
"""

import math
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.signals.cyclic.holding import Cycle
from sumo_perimeter.signals.cyclic.splitter import Splitter, to_ms
from sumo_perimeter.signals.stages import Signal

FIXED_PROGRAM = "sumo-perimeter"  # stands in for an actuated program while its gate is driven
STATIC = 0  # TraCI's TRAFFICLIGHT_TYPESTATIC


class Gate:
    """The durations that a signal runs, those it should run, and when it can change."""

    def __init__(
        self, lights: Any, signal: Signal, step_ms: int, now_ms: int, largest_ms: float
    ) -> None:
        self._largest_ms = largest_ms
        self._lights, self._signal, self._step_ms = lights, signal, step_ms
        self._cycle_ms = to_ms(signal.cycle_s)
        self.splitter = Splitter(signal, step_ms)
        self.running_ms = self._wanted_ms = self.splitter.native_ms
        self._earlier_ms = self.running_ms  # the longest that its phases have lately run
        self._holds = False
        self.due_ms = math.inf
        self._wanted_since_ms = now_ms
        self._served_before_ms = np.full(len(signal.stages), np.nan)
        self._check_program()
        # The first whole cycle of the running plan; NaN while the signal is actuated.
        self.cycle_start_ms = math.nan if signal.program.actuated else self._first_start_ms(now_ms)

    def want(self, green_s: Array, now_ms: int, holds: bool) -> None:
        """Shape: (its stage,). A gate that `holds` must run a fixed cycle."""
        is_urgent, self._holds = holds and self.actuating and not self._holds, holds
        # A gate with a long cycle is told several plans in it, and must not add up their changes.
        self._wanted_ms = self.splitter.towards(
            self.running_ms, self.splitter.durations_ms(green_s), self._largest_ms
        )
        if self._is_settled:
            self.due_ms = math.inf
        elif self.due_ms == math.inf or is_urgent:
            self._wanted_since_ms = now_ms
            self.due_ms = (
                now_ms if self.actuating else self._step_of(self._next_start(now_ms), now_ms)
            )

    def may_hold(self, now_ms: int) -> bool:
        return True

    @property
    def cycle(self) -> Cycle | None:
        """None under actuation."""
        if self.actuating:
            return None
        running_ms, shortest_ms = self.running_ms, self.splitter.shortest_ms
        change_ms = min(self._largest_ms + self._step_ms, self._cycle_ms)
        is_stage = np.isin(range(len(running_ms)), self.splitter.stage_phases)
        by_phase = (
            running_ms,
            np.maximum(running_ms, self._earlier_ms),
            np.maximum(running_ms - change_ms, shortest_ms),
            running_ms + change_ms * is_stage,
        )
        in_order = np.array(by_phase, int)[:, self._signal.order].tolist()
        return Cycle(self._signal, int(self.cycle_start_ms), *in_order)

    def served_ms(self, now_ms: int) -> Array:
        if self.actuating or self.cycle_start_ms + self._cycle_ms >= now_ms + self._step_ms:
            return self._served_before_ms
        return self.splitter.by_stage(self.running_ms)

    def try_change(self, now_ms: int) -> bool:
        """Take up the wanted durations if a cycle starts now, or else set the time to try again."""
        served_ms, was_actuating = self.served_ms(now_ms), self.actuating
        if not (self._take_over(now_ms) if was_actuating else self._retime(now_ms)):
            return False
        self._earlier_ms = self._stretched_ms() if was_actuating else self.running_ms
        self.running_ms, self.due_ms = self._wanted_ms, math.inf
        self._served_before_ms = served_ms * np.nan if self.actuating else served_ms
        return True

    @property
    def actuating(self) -> bool:
        return math.isnan(self.cycle_start_ms)

    @property
    def _wants_actuation(self) -> bool:
        is_native = np.array_equal(self._wanted_ms, self.splitter.native_ms)
        return self._signal.program.actuated and is_native and not self._holds

    @property
    def _is_settled(self) -> bool:
        is_timed = np.array_equal(self._wanted_ms, self.running_ms)
        return is_timed and self.actuating == self._wants_actuation

    def _stretched_ms(self) -> IntArray:
        """The longest that actuation lets each phase run."""
        phases = self._signal.program.phases
        return np.array([to_ms(k.duration_s if k.max_s == math.inf else k.max_s) for k in phases])

    def _retime(self, now_ms: int) -> bool:
        signal, lights = self._signal, self._lights
        start_ms = self._next_start(now_ms)
        self.due_ms = self._step_of(start_ms, now_ms)
        if self.due_ms > now_ms:
            return False
        phase = lights.getPhase(signal.id)
        if self._wants_actuation:
            if signal.program.type == "delay_based" and signal.program.phases[phase].min_s:
                # It would give the green that is ending a new minimum, and so pass its maxDur.
                lights.setProgram(signal.id, signal.program.id)
                lights.setPhase(signal.id, signal.order[0])
            else:
                self._switch_after(phase, signal.program.id, start_ms - now_ms)
            self.cycle_start_ms = math.nan
            return True
        self._write(phase)
        if phase == signal.order[0]:  # the simulation began with this cycle
            lights.setPhaseDuration(signal.id, self._wanted_ms[phase] / 1000)
        self.cycle_start_ms = start_ms
        return True

    def _take_over(self, now_ms: int) -> bool:
        """Replace the actuated program as its last phase ends.

        One that rests in a green, or keeps skipping its last phase, is taken over after two cycles'
        wait at the end of any phase. A hold waits only for the running green to have had its time.
        """
        signal, lights = self._signal, self._lights
        phase = lights.getPhase(signal.id)
        ends_ms = max(self._step_of(to_ms(lights.getNextSwitch(signal.id)), now_ms), now_ms)
        self.due_ms = max(ends_ms, now_ms + self._step_ms)
        if phase not in signal.order or not signal.program.can_change_after(phase):
            return False
        rest = list(signal.order[signal.order.index(phase) + 1 :])
        patience_ms = self._wanted_since_ms + 2 * self._cycle_ms
        if rest and now_ms < patience_ms and not self._holds:
            soonest_ms = ends_ms + sum(self._soonest_end_ms(index) for index in rest)
            self.due_ms = max(self._step_of(min(soonest_ms, patience_ms), now_ms), self.due_ms)
            return False
        spent_ms = to_ms(lights.getSpentDuration(signal.id))
        is_cut = self._holds and signal.program.phases[phase].stretches
        least_ms = self._wanted_ms if is_cut else self.splitter.shortest_ms
        if ends_ms > now_ms or spent_ms < least_ms[phase]:
            return False
        self._write(phase)
        self._switch_after(phase, FIXED_PROGRAM, 0)
        self.cycle_start_ms = now_ms + int(self._wanted_ms[rest].sum())
        return True

    def _write(self, showing: int) -> None:
        """Overwrite the fixed program. The phase that is showing keeps its end."""
        signal, lights = self._signal, self._lights
        following = dict(zip(signal.order, signal.order[1:] + signal.order[:1], strict=True))
        phases = []
        for index, phase in enumerate(signal.program.phases):
            seconds = self._wanted_ms[index] / 1000
            after = (following[index],) if phase.next and index in following else phase.next
            phases.append(lights.Phase(seconds, phase.state, seconds, seconds, after, phase.name))
        program = FIXED_PROGRAM if signal.program.actuated else signal.program.id
        lights.setProgramLogic(signal.id, lights.Logic(program, STATIC, showing, phases))

    def _switch_after(self, showing: int, program: str, left_ms: float) -> None:
        """Let another program end the phase that is showing, and go on from there."""
        self._lights.setProgram(self._signal.id, program)
        self._lights.setPhase(self._signal.id, showing)
        self._lights.setPhaseDuration(self._signal.id, left_ms / 1000)

    def _soonest_end_ms(self, index: int) -> int:
        phase = self._signal.program.phases[index]
        return to_ms(phase.duration_s if phase.min_s is None else phase.min_s)

    def _next_start(self, now_ms: int) -> float:
        cycles = max(math.ceil((now_ms - self.cycle_start_ms) / self._cycle_ms), 0)
        return self.cycle_start_ms + cycles * self._cycle_ms

    def _step_of(self, time_ms: float, now_ms: int) -> float:
        """The step in which SUMO carries out what is due at `time_ms`."""
        return now_ms + (time_ms - now_ms) // self._step_ms * self._step_ms

    def _first_start_ms(self, now_ms: int) -> float:
        """Asked of SUMO, so that it holds for any offset and begin time."""
        signal, native_ms = self._signal, self.splitter.native_ms
        phase = self._lights.getPhase(signal.id)
        ends_ms = to_ms(self._lights.getNextSwitch(signal.id))
        if phase == signal.order[0] and ends_ms - native_ms[phase] == now_ms:
            return now_ms
        while (phase := signal.program.successor(phase)) != signal.order[0]:
            ends_ms += int(native_ms[phase])
        return ends_ms

    def _check_program(self) -> None:
        signal = self._signal
        running = self._lights.getProgram(signal.id)
        if running != signal.program.id:
            raise InputError(
                f"Signal '{signal.id}' runs the program '{running}', but the scenario's files give "
                f"it '{signal.program.id}'. Name every file of signal programs in the .sumocfg, "
                "and do not use --tls.all-off."
            )
