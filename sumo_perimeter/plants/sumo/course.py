"""A simulation's way to its end, whoever runs its signals."""

import math
from typing import NamedTuple

from sumo_perimeter.plants.sumo.accounting.jams import HOPELESS_SHARE, GridlockSettings, JamWatch
from sumo_perimeter.plants.sumo.accounting.step_counters import TICK_S, StepCounters
from sumo_perimeter.plants.sumo.session import Session


class Limit(NamedTuple):
    """When a run is stopped early."""

    total_h: float = math.inf
    locked_share: float = math.inf  # of the vehicles on the map, in a gridlock


NO_LIMIT = Limit()


class Ending(NamedTuple):
    gridlock: GridlockSettings = GridlockSettings()
    until_clear: bool = False
    limit: Limit = NO_LIMIT


class Course:
    """The demand ends at `end_s`, and the simulation at `last_s` or once the streets are empty."""

    def __init__(self, session: Session, counters: StepCounters, ending: Ending) -> None:
        self._session, self.counters, self._ending = session, counters, ending
        end_s = session.sumo.simulation.getEndTime()
        self.end_s = end_s if end_s >= 0 else math.inf
        self.last_s = self.end_s + ending.until_clear * ending.gridlock.clear_within_s
        self.jams = JamWatch(session.sumo, ending.gridlock)
        self.jams.look(counters.time_s, 0, 0)
        self.complete = False
        self._is_clearing = False  # past `end_s`

    @property
    def finished(self) -> bool:
        return self.complete or self.stopped_at_gridlock or self._is_over_the_limit

    @property
    def stopped_at_gridlock(self) -> bool:
        stop = self._ending.gridlock.stop
        is_hopeless = self.jams.locked_share >= HOPELESS_SHARE
        return is_hopeless and (self.end_s == math.inf if stop is None else stop)

    def step_to(self, time_s: float) -> tuple[list[str], list[str]]:
        """The vehicles that have departed, and arrived. It may stop short, at its end."""
        counters, departed, arrived = self.counters, list[str](), list[str]()
        while True:
            bound_s = self.last_s if self._is_clearing else self.end_s
            new = counters.step_to(min(time_s, bound_s, self.jams.due_s))
            departed += new[0]
            arrived += new[1]
            if self._has_reached(self.jams.due_s):
                self.jams.look(counters.time_s, counters.teleports, counters.waiting_to_enter)
            if self._has_reached(self.last_s):
                self.complete = True
            elif self._has_reached(self.end_s) and not self._is_clearing:
                counters.end_demand()
                self._is_clearing = True
            elif self.end_s == math.inf:
                self.complete = self._session.has_emptied
            if self.complete or self._has_reached(time_s):
                return departed, arrived

    def end_if_clear(self) -> None:
        """SUMO goes on expecting a flow that has been stopped. A person may yet start a car."""
        is_served = self._is_clearing and not (self.counters.under_way or self._session.has_persons)
        self.complete |= is_served or self._session.has_emptied

    def run_out(self) -> None:
        """With nobody at the signals."""
        while not self.finished:
            self.step_to(self.jams.due_s)
            self.end_if_clear()

    @property
    def _is_over_the_limit(self) -> bool:
        limit = self._ending.limit
        return self.counters.spent_h > limit.total_h or self.jams.locked_share >= limit.locked_share

    def _has_reached(self, time_s: float) -> bool:
        return self.counters.time_s > time_s - TICK_S
