"""Reads off SUMO how much green the signals have shown, for those that we do not time."""

from functools import cache
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.network.programs import Program
from sumo_perimeter.network.streams import Stream


class SignalWatch:
    """One signal of any kind, looked at once a round.

    The phase that shows has told its own age. Those between it and the last look are taken to have
    run their shortest, and the rest of the time goes to the phase that showed then.
    """

    def __init__(
        self, lights: Any, signal: str, program: Program, streams: list[Stream], counts: list[Array]
    ) -> None:
        self._lights, self._signal, self._program = lights, signal, program
        self._state = lights.getRedYellowGreenState(signal)

        @cache
        def service(state: str) -> Array:
            pairs = zip(streams, counts, strict=True)
            return np.array([stream.service([state], turns)[0] for stream, turns in pairs])

        self._service = service
        self._between = cache(self._phases_between)

    def look(self, elapsed_s: float) -> tuple[Array, Array]:
        """Green seconds since the last look, and the service now. Shapes: (its stream,)."""
        before, self._state = self._state, self._lights.getRedYellowGreenState(self._signal)
        now = self._service(self._state)
        if self._state == before:
            return now * elapsed_s, now
        spent_s = self._lights.getSpentDuration(self._signal)
        if self._program.type == "NEMA" and spent_s > elapsed_s:  # SUMO keeps no clock for these
            spent_s = elapsed_s / 2
        left_s = max(elapsed_s - spent_s, 0)
        green_s = now * (elapsed_s - left_s)
        for state, shortest_s in self._between(before, self._state):
            green_s = green_s + self._service(state) * min(shortest_s, left_s)
            left_s = max(left_s - shortest_s, 0)
        return green_s + self._service(before) * left_s, now

    def _phases_between(self, earlier: str, later: str) -> list[tuple[str, float]]:
        """The latest first; none where the program does not list both states."""
        phases = self._program.phases
        states = [phase.state for phase in phases]
        if earlier not in states or later not in states:
            return []
        index, between = states.index(later), []
        while (phase := phases[(index := (index - 1) % len(phases))]).state != earlier:
            shortens = self._program.actuated and phase.min_s is not None
            between.append((phase.state, (phase.min_s or 0) if shortens else phase.duration_s))
        return between
