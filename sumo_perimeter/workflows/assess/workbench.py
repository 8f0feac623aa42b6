"""Turns an assessment's options into candidates, and keeps the record of their runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.assess.record import Option, Run
from sumo_perimeter.workflows.pilot import ready
from sumo_perimeter.workflows.study.days import to_the_end


@dataclass
class Workbench:
    folder: Path
    engine: Engine
    fields: dict[str, Any]  # of every run's settings
    overrides: dict[str, Any]
    seeds: Sequence[int]  # of the days that are judged
    retimed_plan: str = ""  # its file's text, if one was found that beats the plan in place
    region_files: dict[str, Path] = field(default_factory=dict)  # of all but the scenario's own
    options: list[Option] = field(default_factory=list)  # that have run
    results: dict[str, list[Summary]] = field(default_factory=dict)  # by name, then by day
    runs: list[Run] = field(default_factory=list)
    _setups: dict[tuple[str, bool], Setup] = field(default_factory=dict)

    def overrides_of(self, option: Option) -> dict[str, Any]:
        """A key with no dot is a setting of the controller."""
        own = {k: v for k, v in self.overrides.items() if option.is_live or "." in k}
        return own | option.settings

    def setup(self, option: Option, calibrates: bool = False) -> Setup:
        """A controller always gets its calibration and its pilot study. Fixed plans need none."""
        calibrates |= option.is_live
        if (key := (option.model_dump_json(exclude={"name"}), calibrates)) not in self._setups:
            fields = self.fields | {"controller": option.controller, "until_clear": True}
            if option.region in self.region_files:
                fields["region"] = self.region_files[option.region]
            settings = run_settings(self.overrides_of(option) | {"output.report": False}, **fields)
            scenario = settings.load_scenario()
            if option.plan == "retimed":  # given, as `ready` would search again for each region
                scenario = replace(scenario, plan=self.retimed_plan)
            setup = ready(settings, self.engine, scenario=scenario, calibrates=calibrates)
            self._setups[key] = to_the_end(replace(setup, settings=settings.at(plan=option.plan)))
        return self._setups[key]

    def judge(self, title: str, options: Sequence[Option]) -> None:
        """Runs each on every day."""
        candidates = [*map(self._candidate, options)]
        jobs = [Job(k, seed).within(self.folder) for seed in self.seeds for k in candidates]
        runs = self.run(title, jobs)
        self.options += options
        self.results |= {each.name: runs[k :: len(options)] for k, each in enumerate(options)}

    def _candidate(self, option: Option) -> Candidate:
        candidate = Candidate.as_set_up(option.name, self.setup(option))
        return candidate if option.is_live else replace(candidate, calibration=None)

    def run(self, title: str, jobs: Sequence[Job], stage: str = "confirm") -> list[Summary]:
        summaries = self.engine.run(title, jobs)
        for job, run in zip(jobs, summaries, strict=True):
            figures = run.model_dump(include=set(Run.model_fields))
            figures["trips"] = run.trips_finished + run.trips_unfinished
            self.runs.append(
                Run(option=job.candidate.name, stage=stage, folder=job.place, **figures)
            )
        return summaries
