"""The loop, for a SUMO that somebody else is stepping."""

from typing import Any

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.supervisor import Supervisor
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.plants.sumo.bridge import Bridge
from sumo_perimeter.simulation.parts.assembly import Setup


class Attachment:
    """`belief`, `green` and `shown` are those of the latest decision."""

    belief: Belief
    green: Array  # (stage,) ratios
    shown: Array  # (group,)

    def __init__(self, sumo: Any, setup: Setup) -> None:
        self.model, self.controller = setup.model, setup.controller()
        self.solver_fallbacks = 0
        self._simulation = sumo.simulation
        self._estimator = setup.estimator(self.controller.horizon)
        self._supervisor = Supervisor(self.controller)
        self._answering = setup.answering(self.controller)
        self._bridge = Bridge(sumo, setup.perimeter, setup.sample, answering=self._answering)
        self._decide()

    def step(self) -> bool:
        """Call it after each `simulationStep()`. Returns whether it made a new decision."""
        simulation = self._simulation
        due = self._bridge.after_step(simulation.getDepartedIDList(), simulation.getArrivedIDList())
        if due:
            self._decide()
        return due

    def _decide(self) -> None:
        self.belief = self._estimator.estimate(self._bridge.observe())
        if self._answering:
            self._answering.responder.believe(self.belief)
        decision = self._supervisor.decide(self.belief)
        self.green, self.shown = decision.green, decision.plan.shown
        self.solver_fallbacks += decision.fallback
        self._bridge.command(decision.plan)
