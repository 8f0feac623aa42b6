"""Runs SUMO one control interval at a time."""

import math
from collections.abc import Sequence

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.plan import Plan
from sumo_perimeter.model.reports import Received
from sumo_perimeter.plants.sumo.accounting.step_counters import StepCounters
from sumo_perimeter.plants.sumo.bridge import Bridge
from sumo_perimeter.plants.sumo.course import Course, Ending
from sumo_perimeter.plants.sumo.session import Session


class Stepper(Course):
    def __init__(
        self, session: Session, bridge: Bridge, counters: StepCounters, ending: Ending | None = None
    ) -> None:
        super().__init__(session, counters, ending or Ending())
        self.bridge = bridge

    def observe(self) -> Received:
        return self.bridge.observe()

    def notice(self, departed: Sequence[str], arrived: Sequence[str]) -> None:
        """For a subclass that follows the vehicles too."""

    def advance(self, plan: Plan | Array) -> None:
        self.bridge.command(plan)
        self.run_on()

    def run_on(self, until_s: float = math.inf) -> bool:
        """To that time, or to the end of the control interval. Returns whether that has ended."""
        interval_ended = False
        while not (interval_ended or self.complete or self._has_reached(until_s)):
            moved = self.step_to(min(self.bridge.due_s, until_s))
            self.notice(*moved)
            interval_ended = self.bridge.after_step(*moved)
        if interval_ended or self.complete:
            self.end_if_clear()
        return interval_ended
