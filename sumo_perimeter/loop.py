"""The closed loop.

plant --reports--> estimator --belief--> controller --green ratios--> plant
  '--truth--> recorder
"""

from collections.abc import Callable
from typing import TypeVar

from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.estimation.belief import Belief
from sumo_perimeter.plants.base import Plant, Truth

Seen = TypeVar("Seen")


def run_loop(
    plant: Plant[Seen],
    estimate: Callable[[Seen], Belief],
    supervisor: Supervisor,
    record: Callable[[Truth, Belief, Decision], None],
) -> None:
    """Decide once an interval until the plant finishes. Its last state is recorded too."""
    while True:
        belief = estimate(plant.observe())
        decision = supervisor.decide(belief)
        record(plant.truth(), belief, decision)
        if plant.finished:
            return
        plant.advance(decision.green)
