"""The output folder. It keeps each finished run, so an interrupt loses only those under way."""

import json
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.experiments.store import keep_earlier
from sumo_perimeter.files.documents import check_version, parse_json
from sumo_perimeter.files.text import read_text, write_atomic
from sumo_perimeter.workflows.paper.case_run import Outcome, Trial, run_trial

FORMAT_VERSION = 2  # 1 had other experiments, and no `gate_load` or `noise_changes`
MARKER = "paper.json"
Label = TypeVar("Label")
Progress = Callable[[str, int, int], None]  # an experiment, its finished runs, all its runs


class Store:
    def __init__(
        self, folder: Path, design: Options, jobs: int = 1, progress: Progress | None = None
    ) -> None:
        self.folder, self._jobs = folder, jobs
        self._progress = progress or (lambda *_: None)
        self.used: dict[str, tuple[Trial, Outcome]] = {}
        self._claim(design.model_dump(mode="json"))

    def run(self, name: str, groups: Mapping[Label, list[Trial]]) -> dict[Label, list[Outcome]]:
        """The outcomes of all the trials, running those that the folder lacks."""
        keys = {label: [trial.key() for trial in group] for label, group in groups.items()}
        trials = {k: t for label in groups for k, t in zip(keys[label], groups[label], strict=True)}
        done = {key: outcome for key in trials if (outcome := self.load(key))}
        self._progress(name, len(done), len(trials))
        for key, outcome in self._results({k: t for k, t in trials.items() if k not in done}):
            record = {"trial": trials[key].model_dump(), "outcome": outcome.model_dump()}
            write_atomic(self._path(key), json.dumps({"format_version": FORMAT_VERSION, **record}))
            done[key] = outcome
            self._progress(name, len(done), len(trials))
        self.used |= {key: (trial, done[key]) for key, trial in trials.items()}
        return {label: [done[key] for key in keys[label]] for label in groups}

    def _results(self, trials: dict[str, Trial]) -> Iterator[tuple[str, Outcome]]:
        if self._jobs == 1 or len(trials) < 2:
            yield from ((key, run_trial(trial)) for key, trial in trials.items())
            return
        # On Ctrl-C a worker ends at once, with no traceback.
        quiet = (signal.SIGINT, signal.SIG_DFL)
        workers = min(self._jobs, len(trials))
        pool = ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, quiet)
        try:
            futures = {pool.submit(run_trial, trial): key for key, trial in trials.items()}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        except BrokenProcessPool:
            raise RunError(
                "A worker process was killed. Repeat the command to resume, with fewer --jobs "
                "if memory is short."
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)

    def _path(self, key: str) -> Path:
        return self.folder / "runs" / f"{key}.json"

    def load(self, key: str) -> Outcome | None:
        try:
            return Outcome.model_validate(json.loads(self._path(key).read_bytes())["outcome"])
        except (OSError, ValueError, KeyError, TypeError):
            return None  # missing or damaged, so it runs again

    def _claim(self, design: dict[str, object]) -> None:
        folder, marker = self.folder, self.folder / MARKER
        own_marker = json.dumps({"format_version": FORMAT_VERSION, "design": design})
        foreign = InputError(
            f"{folder}: this exists and is not an output of `sumo-perimeter paper`. "
            "Give --out a new or empty folder."
        )
        try:
            if not marker.is_file():
                if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
                    raise foreign
                folder.mkdir(parents=True, exist_ok=True)
                write_atomic(marker, own_marker)
                return
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be used ({error.strerror}). Change --out."
            ) from None
        found = parse_json(read_text(marker), marker)
        if not isinstance(found, dict) or not {"format_version", "design"} <= found.keys():
            raise foreign
        check_version(found, FORMAT_VERSION, marker)
        if found["format_version"] < FORMAT_VERSION:
            keep_earlier(folder, [MARKER, "results.md", "runs.csv", "figures"])
            write_atomic(marker, own_marker)
        elif found["design"] != design:
            raise InputError(
                f"{folder}: holds the paper's experiments at another size. "
                "Add or drop --quick to resume them, or give --out a new folder."
            )
