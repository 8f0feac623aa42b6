"""Perimeter control as a Gymnasium environment. One step is one control interval."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.supervisor import Supervisor
from sumo_perimeter.gym.agent import (
    LARGEST_OBSERVED,
    Agent,
    MeteringAgent,
    PlanningAgent,
    observed,
    observed_size,
)
from sumo_perimeter.gym.episodes import Episode, EpisodicEnv
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.simulation.episode import MacroEpisode, SumoEpisode
from sumo_perimeter.simulation.parts.from_python import python_settings
from sumo_perimeter.workflows.pilot import ready_quietly

HORIZON = 20  # of the belief's forecasts, so that any built-in controller can act on it
AGENTS: dict[str, type[Agent]] = {"rate": MeteringAgent, "greens": Agent, "plan": PlanningAgent}


class PerimeterEnv(EpisodicEnv):
    """`action` is "rate", "greens" or "plan". The rest is as for `sumo_perimeter.run`."""

    def __init__(
        self,
        scenario: str | Path = "grid",
        penetration: float | str | None = None,
        *,
        action: str = "rate",
        **fields: Any,
    ) -> None:
        if action not in AGENTS:
            raise InputError(f"action '{action}': choose {' or '.join(AGENTS)}.")
        self._agent_class = AGENTS[action]
        super().__init__(self._agent_class, scenario, penetration, **fields)
        actions = self._agent_class.action_size(self.model)
        self.action_space = Box(0, 1, (actions,), np.float64)
        self.observation_space = Box(0, LARGEST_OBSERVED, (observed_size(self.model),), np.float64)
        if fields.get("signals") == "all" and not self._agent_class.drives_all_signals:
            raise InputError(
                "With signals='all' there are no cycles to split. Choose action='rate' or 'plan', "
                "or the environment Signals-v0."
            )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """`seed` gives the traffic and the sample of a run with that seed."""
        setup, self._agent = self._next_setup(seed), self._agent_class(self.model)
        if setup.settings.plant == "macro":
            self._episode = MacroEpisode(setup, HORIZON)
        else:
            self._episode = SumoEpisode(setup, HORIZON, self._agent)
        self._supervisor = Supervisor(self._agent)
        return self._look(self._episode, self.model.layout.native_green)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """The reward is minus the vehicle-hours of the interval."""
        if (episode := self._episode) is None or episode.finished or episode.gridlocked:
            raise gymnasium.error.ResetNeeded("Call `reset` to start an episode.")
        wanted = np.asarray(action, dtype=float)
        if wanted.shape != self.action_space.shape or not np.isfinite(wanted).all():
            raise InputError(f"An action is finite numbers in the shape {self.action_space.shape}.")
        self._agent.action, before_h = wanted.clip(0, 1), episode.spent_h
        plan = self._supervisor.decide(self.belief).plan
        episode.advance(plan)
        observation, info = self._look(episode, plan.green)
        ends = self._ends(episode, self.belief.time_s)
        return observation, before_h - episode.spent_h, *ends, info

    def policy(self, controller: str | Path = "mpc", seed: int = 1) -> Callable[[Belief], Array]:
        """A controller as `run` would use it, for one episode: from `belief` to the greens.

        Where the action is a "plan", the shares shown follow them.
        """
        resolved, parts = python_settings(
            controller, None, self._overrides, **self._fields, seed=seed
        )
        setup = ready_quietly(resolved, **parts)
        if setup.signal_config != self._setup.signal_config:
            raise InputError(
                f"{controller} uses these signals and detectors in a way of its own. Use `run`."
            )
        supervisor = Supervisor(setup.controller())

        def act(belief: Belief) -> Array:
            plan, holds = supervisor.decide(belief).plan, self._agent_class is PlanningAgent
            return np.concatenate([plan.green, plan.shown]) if holds else plan.green

        return act

    def _look(self, episode: Episode, green: Array) -> tuple[Array, dict[str, Any]]:
        self.belief = belief = episode.believe()
        begin_s = self._setup.case.begin_s
        elapsed_share = (belief.time_s - begin_s) / (episode.end_s - begin_s)
        info = self._info(episode, belief.time_s)
        arrivals_vph = episode.known_arrivals_vph(belief)
        return observed(self.model, belief, arrivals_vph, green, elapsed_share), info
