"""Sets the limits within which SUMO's actuation ends a signal's greens."""

import math

import numpy as np

from sumo_perimeter.plants.sumo.gate import Gate
from sumo_perimeter.plants.sumo.timings import to_ms

_ACTUATED = 3  # TraCI's TRAFFICLIGHT_TYPE_ACTUATED


class BoundedGate(Gate):
    """A stage that is given less than its native green has its maxDur cut in proportion."""

    def try_change(self, now_ms: int) -> bool:
        signal, lights = self._signal, self._lights
        showing = lights.getPhase(signal.id)
        # SUMO forgets the age of the phase that shows, so that must be a fixed one at its end.
        ends_ms = self._step_of(to_ms(lights.getNextSwitch(signal.id)), now_ms)
        if ends_ms > now_ms or signal.program.phases[showing].min_s is not None:
            self.due_ms = max(ends_ms, now_ms + self._step_ms)
            return False
        shares = np.minimum(self._wanted_ms / self.splitter.native_ms, 1)
        phases = []
        for phase, share in zip(signal.program.phases, shares.tolist(), strict=True):
            least_s = most_s = phase.duration_s
            if phase.min_s is not None:
                least_s, most_s = phase.min_s, max(round(phase.max_s * share), phase.min_s)
            phases.append(lights.Phase(phase.duration_s, phase.state, least_s, most_s, phase.next))
        lights.setProgramLogic(
            signal.id, lights.Logic(signal.program.id, _ACTUATED, showing, phases)
        )
        self.running_ms, self.due_ms = self._wanted_ms, math.inf
        return True
