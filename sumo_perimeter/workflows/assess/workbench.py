"""Runs an assessment's options, and compares them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.experiments.comparison import MORE_DISCARDS, paired_percent
from sumo_perimeter.experiments.jobs import Job, prepare_kit
from sumo_perimeter.experiments.store import Runner, Say, open_store
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.case import Region
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.scenario.prepare import REGION_SEED, prepare
from sumo_perimeter.scenario.write import region_text
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.simulation.signal_config import TIMING_SETTINGS, other_timings
from sumo_perimeter.workflows.assess.record import NATIVE, Change, Option, Run
from sumo_perimeter.workflows.race import locks

# Every total is whole, and the assessment itself is the trial.
_SETTINGS = {"gridlock.stop": False, "output.report": False, "trial.enabled": False}
_FIGURES = {"scale", "seed", "total_time_h", "trips_unfinished", "trips_discarded", "teleports"}


@dataclass
class Workbench:
    folder: Path
    runner: Runner
    say: Say
    fields: dict[str, Any]  # of every run's settings
    overrides: dict[str, Any]
    own_region: str = ""  # the name of the scenario's, which needs no file and may be calibrated
    runs: list[Run] = field(default_factory=list)
    region_files: dict[str, Path] = field(default_factory=dict)

    def keep_region(self, name: str, regions: Sequence[Region]) -> Path:
        ending, text = region_text(regions)
        self.region_files[name] = self.folder / (name.replace(" ", "-") + ending)
        write_atomic(self.region_files[name], text)
        return self.region_files[name]

    def run(
        self, stage: str, options: Iterable[Option], scales: Sequence[float], seeds: Sequence[int]
    ) -> None:
        """Those that have not run yet."""
        done = {(run.option, run.scale, run.seed) for run in self.runs}
        for _, group in groupby(options, self._other_region):
            wanted = [
                each
                for each in product(group, scales, seeds)
                if (each[0].name, *each[1:]) not in done
            ]
            if jobs := [self._job(*each) for each in wanted]:
                self._complete(stage, jobs)

    def totals_h(self, option: str, scale: float, stages: Sequence[str]) -> dict[int, float]:
        """By seed."""
        return {
            run.seed: run.total_time_h for run in self._of(option, scale) if run.stage in stages
        }

    def change(self, option: str, scale: float, stages: Sequence[str]) -> Change:
        own, native = (self.totals_h(name, scale, stages) for name in (option, NATIVE))
        percent, half = paired_percent(
            np.array([*own.values()]), np.array([native[seed] for seed in own])
        )
        return Change(
            option=option,
            scale=scale,
            seeds=len(own),
            percent=percent,
            half_width=half if len(own) > 1 else None,
        )

    def share_won(self, option: str, scale: float) -> float:
        """Of all its seeds, those on which it beat the own plan."""
        native_h = {run.seed: run.total_time_h for run in self._of(NATIVE, scale)}
        return fmean(run.total_time_h < native_h[run.seed] for run in self._of(option, scale))

    def locks(self, option: str, scale: float) -> bool:
        return locks([run.outcome for run in self._of(option, scale)])

    def other_timings(self, option: Option) -> list[str]:
        """Of those that a trial would try, the ones that a setting can ask for."""
        job = self._job(option, 1, REGION_SEED)
        case = prepare(
            replace(job.settings.load_scenario(), signal_config=job.signal_config), REGION_SEED
        )
        timings = other_timings(job.settings, case, read_perimeter(case))
        return [timing for timing in timings if timing in TIMING_SETTINGS]

    def drops_trips(self, option: str, scale: float) -> bool:
        """Time is easily saved by keeping traffic off the map."""
        own, native = (
            np.mean([(run.trips_discarded, run.trips) for run in self._of(name, scale)], axis=0)
            for name in (option, NATIVE)
        )
        return bool(own[0] - native[0] > MORE_DISCARDS * native[1])

    def _of(self, option: str, scale: float) -> list[Run]:
        return [run for run in self.runs if (run.option, run.scale) == (option, scale)]

    def _other_region(self, option: Option) -> str:
        """Empty for the scenario's own."""
        return "" if option.region == self.own_region else option.region

    def _job(self, option: Option, scale: float, seed: int) -> Job:
        other = self._other_region(option)
        region = {"region": self.region_files[other]} if other else {}
        where = (
            self.fields | region | {"controller": option.controller, "scale": scale, "seed": seed}
        )
        return Job.of(
            option.name, run_settings(self.overrides | _SETTINGS | option.settings, **where)
        )

    def _complete(self, stage: str, jobs: list[Job]) -> None:
        kit = prepare_kit([job.settings for job in jobs], lambda message: None)
        with open_store(self.folder, kit, self.runner, self.say) as store:
            for job, summary in zip(jobs, store.complete(stage.capitalize(), jobs), strict=True):
                if summary.status == "failed":
                    raise RunError(f"{job.name}, seed {summary.seed}: {summary.message}")
                trips = summary.trips_finished + summary.trips_unfinished
                figures = summary.model_dump(include=_FIGURES)
                self.runs.append(
                    Run(
                        option=job.name,
                        stage=stage,
                        trips=trips,
                        folder=store.place(job),
                        **figures,
                    )
                )
