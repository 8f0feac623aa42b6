"""Turns an assessment's options into candidates, and keeps the record of their runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.model.day import SAME
from sumo_perimeter.network.case import Region
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.write import region_text
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.assess.record import Option, Run

# Every total is whole, and the assessment itself is the pilot study.
_SETTINGS = {"gridlock.stop": False, "output.report": False, "trial.enabled": False}
_FIGURES = {"seed", "total_time_h", "trips_unfinished", "trips_discarded", "teleports"}


@dataclass
class Workbench:
    folder: Path
    engine: Engine
    fields: dict[str, Any]  # of every run's settings
    overrides: dict[str, Any]
    own_region: str = ""  # the name of the scenario's, which needs no file and may be calibrated
    own_scale: float = 1.0  # the scenario's, which every scale here includes
    retimed_plan: str = ""  # its file's text, if one was found that beats the plan in place
    runs: list[Run] = field(default_factory=list)
    region_files: dict[str, Path] = field(default_factory=dict)
    _setups: dict[tuple[str, float], Setup] = field(default_factory=dict)

    def keep_region(self, name: str, regions: Sequence[Region]) -> Path:
        ending, text = region_text(regions)
        self.region_files[name] = self.folder / (name.replace(" ", "-") + ending)
        write_atomic(self.region_files[name], text)
        return self.region_files[name]

    def asked_scale(self, scale: float) -> float:
        """As `--scale` gives it."""
        return round(scale / self.own_scale, 9)

    def setup(self, option: Option, scale: float) -> Setup:
        if (option.name, scale) not in self._setups:
            fields = self.fields | {
                "controller": option.controller,
                "scale": self.asked_scale(scale),
            }
            if option.region not in ("", self.own_region):
                fields["region"] = self.region_files[option.region]
            overrides = self.overrides | _SETTINGS | option.settings
            settings = run_settings(overrides, plan=option.plan, **fields)
            scenario = settings.load_scenario()
            if option.plan == "retimed":
                scenario = replace(scenario, plan=self.retimed_plan)
            self._setups[option.name, scale] = set_up(settings, self.engine.waiting, scenario)
        return self._setups[option.name, scale]

    def run(self, stage: str, wanted: Sequence[tuple[Option, float, int]]) -> list[Summary]:
        """Each is an option, a scale and a seed."""
        jobs = []
        for option, scale, seed in wanted:
            setup = self.setup(option, scale)
            if stage == "survey":  # the regions are those of the usual day
                setup = replace(setup, settings=setup.settings.at(day=SAME))
            jobs.append(Job(Candidate.as_set_up(option.name, setup), seed).within(self.folder))
        summaries = self.engine.run(stage.capitalize(), jobs)
        for job, summary, (_, scale, _) in zip(jobs, summaries, wanted, strict=True):
            run = Run(
                option=job.candidate.name,
                stage=stage,
                scale=scale,
                trips=summary.trips_finished + summary.trips_unfinished,
                folder=job.place,
                **summary.model_dump(include=_FIGURES),
            )
            self.runs += [run] * (run not in self.runs)
        return summaries
