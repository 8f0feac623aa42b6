"""What every estimator is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.calibration import Calibration, EntryCount
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.reports import LoopMap, Observation, Received
from sumo_perimeter.network.streets import Streets
from sumo_perimeter.tracking.census import Census
from sumo_perimeter.tracking.tracker import Tracker

if TYPE_CHECKING:
    from sumo_perimeter.estimation.gps_rounds import GpsRounds


@dataclass(frozen=True, eq=False)
class Knowledge:
    """All that an estimator is given before the run."""

    model: Model
    streets: Streets
    calibration: Calibration
    penetration: float | None  # None: the estimator is to find it
    horizon: int
    loops: LoopMap | None = None
    gps_map: Path | None = None  # the network's file, where the vehicles send only GPS points
    earlier_days: EntryCount | None = None  # of the same feed

    def gps_rounds(self) -> "GpsRounds | None":
        """A new matcher of the points, if the vehicles send such."""
        if not self.gps_map:
            return None
        # Most runs should not wait for the matcher's imports.
        from sumo_perimeter.estimation.gps_rounds import GpsRounds

        assert self.model.streets is not None
        return GpsRounds(self.gps_map, self.streets, self.model.streets, self.calibration)


class Estimator(ABC):
    """An estimator: subclass it, and write `update` and `believe`."""

    entry_count: EntryCount | None = None  # so far, where it has to find the penetration

    def __init__(self, knowledge: Knowledge) -> None:
        self.knowledge = knowledge
        self.census: Census | None = None  # of the latest round of reports
        self.unreported: Sequence[Observation] = ()  # the rounds since then: the signals alone
        self._tracker = Tracker(knowledge.streets, knowledge.model.layout)
        self._gps = knowledge.gps_rounds()

    def estimate(self, received: Received) -> Belief:
        for observation in self._gps.take(received.rounds) if self._gps else received.rounds:
            self.census = self._tracker.count(observation.reports)
            self.update(self.census, observation)
        self.unreported = [*(self._gps.gathered if self._gps else ()), *received.unreported]
        return self.believe(received.time_s)

    @abstractmethod
    def update(self, census: Census, observation: Observation) -> None:
        """Take in one round of reports, which `census` sums up."""

    @abstractmethod
    def believe(self, time_s: float) -> Belief:
        """The belief for the decision at `time_s`."""
