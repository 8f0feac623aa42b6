"""Writes plans to the gates' signals in a running SUMO."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.plan import Plan, as_plan
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.signals.day_plan_gate import DayPlanGate
from sumo_perimeter.plants.sumo.signals.gate import Gate
from sumo_perimeter.plants.sumo.signals.held_lights import HeldLights
from sumo_perimeter.plants.sumo.signals.nema_gates import CoordinatedNemaGate, NemaGate
from sumo_perimeter.plants.sumo.signals.timetable import Timetable
from sumo_perimeter.signals.cyclic.splitter import Splitter, to_ms
from sumo_perimeter.signals.stages import Signal


class ResponsiveGate:
    """It answers each second, so it has no cycle to write to."""

    actuating, cycle, cycle_start_ms, due_ms = True, None, math.nan, math.inf

    def __init__(self, signal: Signal, step_ms: int) -> None:
        self.splitter, self._stages = Splitter(signal, step_ms), len(signal.stages)
        self.running_ms = self.splitter.native_ms

    def may_hold(self, now_ms: int) -> bool:
        return False

    def want(self, green_s: Array, now_ms: int, holds: bool) -> None:
        """The plan reaches it through its responder."""

    def try_change(self, now_ms: int) -> bool:
        return False

    def served_ms(self, now_ms: int) -> Array:
        return np.full(self._stages, np.nan)


class SignalDriver:
    """Drives the gates through `sumo`: the libsumo module, or a TraCI connection.

    Call `update` after each `command`, and whenever the simulation reaches `due_s`.
    A late call is safe: the gate then waits for its next cycle.
    """

    def __init__(
        self,
        sumo: Any,
        perimeter: Perimeter,
        step_s: float,
        responsive: Collection[int] = (),
    ) -> None:
        """The `responsive` gates are left to the stage machine."""
        self._simulation = sumo.simulation
        self._layout = perimeter.layout
        self._timetable = Timetable(perimeter)
        self.driven: set[int] = set()  # the gates whose timing has ever been changed
        self._lights, self._step_ms = sumo.trafficlight, to_ms(step_s)
        self._gates = [
            ResponsiveGate(signal, self._step_ms) if number in responsive else self._open(signal)
            for number, signal in enumerate(perimeter.signals)
        ]
        for index, gate in enumerate(self._gates):
            self._timetable.add(index, -math.inf, gate.cycle_start_ms, gate.running_ms)
        self._holds = [
            HeldLights(self._lights, signal.id, links, self._layout, self._step_ms)
            for signal, links in zip(perimeter.signals, perimeter.held_links, strict=True)
        ]

    @property
    def due_s(self) -> float:
        """When `update` is next needed; infinite while every gate runs what it was told."""
        return min((each.due_ms for each in (*self._gates, *self._holds)), default=math.inf) / 1000

    @property
    def served_s(self) -> Array:
        """In each gate's last whole cycle; NaN before it, and under actuation. Shape: (stage,)."""
        now_ms = to_ms(self._simulation.getTime())
        return np.concatenate([[], *(gate.served_ms(now_ms) for gate in self._gates)]) / 1000

    @property
    def actuating(self) -> list[bool]:
        """For each gate: its greens follow no timetable of ours."""
        return [gate.actuating for gate in self._gates]

    def commanded_s(self, green: Array) -> Array:
        """The seconds that these ratios come to. Shape: (stage,)."""
        splitters = (gate.splitter for gate in self._gates)
        plans = zip(splitters, self._seconds(green), strict=True)
        return np.concatenate([[], *(s.by_stage(s.durations_ms(plan)) for s, plan in plans)]) / 1000

    def command(self, plan: Plan | Array) -> None:
        """A gate takes up the greens when its next cycle starts, and the holds at once."""
        now_ms, plan = to_ms(self._simulation.getTime()), as_plan(plan, self._layout)
        shown, unheld = plan.shown.tolist(), [1.0] * len(plan.shown)
        greens_s = self._seconds(plan.green)
        for gate, hold, green_s in zip(self._gates, self._holds, greens_s, strict=True):
            hold.want(shown if gate.may_hold(now_ms) else unheld, now_ms)
            if hold.is_on and not hold.is_wanted:  # it may be over, and free the gate now
                hold.write(gate.cycle, now_ms)
            gate.want(green_s, now_ms, hold.is_wanted or hold.is_on)

    def update(self, now_s: float) -> None:
        now_ms = to_ms(now_s)
        for index, (gate, hold) in enumerate(zip(self._gates, self._holds, strict=True)):
            if gate.due_ms <= now_ms:
                hold.uncover(now_ms)
                if gate.try_change(now_ms):
                    self.driven.add(index)
                    self._timetable.add(index, now_ms, gate.cycle_start_ms, gate.running_ms)
            if hold.due_ms <= now_ms:
                hold.write(gate.cycle, now_ms)
                if hold.is_on:
                    self.driven.add(index)

    def held_states(self, from_s: float, to_s: float) -> dict[int, list[tuple[str, float]]]:
        """By gate: the states that holds showed, with their seconds. Within the last interval."""
        span_ms = to_ms(from_s), to_ms(to_s)
        shown = (hold.shown_between(*span_ms) for hold in self._holds)
        return {gate: states for gate, states in enumerate(shown) if states}

    def green_seconds(self, from_s: float, to_s: float) -> Array:
        """Green time within the last few intervals, weighted by its service. Shape: (group,).

        A gate that runs its own actuated program counts with its nominal share, and one that holds
        as if it did not.
        """
        return self._timetable.green_seconds(from_s, to_s)

    def _seconds(self, green: Array) -> list[Array]:
        """By gate."""
        layout = self._layout
        green_s = layout.feasible(green) * layout.cycle_s[layout.stage_gate]
        return [green_s[layout.stage_gate == gate] for gate in range(len(self._gates))]

    def _open(self, signal: Signal) -> Gate | DayPlanGate:
        if signal.program.day_plan is None:
            return self._open_program(signal, to_ms(self._simulation.getTime()))
        limits_s = self._layout.interval_s, self._layout.largest_change_s
        splitter = Splitter(signal, self._step_ms)
        return DayPlanGate(self._lights, signal, splitter, self._open_program, *limits_s)

    def _open_program(self, signal: Signal, now_ms: int) -> Gate:
        kind, largest_ms = Gate, 1000 * self._layout.largest_change_s
        if signal.program.splits:  # its transition to new splits can add as much again
            kind, largest_ms = CoordinatedNemaGate, largest_ms / 2
        elif signal.program.type == "NEMA":
            kind = NemaGate
        return kind(self._lights, signal, self._step_ms, now_ms, largest_ms)
