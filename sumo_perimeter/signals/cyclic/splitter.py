"""Decides how long a gate's phases may last, in SUMO's own unit of whole milliseconds."""

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.signals.stages import Signal


def to_ms(seconds: float) -> int:
    return round(seconds * 1000)


class Splitter:
    """Turns one gate's green times into phase durations.

    Time moves between stages in whole steps only. So the cycle keeps its length, and an intergreen
    that is no multiple of the step falls on the steps just as it does in the native program.
    """

    def __init__(self, signal: Signal, step_ms: int) -> None:
        self.native_ms = np.array([to_ms(phase.duration_s) for phase in signal.program.phases])
        self._step_ms = step_ms
        self._stages = [list(stage.phases) for stage in signal.stages]
        self.stage_phases = [phase for phases in self._stages for phase in phases]
        self._of_stage = np.array([np.isin(range(len(self.native_ms)), k) for k in self._stages])
        self._slack = np.zeros_like(self.native_ms)  # steps that each phase can give up
        for stage in signal.stages:
            for phase, min_s in zip(stage.phases, stage.phase_min_s, strict=True):
                min_steps = -(-to_ms(min_s) // step_ms)
                self._slack[phase] = max(self.native_ms[phase] // step_ms - min_steps, 0)
        self.shortest_ms = self.native_ms - self._slack * step_ms
        longest_ms = np.array([1000 * phase.max_s for phase in signal.program.phases])
        # Steps that each phase can take beyond its shortest.
        self._room = np.maximum(
            (longest_ms.clip(max=1e9) - self.shortest_ms) // step_ms, self._slack
        )
        self._room_by_stage = self.by_stage(self._room)
        self._shortest_by_stage_ms = self.by_stage(self.shortest_ms)

    def by_stage(self, by_phase: IntArray | Array) -> Array:
        return (self._of_stage @ by_phase).astype(float)

    def durations_ms(self, green_s: Array) -> IntArray:
        """Shapes: (the gate's stage,) to (phase of its program,)."""
        wanted_ms = np.maximum(green_s * 1000 - self._shortest_by_stage_ms, 0)
        durations_ms = self.shortest_ms.copy()
        shares = _apportion(int(self._slack.sum()), wanted_ms, self._room_by_stage)
        for phases, steps in zip(self._stages, shares.tolist(), strict=True):
            if len(phases) == 1:
                durations_ms[phases[0]] += steps * self._step_ms
            else:
                by_phase = _apportion(steps, self._slack[phases], self._room[phases])
                durations_ms[phases] += by_phase * self._step_ms
        return durations_ms

    def towards(self, running_ms: IntArray, wanted_ms: IntArray, largest_ms: float) -> IntArray:
        """`wanted_ms`, with time given back until no stage changes by more than `largest_ms`."""
        before_ms, stage_ms = self.by_stage(running_ms), self.by_stage(wanted_ms)
        if np.abs(stage_ms - before_ms).max() <= largest_ms:
            return wanted_ms
        while np.abs(change_ms := stage_ms - before_ms).max() > max(largest_ms, self._step_ms):
            stage_ms[change_ms.argmax()] -= self._step_ms
            stage_ms[change_ms.argmin()] += self._step_ms
        return self.durations_ms(stage_ms / 1000)


def _apportion(total: int, weights: Array | IntArray, most: Array) -> IntArray:
    """Whole numbers up to `most` that add up to `total`, by the largest remainder."""
    if not weights.any():
        weights = np.ones(len(weights))
    exact = total * weights / weights.sum()
    whole = exact.astype(np.intp)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    if (full := whole > most).any():
        whole[full] = most[full]
        whole[~full] = _apportion(total - whole[full].sum(), weights[~full], most[~full])
    return whole
