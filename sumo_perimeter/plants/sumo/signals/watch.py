"""Reads off SUMO how much green the signals have shown, for those that we do not time."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.network.lane_groups import LaneGroup
from sumo_perimeter.signals.programs import Program

_STATE, _SPENT = 0x20, 0x38  # TraCI's TL_RED_YELLOW_GREEN_STATE and TL_SPENT_DURATION
KEPT_LOOKS = 256  # a signal shows the same few again and again


class SubscribedLights:
    """Answers a watch from what came with the last step, as each question over a socket is slow."""

    def __init__(self, lights: Any, signals: Iterable[str]) -> None:
        self._results = lights.getSubscriptionResults
        for signal in signals:
            lights.subscribe(signal, (_STATE, _SPENT))

    def getRedYellowGreenState(self, signal: str) -> str:
        return self._results(signal)[_STATE]

    def getSpentDuration(self, signal: str) -> float:
        return self._results(signal)[_SPENT]


class SignalWatch:
    """One signal of any kind, looked at once a round.

    The phase that shows has told its own age. Those between it and the last look are taken to have
    run their shortest, and the rest of the time goes to the phase that showed then.
    """

    def __init__(
        self,
        lights: Any,
        signal: str,
        program: Program,
        lane_groups: list[LaneGroup],
        counts: list[Array],
    ) -> None:
        self._lights, self._signal, self._program = lights, signal, program
        self._state = lights.getRedYellowGreenState(signal)

        states = list(dict.fromkeys(phase.state for phase in program.phases))
        self._lane_groups = list(zip(lane_groups, counts, strict=True))
        self._services = dict(zip(states, self._service_of(states).T, strict=True))
        self._shown = lru_cache(KEPT_LOOKS)(self._shown_since)

    def look(self, elapsed_s: float, held: list[tuple[str, float]] | None = None) -> Array:
        """Green seconds since the last look, and the service now. Shape: (2, its lane group).

        `held` has the states that a hold has shown up to now, with their seconds.
        """
        before, self._state = self._state, self._lights.getRedYellowGreenState(self._signal)
        if held:
            unheld_s = max(elapsed_s - sum(seconds for _, seconds in held), 0)
            green_s = self._shown(before, held[0][0], unheld_s, unheld_s)[0]
            green_s = green_s + sum(self._service(state) * seconds for state, seconds in held)
            return np.array([green_s, self._service(self._state)])
        spent_s = elapsed_s
        if self._state != before:
            spent_s = self._lights.getSpentDuration(self._signal)
            if self._program.type == "NEMA" and spent_s > elapsed_s:  # SUMO keeps no clock for it
                spent_s = elapsed_s / 2
        return self._shown(before, self._state, elapsed_s, max(elapsed_s - spent_s, 0))

    def _shown_since(self, before: str, now: str, elapsed_s: float, left_s: float) -> Array:
        """`left_s` passed before the phase that shows now."""
        green_s = self._service(now) * (elapsed_s - left_s)
        for state, shortest_s in self._phases_between(before, now) if left_s else ():
            green_s = green_s + self._service(state) * min(shortest_s, left_s)
            left_s = max(left_s - shortest_s, 0)
        return np.array([green_s + self._service(before) * left_s, self._service(now)])

    def _service(self, state: str) -> Array:
        if state not in self._services:
            self._services[state] = self._service_of([state])[:, 0]
        return self._services[state]

    def _service_of(self, states: list[str]) -> Array:
        """Shape: (its lane group, state)."""
        return np.array(
            [lane_group.service(states, turns) for lane_group, turns in self._lane_groups]
        )

    def _phases_between(self, earlier: str, later: str) -> list[tuple[str, float]]:
        """The latest first; none where the program does not list both states."""
        phases = self._program.phases
        states = [phase.state for phase in phases]
        if earlier not in states or later not in states:
            return []
        # A program may show a state twice, as it does all-red. The nearer one is meant.
        ahead = (states * 2).index(later, states.index(earlier) + 1)
        index, between = ahead % len(phases), []
        while (phase := phases[(index := (index - 1) % len(phases))]).state != earlier:
            shortens = self._program.actuated and phase.min_s is not None
            between.append((phase.state, (phase.min_s or 0) if shortens else phase.duration_s))
        return between
