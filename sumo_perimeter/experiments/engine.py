"""Finds each run in the store, or has it made. Every comparison gets its runs here."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Protocol, Self, TypeVar

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.runners import Runner
from sumo_perimeter.files.cache import prune, size_limit_bytes
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.system.processes import TICK_S, cores

Result = TypeVar("Result")


class Task(Protocol[Result]):
    @property
    def identity(self) -> object:
        """Equal for tasks that ask for the same."""

    def find(self) -> Result | None: ...

    def make(self, runner: Runner) -> Result: ...

    def describe(self, result: Result) -> str: ...


class Engine:
    """A context manager. Leaving it ends the runs under way; the finished ones are in the store."""

    def __init__(
        self, waiting: Waiting | None = None, jobs: int | None = None, scheduler: str | None = None
    ) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"--jobs {jobs}: give 1 or more.")
        self.waiting, self.jobs, self._scheduler = waiting or Waiting(), jobs or cores(), scheduler
        self._has_run = False

    def __enter__(self) -> Self:
        if self._scheduler is None:
            self._runner = Runner(self.jobs)
        else:
            from sumo_perimeter.experiments.cluster import ClusterRunner

            self._runner = ClusterRunner(self._scheduler, self.waiting.say)
        self._threads = ThreadPoolExecutor(self._runner.slots)
        return self

    def __exit__(self, *error: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._runner.close()
        self._threads.shutdown()
        if self._has_run:
            prune(size_limit_bytes())

    def evaluate(
        self,
        title: str,
        candidates: Sequence[Candidate],
        seeds: Sequence[int],
        out: Path | None = None,
    ) -> dict[str, list[Summary]]:
        """Each candidate's runs, by seed. With `out`, their folders are put there."""
        jobs = [Job(candidate, seed) for seed in seeds for candidate in candidates]
        runs = self.run(title, [job.within(out) if out else job for job in jobs])
        return {each.name: runs[place :: len(candidates)] for place, each in enumerate(candidates)}

    def share(self, job: Job, files: list[Path]) -> None:
        """Stores a run that was made elsewhere. It is the user's anyway, so this may fail."""
        self._has_run = True
        with suppress(RunError):
            job.share(files)

    def run(self, title: str, jobs: Sequence[Job]) -> list[Summary]:
        """As `complete`, where no answer can be given if a run has failed."""
        runs = self.complete(title, jobs)
        for failed in (run for run in runs if run.status == "failed"):
            raise RunError(f"{failed.controller}, seed {failed.seed}: {failed.message}")
        return runs

    def complete(self, title: str, tasks: Sequence[Task[Result]]) -> list[Result]:
        """A run that failed before is tried again."""
        return self.start(title, tasks)()

    def start(self, title: str, tasks: Sequence[Task[Result]]) -> Callable[[], list[Result]]:
        """Returns at once, with a function that waits for the results."""
        wanted = _distinct(tasks)
        known = {task.identity: found for task in wanted if (found := task.find()) is not None}
        missing = {
            self._threads.submit(task.make, self._runner): task
            for task in wanted
            if task.identity not in known
        }
        reused, started_s, say = len(known), time.monotonic(), self.waiting.say
        if missing:
            self._has_run = True
            say(f"{title}: {len(missing)} to run, {reused} done before.")

        def results() -> list[Result]:
            while missing:
                self.waiting.tick(len(known), len(wanted))
                for future in wait(missing, TICK_S, FIRST_COMPLETED).done:
                    task = missing.pop(future)
                    known[task.identity] = result = future.result()
                    left_s = len(missing) * (time.monotonic() - started_s) / (len(known) - reused)
                    ending = f" About {_duration(left_s)} left." * bool(missing)
                    if line := task.describe(result):
                        say(f"[{len(known)}/{len(wanted)}] {line}{ending}")
            return [known[task.identity] for task in tasks]

        return results


def _distinct(tasks: Sequence[Task[Result]]) -> list[Task[Result]]:
    first: dict[object, Task[Result]] = {}
    return [task for task in tasks if first.setdefault(task.identity, task) is task]


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
