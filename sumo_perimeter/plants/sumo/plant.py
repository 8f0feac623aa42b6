"""SUMO as the plant of the loop."""

from collections.abc import Sequence
from dataclasses import replace

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.plan import Plan
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.accounting.gate_waits import GateWaits
from sumo_perimeter.plants.sumo.accounting.ground_truth import GroundTruth
from sumo_perimeter.plants.sumo.accounting.step_counters import StepCounters
from sumo_perimeter.plants.sumo.bridge import Bridge, Sample
from sumo_perimeter.plants.sumo.course import Ending
from sumo_perimeter.plants.sumo.each_second import Answering
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.plants.sumo.stepper import Stepper


class SumoPlant(Stepper):
    """It also knows the truth."""

    def __init__(
        self,
        session: Session,
        perimeter: Perimeter,
        sample: Sample,
        ending: Ending | None = None,
        counters: StepCounters | None = None,
        answering: Answering | None = None,
    ) -> None:
        bridge = Bridge(session.sumo, perimeter, sample, not session.in_process, answering)
        super().__init__(session, bridge, counters or StepCounters(session), ending)
        self.gate_waits = GateWaits(session.sumo, perimeter.streets)
        self._ground_truth = GroundTruth(session.sumo, perimeter)
        self._look()

    def truth(self) -> Truth:
        return replace(self._truth, green_s=self.bridge.green_s)

    def notice(self, departed: Sequence[str], arrived: Sequence[str]) -> None:
        self._ground_truth.notice(departed, arrived)
        self.gate_waits.notice(self.counters.time_s, arrived)

    def advance(self, plan: Plan | Array) -> None:
        super().advance(plan)
        self._look()

    def _look(self) -> None:
        bridge = self.bridge
        self._truth = self._ground_truth.truth(
            bridge.time_s, bridge.signals.served_s, self.complete
        )
