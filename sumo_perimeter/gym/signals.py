"""The choice of stages as a Gymnasium environment, under a controller's gating."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.supervisor import Supervisor
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.gym.episodes import EpisodicEnv
from sumo_perimeter.model.junctions import Approaches, Junctions
from sumo_perimeter.simulation.episode import SumoEpisode


class SignalsEnv(EpisodicEnv):
    """`signal` is one id, several, or None for all. The rest is as for `sumo_perimeter.run`."""

    def __init__(
        self,
        scenario: str | Path = "grid",
        penetration: float | str | None = None,
        *,
        signal: str | Sequence[str] | None = None,
        delta_time: int = 5,
        controller: str | Path = "mpc",
        **fields: Any,
    ) -> None:
        if not (isinstance(delta_time, int) and delta_time > 0):
            raise InputError(f"delta_time {delta_time!r}: give whole seconds, such as 5.")
        fields["signals"] = "all"
        super().__init__(controller, scenario, penetration, **fields)
        if (responsive := self._setup.responsive) is None:
            raise InputError("Choosing stages needs SUMO, and a controller such as mpc above it.")
        self.junctions, self._delta_s = responsive.junctions, delta_time
        self._signals = _numbers(self.junctions, signal)
        self.signal_ids = [self.junctions.ids[number] for number in self._signals]
        stages = self.junctions.stages[self._signals]
        self.action_space = (
            Discrete(stages[0]) if isinstance(signal, str) else MultiDiscrete(stages)
        )
        lane_groups = np.isin(self.junctions.signal, self._signals).sum()
        size = int(stages.sum() + len(stages) + 2 * lane_groups)
        self.observation_space = Box(0, 1, (size,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """`seed` gives the traffic and the sample of a run with that seed."""
        setup = self._next_setup(seed)
        controller, self._wanted = setup.controller(), np.full(len(self.junctions.ids), -1)
        controller.choose_stages = lambda *_: self._wanted  # type: ignore[method-assign]
        controller.stage_period_s = 1
        self._supervisor = Supervisor(controller)
        self._episode = episode = SumoEpisode(setup, controller.horizon, controller)
        episode.run_for(0, self._supervisor)
        return self._look(episode)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """The reward is minus the vehicle-hours of the step, on the whole map."""
        episode = self._episode
        if not isinstance(episode, SumoEpisode) or episode.finished or episode.gridlocked:
            raise gymnasium.error.ResetNeeded("Call `reset` to start an episode.")
        if not self.action_space.contains(action):
            raise InputError(f"The action {action!r:.60} is not in {self.action_space}.")
        self._wanted[self._signals], before_h = action, episode.spent_h
        episode.run_for(self._delta_s, self._supervisor)
        observation, info = self._look(episode)
        return observation, before_h - episode.spent_h, *self._ends(episode, info["time_s"]), info

    def _look(self, episode: SumoEpisode) -> tuple[Array, dict[str, Any]]:
        assert episode.responder is not None
        self.approaches = now = episode.responder.approaches
        parts = [_observed(self.junctions, now, number) for number in self._signals]
        return np.concatenate(parts).astype(np.float32), self._info(episode, episode.time_s)


def _numbers(junctions: Junctions, asked: str | Sequence[str] | None) -> list[int]:
    known = {id_: number for number, id_ in enumerate(junctions.ids) if junctions.stages[number]}
    ids = [asked] if isinstance(asked, str) else [*dict.fromkeys(asked or known)]
    for id_ in (id_ for id_ in ids if id_ not in known):
        raise InputError(
            f"signal '{id_}': no signal of that name can choose its stages."
            f"{nearest_hint(id_, known)} Choose from {', '.join([*known][:12])}."
        )
    return [known[id_] for id_ in ids]


def _observed(junctions: Junctions, now: Approaches, signal: int) -> Array:
    """In sumo-rl's order: the stage, whether it may end, the densities and the queues."""
    own = junctions.signal == signal
    queue_veh, storage_veh = now.queue_veh[own], now.storage_veh[own]
    parts = (
        np.arange(junctions.stages[signal]) == now.lights.stage[signal],
        [now.lights.may_end[signal]],
        (queue_veh + now.coming_veh[:, own].sum(axis=0)) / storage_veh,
        queue_veh / storage_veh,
    )
    return np.concatenate(parts).clip(0, 1)
