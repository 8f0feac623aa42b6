"""Sets the limits within which SUMO's actuation ends a signal's greens."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from sumo_perimeter.network.lane_groups import LaneGroup
from sumo_perimeter.plants.sumo.signals.gate import Gate
from sumo_perimeter.signals.cyclic.splitter import to_ms
from sumo_perimeter.signals.files.stand_ins import ACTUATED_PROGRAM
from sumo_perimeter.signals.programs import Phase, Program

_ACTUATED = 3  # TraCI's TRAFFICLIGHT_TYPE_ACTUATED


class BoundedGate(Gate):
    """More than its native green adds to a phase's minDur. Less cuts its maxDur.

    A cut alone would not meter: the other greens would end early, and give it its turn sooner.
    The deeper the cut, the less the maxDur exceeds the green that was asked for.
    """

    blind: Collection[int] = ()  # phases that run just the green that was asked for
    _has_old_limits = False  # those from before it was taken over for a hold

    @property
    def _wants_actuation(self) -> bool:
        return not self._holds

    @property
    def _is_settled(self) -> bool:
        return super()._is_settled and not self._has_old_limits

    def try_change(self, now_ms: int) -> bool:
        if self.actuating and not self._holds:
            return self._set_limits(now_ms)
        has_changed = super().try_change(now_ms)
        self._has_old_limits = has_changed and self.actuating
        if self._has_old_limits:
            self.due_ms = now_ms + self._step_ms
        return has_changed

    def _set_limits(self, now_ms: int) -> bool:
        signal, lights = self._signal, self._lights
        showing = lights.getPhase(signal.id)
        # SUMO forgets the age of the phase that shows, so that must be a fixed one at its end.
        ends_ms = self._step_of(to_ms(lights.getNextSwitch(signal.id)), now_ms)
        is_fixed = not signal.program.phases[showing].stretches
        if ends_ms > now_ms or not (is_fixed and signal.program.can_change_after(showing)):
            self.due_ms = max(ends_ms, now_ms + self._step_ms)
            return False
        write_limits(
            lights, signal.id, signal.program, (self._wanted_ms / 1000).tolist(), self.blind
        )
        self.running_ms, self.due_ms, self._has_old_limits = self._wanted_ms, math.inf, False
        return True


def blind_phases(
    program: Program, lane_groups: list[LaneGroup], lanes: Collection[str]
) -> set[int]:
    """Those that a dead loop on one of these lanes would have ended. They fall back on fixed time.

    Actuation that the network brought has detectors of its own.
    """
    links = {
        link.index
        for lane_group in lane_groups
        for link in lane_group.links
        if link.lane.id in lanes
    }
    phases = enumerate(program.phases) if program.id == ACTUATED_PROGRAM else ()
    return {index for index, phase in phases if phase.stretches and phase.greens & links}


def write_limits(
    lights: Any, signal: str, program: Program, wanted_s: Sequence[float], blind: Collection[int]
) -> None:
    phases = []
    for index, (phase, seconds) in enumerate(zip(program.phases, wanted_s, strict=True)):
        limits_s = (seconds, seconds) if index in blind else _limits_s(phase, seconds)
        phases.append(
            lights.Phase(phase.duration_s, phase.state, *limits_s, phase.next, phase.name)
        )
    showing = lights.getPhase(signal)
    lights.setProgramLogic(signal, lights.Logic(program.id, _ACTUATED, showing, phases))


def _limits_s(phase: Phase, wanted_s: float) -> tuple[float, float]:
    if phase.min_s is None:
        return phase.duration_s, phase.duration_s
    if wanted_s >= phase.duration_s or phase.duration_s <= phase.min_s:
        return min(phase.min_s + max(wanted_s - phase.duration_s, 0), phase.max_s), phase.max_s
    kept = max(wanted_s - phase.min_s, 0) / (phase.duration_s - phase.min_s)
    leeway_s = (phase.max_s - phase.duration_s) * kept**2
    return phase.min_s, min(max(round(wanted_s + leeway_s), phase.min_s), phase.max_s)
