"""A run that its caller steps one control interval at a time. It writes no folder."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.supervisor import Supervisor
from sumo_perimeter.files.cache import held
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.plan import Plan
from sumo_perimeter.plants.sumo.accounting.step_counters import StepCounters
from sumo_perimeter.plants.sumo.bridge import Bridge, bridge_options
from sumo_perimeter.plants.sumo.course import Ending
from sumo_perimeter.plants.sumo.session import Session, libsumo_is_busy
from sumo_perimeter.plants.sumo.stepper import Stepper
from sumo_perimeter.scenario.sumo.arguments import asked_options, sumo_arguments
from sumo_perimeter.simulation.in_macro import macro_plant
from sumo_perimeter.simulation.parts.assembly import Setup


class MacroEpisode:
    def __init__(self, setup: Setup, horizon: int) -> None:
        self._plant = macro_plant(setup, horizon)
        self.end_s = self._plant.case.end_s
        self._stops_at_gridlock = setup.settings.gridlock.stop is not False
        self._past_vph = self._next_vph = np.zeros(len(setup.model.layout.lane_group_ids))

    @property
    def spent_h(self) -> float:
        return self._plant.totals.total_time_h

    @property
    def finished(self) -> bool:
        return self._plant.finished

    @property
    def gridlocked(self) -> bool:
        return self._stops_at_gridlock and self._plant.gridlocked

    def believe(self) -> Belief:
        belief = self._plant.observe()
        self._next_vph = belief.arrivals_vph.mean[0]
        return belief

    def known_arrivals_vph(self, belief: Belief) -> Array:
        """Those of the last interval: this plant's forecast is the true future, with noise."""
        return self._past_vph

    def advance(self, plan: Plan) -> None:
        self._plant.advance(plan)
        self._past_vph = self._next_vph

    def close(self) -> None:
        """There is nothing to free."""


class SumoEpisode:
    """`spent_h` counts every vehicle on the map or waiting to enter it."""

    def __init__(self, setup: Setup, horizon: int, controller: Controller) -> None:
        answering = setup.answering(controller)
        self.responder = answering.responder if answering else None
        self._is_due = True  # a decision
        settings, options = setup.settings, setup.settings.sumo_options
        forced = settings.forced_options | bridge_options(asked_options(setup.case, options))
        case = setup.case
        with ExitStack() as stack:
            files = case.config_file, case.net_file, *case.route_files, *case.additional_files
            stack.enter_context(held(files))  # SUMO reads its routes as it goes
            folder = Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix="sumo-perimeter-"))
            )
            arguments = sumo_arguments(setup.case, folder, (), options, forced, user_outputs=False)
            backend = "traci" if libsumo_is_busy() else settings.backend
            session = stack.enter_context(
                Session(arguments, folder / "sumo.log", backend, settings.gui)
            )
            bridge = Bridge(
                session.sumo, setup.perimeter, setup.sample, not session.in_process, answering
            )
            stop = {"stop": settings.gridlock.stop is not False}  # it has no more to teach
            ending = Ending(settings.gridlock.model_copy(update=stop), settings.until_clear)
            self._plant = Stepper(session, bridge, StepCounters(session), ending)
            self._estimator, self.end_s = setup.estimator(horizon), self._plant.last_s
            self.close = stack.pop_all().close

    @property
    def spent_h(self) -> float:
        return self._plant.counters.spent_h

    @property
    def finished(self) -> bool:
        return self._plant.complete

    @property
    def gridlocked(self) -> bool:
        return self._plant.stopped_at_gridlock

    @property
    def time_s(self) -> float:
        return self._plant.counters.time_s

    def believe(self) -> Belief:
        belief = self._estimator.estimate(self._plant.observe())
        if self.responder:
            self.responder.believe(belief)
        return belief

    def known_arrivals_vph(self, belief: Belief) -> Array:
        """The estimator's forecast, which rests on reports and history alone."""
        return belief.arrivals_vph.mean[0]

    def advance(self, plan: Plan) -> None:
        self._plant.advance(plan)

    def run_for(self, seconds: float, supervisor: Supervisor) -> None:
        """In place of `advance`: the supervisor decides whenever a control interval ends."""
        plant, until_s = self._plant, self.time_s + seconds
        while self._is_due or plant.run_on(until_s):
            self._is_due = False
            plant.bridge.command(supervisor.decide(self.believe()).plan)
