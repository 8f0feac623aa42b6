"""Shows in SUMO what the stage machine allows, and reads the lights of the other signals."""

from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.junctions import Lights, Wishes
from sumo_perimeter.network.junctions import Responsive, service_of
from sumo_perimeter.signals.responsive.machine import StageMachine


class ResponsiveLights:
    """Each second, call `look` and then `show`. A signal is taken over in its next stage."""

    def __init__(self, lights: Any, responsive: Responsive) -> None:
        self._lights, self._responsive, self._ids = lights, responsive, responsive.junctions.ids
        self._machine = StageMachine(responsive.sequences, len(self._ids))
        self._watched = set(range(len(self._ids)))
        ends = np.cumsum([0, *map(len, responsive.lane_groups)]).tolist()
        self._own = [*map(slice, ends, ends[1:])]
        self._services: list[dict[str, Array]] = [{} for _ in self._ids]
        for signal, sequence in responsive.sequences.items():
            self._learn(signal, [step.state for step in sequence.steps])
        self._service = np.zeros(ends[-1])

    @property
    def driven(self) -> set[str]:
        return {id_ for signal, id_ in enumerate(self._ids) if signal not in self._watched}

    def look(self, second: int) -> Lights:
        """`second` counts from the start of control."""
        machine = self._machine
        for signal in sorted(self._watched):
            state = self._lights.getRedYellowGreenState(self._ids[signal])
            self._note(signal, state)
            if signal in self._responsive.signals:
                self._try_to_take_over(signal, state, second)
        shown_s = (second - machine.began_s) * machine.in_stage
        may_end = machine.in_stage & (machine.may_end_s <= second)
        return Lights(machine.stage.copy(), shown_s, may_end, self._service.copy())

    def show(self, second: int, wishes: Wishes) -> None:
        for signal, state in self._machine.step(second, *wishes).items():
            self._lights.setRedYellowGreenState(self._ids[signal], state)
            self._note(signal, state)

    def _try_to_take_over(self, number: int, state: str, second: int) -> None:
        signal, lights = self._responsive.signals[number], self._lights
        is_nema = signal.program.type == "NEMA"  # whose phases are not those of its sequence
        phase = lights.getPhase(signal.id)
        for index, stage in enumerate(signal.stages):
            is_alike = signal.program.phases[stage.phases[0]].state == state
            if is_alike and (is_nema or phase in stage.phases):
                shown_s = 0 if is_nema else lights.getSpentDuration(signal.id)
                self._machine.take_over(number, index, max(shown_s, second > 0), second)
                lights.setRedYellowGreenState(signal.id, state)
                self._watched.remove(number)
                return

    def _note(self, signal: int, state: str) -> None:
        if state not in self._services[signal]:
            self._learn(signal, [state])
        self._service[self._own[signal]] = self._services[signal][state]

    def _learn(self, signal: int, states: list[str]) -> None:
        service = service_of(self._responsive.lane_groups[signal], states)
        self._services[signal].update(zip(states, service, strict=True))
