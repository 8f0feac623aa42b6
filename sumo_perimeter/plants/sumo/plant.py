"""SUMO as the plant of the loop."""

import math

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.reports import Received
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.bridge import Bridge, Sample
from sumo_perimeter.plants.sumo.gridlock import GridlockSettings, GridlockWatch
from sumo_perimeter.plants.sumo.ledger import TICK_S, Ledger
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.plants.sumo.witness import Witness


class SumoPlant:
    """It runs to SUMO's end time, to the last arrival, or to a gridlock."""

    def __init__(
        self,
        session: Session,
        perimeter: Perimeter,
        sample: Sample,
        gridlock: GridlockSettings,
        ledger: Ledger | None = None,
    ) -> None:
        self._session, self._simulation = session, session.sumo.simulation
        end_s = self._simulation.getEndTime()
        self.end_s = end_s if end_s >= 0 else math.inf
        self.bridge = Bridge(session.sumo, perimeter, sample)
        self.gridlock = GridlockWatch(gridlock)
        self._stops_at_gridlock = gridlock.stop
        self._witness = Witness(session.sumo, perimeter)
        self.ledger = ledger or Ledger(session)
        self.complete = False
        self._look()

    @property
    def finished(self) -> bool:
        return self.complete or (self._stops_at_gridlock and self.gridlock.since_s is not None)

    def observe(self) -> Received:
        return self.bridge.observe()

    def truth(self) -> Truth:
        return self._truth

    def advance(self, green: Array) -> None:
        self.bridge.command(green)
        interval_ended = False
        while not (interval_ended or self.complete):
            departed, arrived = self.ledger.step_to(min(self.bridge.due_s, self.end_s))
            self._witness.notice(departed, arrived)
            interval_ended = self.bridge.after_step(departed, arrived)
            self.complete = self.bridge.time_s > self.end_s - TICK_S
            self.complete |= self.end_s == math.inf and self._session.has_emptied
        self.complete |= self._session.has_emptied
        self._look()

    def _look(self) -> None:
        self._truth = self._witness.truth(
            self.bridge.time_s, self.bridge.signals.served_s, self.complete
        )
        self.gridlock.watch(self._truth)
