"""Shows a gate's holds in SUMO, as a program of their own.

SUMO keeps a signal's other programs running unseen, so the gate's cycle goes on underneath.
"""

import math
from collections.abc import Sequence
from typing import Any

from sumo_perimeter.model.layout import Layout
from sumo_perimeter.plants.sumo.signals.gate import STATIC
from sumo_perimeter.signals.cyclic.holding import Cycle, Holding, Spell, phases_around
from sumo_perimeter.signals.cyclic.late_starts import HeldLinks
from sumo_perimeter.signals.cyclic.splitter import to_ms

HELD_PROGRAM = "sumo-perimeter-held"


class HeldLights:
    """SUMO runs a whole interval's holds by itself, and the plain cycle if no more are written."""

    def __init__(
        self, lights: Any, signal: str, links: HeldLinks, layout: Layout, step_ms: int
    ) -> None:
        self._lights, self._signal, self._links, self._step_ms = lights, signal, links, step_ms
        self._longest_red_s, self._interval_ms = layout.longest_red_s, to_ms(layout.interval_s)
        self._lane_groups = frozenset[int]().union(*links.values())
        self._holding: Holding | None = None
        self._shown: Sequence[float] = ()
        self._spells: list[Spell] = []  # of the last interval and the next
        self._underneath = ""  # the program that the holds cover, while they do
        self._showing, self._looked_ms = "", -math.inf
        self.is_wanted = False
        self.due_ms = math.inf

    @property
    def is_on(self) -> bool:
        return self._holding is not None

    def want(self, shown: Sequence[float], now_ms: int) -> None:
        """`shown` is by lane group of the whole layout."""
        self._shown = shown
        self.is_wanted = any(shown[lane_group] < 1 for lane_group in self._lane_groups)
        self.due_ms = now_ms if self.is_wanted or self.is_on else math.inf

    def uncover(self, now_ms: int) -> None:
        """Lets the gate read and retime its own program. Call `write` before the next step."""
        if self._underneath:
            self._look(now_ms)
            self._lights.setProgram(self._signal, self._underneath)
            self._underneath = ""
        if self.is_wanted or self.is_on:
            self.due_ms = now_ms

    def write(self, cycle: Cycle | None, now_ms: int) -> None:
        """`cycle` is None while the signal times itself."""
        self.due_ms = math.inf
        if cycle is None or (holding := self._holding or self._start(cycle, now_ms)) is None:
            return
        self._look(now_ms)
        until_ms = now_ms + (self._interval_ms // self._step_ms + 2) * self._step_ms
        held, unheld = holding.plan(cycle, self._shown, self._showing, now_ms, until_ms)
        past = (k for k in self._spells if now_ms - 2 * self._interval_ms < k.end_ms)
        self._spells = [
            k._replace(end_ms=min(k.end_ms, now_ms)) for k in past if k.start_ms < now_ms
        ]
        self._holding = holding if self.is_wanted or not holding.is_over else None
        if self._holding is None:
            self.uncover(now_ms)
            return
        self._show(held, unheld)
        self._spells += held + unheld
        self.due_ms = until_ms

    def shown_between(self, from_ms: int, to_ms: int) -> list[tuple[str, float]]:
        """Each state with its seconds, for as much of this time as the holds were on."""
        return [
            (state, (min(end_ms, to_ms) - max(start_ms, from_ms)) / 1000)
            for start_ms, end_ms, state in self._spells
            if start_ms < to_ms and end_ms > from_ms
        ]

    def _start(self, cycle: Cycle, now_ms: int) -> Holding | None:
        # The phase that a saved state or a day plan's switch left may outlast its duration.
        if self._lights.getPhase(self._signal) not in phases_around(cycle, now_ms, self._step_ms):
            self.due_ms = now_ms + self._step_ms
            return None
        return Holding(cycle.signal, self._links, self._longest_red_s, self._step_ms)

    def _look(self, now_ms: int) -> None:
        """Notes the state of the step that has just ended, before anything is written over it."""
        if self._looked_ms < now_ms:
            self._showing = self._lights.getRedYellowGreenState(self._signal)
            self._looked_ms = now_ms

    def _show(self, held: list[Spell], unheld: list[Spell]) -> None:
        lights, signal, phases = self._lights, self._signal, []
        for spell in (spells := held + unheld):
            seconds = (spell.end_ms - spell.start_ms) / 1000
            after = (len(held),) if spell is spells[-1] else ()
            phases.append(lights.Phase(seconds, spell.state, seconds, seconds, after))
        self._underneath = self._underneath or lights.getProgram(signal)
        lights.setProgramLogic(signal, lights.Logic(HELD_PROGRAM, STATIC, 0, phases))
        lights.setProgram(signal, HELD_PROGRAM)
        lights.setPhase(signal, 0)
