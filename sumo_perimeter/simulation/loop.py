"""The closed loop.

plant --reports--> estimator --belief--> controller --plan--> plant
  '--truth--> recorder
"""

from collections.abc import Callable
from typing import Protocol, TypeVar

from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.plan import Plan

Seen = TypeVar("Seen")
Seen_co = TypeVar("Seen_co", covariant=True)


class Plant(Protocol[Seen_co]):
    @property
    def finished(self) -> bool: ...

    def observe(self) -> Seen_co:
        """What the estimator may know of the interval that just ended."""

    def advance(self, plan: Plan) -> None:
        """Run one control interval."""


def run_loop(
    plant: Plant[Seen],
    estimate: Callable[[Seen], Belief],
    supervisor: Supervisor,
    record: Callable[[Belief, Decision], None],
) -> None:
    """Decide once an interval until the plant finishes. Its last state is recorded too.

    Only `record` may ask the plant for the truth.
    """
    while True:
        belief = estimate(plant.observe())
        decision = supervisor.decide(belief)
        record(belief, decision)
        if plant.finished:
            return
        plant.advance(decision.plan)
