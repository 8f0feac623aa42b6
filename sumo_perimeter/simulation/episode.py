"""A run that its caller steps one control interval at a time. It writes no folder."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.plants.sumo.accounting.step_counters import StepCounters
from sumo_perimeter.plants.sumo.bridge import Bridge, bridge_options
from sumo_perimeter.plants.sumo.session import Session, libsumo_is_busy
from sumo_perimeter.plants.sumo.stepper import Stepper
from sumo_perimeter.scenario.sumo.arguments import asked_options, sumo_arguments
from sumo_perimeter.simulation.assembly import Setup
from sumo_perimeter.simulation.in_macro import macro_plant


class MacroEpisode:
    def __init__(self, setup: Setup, horizon: int) -> None:
        self._plant = macro_plant(setup, horizon)
        self.end_s = self._plant.case.end_s

    @property
    def spent_h(self) -> float:
        return self._plant.totals.total_time_h

    @property
    def finished(self) -> bool:
        return self._plant.finished

    def believe(self) -> Belief:
        return self._plant.observe()

    def advance(self, green: Array) -> None:
        self._plant.advance(green)

    def close(self) -> None:
        """There is nothing to free."""


class SumoEpisode:
    """`spent_h` counts every vehicle on the map or waiting to enter it."""

    def __init__(self, setup: Setup, horizon: int) -> None:
        settings, options = setup.settings, setup.settings.sumo_options
        forced = settings.forced_options | bridge_options(asked_options(setup.case, options))
        with ExitStack() as stack:
            folder = Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix="sumo-perimeter-"))
            )
            arguments = sumo_arguments(setup.case, folder, (), options, forced, user_outputs=False)
            backend = "traci" if libsumo_is_busy() else settings.backend
            session = stack.enter_context(
                Session(arguments, folder / "sumo.log", backend, settings.gui)
            )
            bridge = Bridge(session.sumo, setup.perimeter, setup.sample, not session.in_process)
            self._plant = Stepper(session, bridge, StepCounters(session))
            self._estimator, self.end_s = setup.estimator(horizon), self._plant.end_s
            self.close = stack.pop_all().close

    @property
    def spent_h(self) -> float:
        return self._plant.counters.spent_h

    @property
    def finished(self) -> bool:
        return self._plant.complete

    def believe(self) -> Belief:
        return self._estimator.estimate(self._plant.bridge.observe())

    def advance(self, green: Array) -> None:
        self._plant.advance(green)
