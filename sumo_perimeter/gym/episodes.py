"""What the environments share: a scenario, and a new day of it for each episode."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.base import Controller
from sumo_perimeter.files.cache import held
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario, SumoFiles
from sumo_perimeter.simulation.episode import MacroEpisode, SumoEpisode
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.from_python import python_settings
from sumo_perimeter.simulation.parts.setup import ORACLE
from sumo_perimeter.simulation.settings import sensing
from sumo_perimeter.workflows.pilot import ready_quietly

FIRST_DRAWN_SEED = 1000  # above those of results, calibrations and pilot studies

Episode = SumoEpisode | MacroEpisode


class EpisodicEnv(gymnasium.Env[Any, Any]):
    def __init__(
        self,
        controller: str | Path | type[Controller],
        scenario: str | Path,
        penetration: float | str | None,
        *,
        settings: Mapping[str, Any] | None = None,
        signals: str | None = None,
        detectors: str | Path | None = None,
        reports: str | None = None,
        render_mode: None = None,
        **fields: Any,
    ) -> None:
        self._overrides = {**sensing(signals, detectors, reports), **(settings or {})}
        # A SUMO of its own gets huge pages, which save more than an episode's few questions cost.
        self._fields = {"scenario": str(scenario), "penetration": penetration, "backend": "traci"}
        self._fields |= fields
        resolved, parts = python_settings(controller, None, self._overrides, **self._fields)
        if resolved.estimation.estimator == ORACLE:
            raise InputError("An agent never sees the truth. Use a penetration of 1 instead.")
        self._setup = ready_quietly(resolved, **parts)
        self._holds = ExitStack()
        self._scenario: Scenario | None = None
        self._hold_scenario()
        self.model = self._setup.model
        self._episode: Episode | None = None

    def _next_setup(self, seed: int | None) -> Setup:
        super().reset(seed=seed)
        self._end_episode()
        scenario = self._scenario or self._hold_scenario()
        seed = (
            int(self.np_random.integers(FIRST_DRAWN_SEED, 2**31)) if seed is None else seed % 2**31
        )
        settings = self._setup.settings.model_copy(update={"seed": seed})
        setup = replace(self._setup, settings=settings, scenario=scenario)
        if settings.plant == "macro":
            return setup
        configured = replace(scenario, signal_config=setup.signal_config)
        return replace(setup, case=prepare(configured, seed, settings.day))

    @staticmethod
    def _ends(episode: Episode, time_s: float) -> tuple[bool, bool]:
        """Terminated, and truncated."""
        out_of_time = episode.finished and time_s >= episode.end_s
        terminated = episode.finished and not out_of_time
        return terminated, out_of_time or (episode.gridlocked and not terminated)

    @staticmethod
    def _info(episode: Episode, time_s: float) -> dict[str, Any]:
        return {"time_s": time_s, "total_time_h": episode.spent_h, "gridlock": episode.gridlocked}

    def close(self) -> None:
        self._end_episode()
        self._holds.close()
        self._scenario = None

    def _hold_scenario(self) -> Scenario:
        """The cache keeps the copies of its files for as long as the environment is open."""
        scenario = self._setup.scenario
        if isinstance(scenario.source, SumoFiles) and not scenario.source.folder.is_dir():
            scenario = self._setup.settings.load_scenario()
        if isinstance(scenario.source, SumoFiles):
            self._holds.enter_context(held([scenario.source.folder]))
        self._scenario = scenario
        return scenario

    def _end_episode(self) -> None:
        episode, self._episode = self._episode, None
        if episode:
            episode.close()
