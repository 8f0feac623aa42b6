"""The paper's output folder, which gets a file for each run."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.experiments import store
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.runners import Runner
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.workflows.out_folder import earlier_record, keep_earlier
from sumo_perimeter.workflows.paper.case_run import CaseRun, Outcome, run_case

FORMAT_VERSION = 2  # 1 had other experiments, and no `gate_load` or `noise_changes`
MARKER = "paper.json"
_RECORD = "run.json"
Label = TypeVar("Label")


class _Marker(Options):
    format_version: int
    design: dict[str, object]


def read_outcome(path: Path) -> Outcome | None:
    """None if the file is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return Outcome.model_validate(json.loads(path.read_bytes())["outcome"])
    return None


@dataclass(frozen=True)
class _Task:
    run: CaseRun
    identity: str
    home: Path

    modules = ()

    @property
    def is_brief(self) -> bool:
        return "mpc" not in self.run.law

    def find(self) -> Outcome | None:
        return read_outcome(self.home) or self._deliver(store.find(store.RUNS, self.identity))

    def make(self, runner: Runner) -> Outcome:
        outcome = self._deliver(runner.stored(store.RUNS, self.identity, self))
        assert outcome is not None
        return outcome

    def perform(self, folder: Path, at_home: bool) -> None:
        record = {"trial": self.run.model_dump(), "outcome": run_case(self.run).model_dump()}
        write_atomic(folder / _RECORD, json.dumps({"format_version": FORMAT_VERSION, **record}))

    def salvage(self, folder: Path) -> None:
        """A failed run leaves nothing."""

    def describe(self, result: Outcome) -> str:
        return ""

    def _deliver(self, stored: Path | None) -> Outcome | None:
        if stored:
            write_atomic(self.home, (stored / _RECORD).read_bytes())
        return read_outcome(self.home) if stored else None


class PaperFolder:
    def __init__(self, folder: Path, design: Options, engine: Engine) -> None:
        self.folder, self._engine = folder, engine
        self.used: dict[str, tuple[CaseRun, Outcome]] = {}
        _claim(folder, design.model_dump(mode="json"), engine.waiting.say)

    def run(self, title: str, groups: Mapping[Label, list[CaseRun]]) -> dict[Label, list[Outcome]]:
        runs = {run.key(): run for group in groups.values() for run in group}
        tasks = [_Task(run, key, self.folder / "runs" / f"{key}.json") for key, run in runs.items()]
        for task, outcome in zip(tasks, self._engine.complete(title, tasks), strict=True):
            self.used[task.identity] = task.run, outcome
        return {label: [self.used[run.key()][1] for run in groups[label]] for label in groups}


def _claim(folder: Path, design: dict[str, object], say: Callable[[str], None]) -> None:
    found = earlier_record(folder / MARKER, _Marker, FORMAT_VERSION)
    if found and found.format_version < FORMAT_VERSION:
        keep_earlier(folder, [MARKER, "results.md", "runs.csv", "figures"], say)
    elif found and found.design != design:
        raise InputError(
            f"{folder}: holds the paper's experiments at another size. "
            "Add or drop --quick to resume them, or give --out a new folder."
        )
    write_atomic(folder / MARKER, json.dumps({"format_version": FORMAT_VERSION, "design": design}))
