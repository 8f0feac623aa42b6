"""The folder of a study or a tuning. It keeps each run as it ends, and runs only what it lacks."""

import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.experiments.cluster import connect, run_on_cluster
from sumo_perimeter.experiments.jobs import Job, Kit
from sumo_perimeter.experiments.local import Ended, run_locally
from sumo_perimeter.results.replace import RESERVE_FILE
from sumo_perimeter.results.summary import Summary, read_summary
from sumo_perimeter.system.processes import cores
from sumo_perimeter.workflows.study.manifest import RUNS_FOLDER

REUSABLE = ("finished", "gridlock")
_LOCK = ".sumo-perimeter.lock"
_DRAFTS = ".under-way"

Say = Callable[[str], None]
Runner = Callable[[Kit, Mapping[Path, Job], Ended], None]


def refuse_foreign(folder: Path, marker: str, read: Callable[[Path], object]) -> None:
    """Accepts a new or empty folder, or one whose `marker` file `read` understands."""
    if (folder / marker).is_file():
        read(folder)
    elif folder.exists():
        names = [path.name for path in folder.iterdir()] if folder.is_dir() else [folder.name]
        only_claimed = _LOCK in names and all(name.startswith(".") for name in names)
        if names and not only_claimed:
            raise InputError(
                f"{folder}: this exists, and is not the folder of a {Path(marker).stem}. "
                "Choose another --out."
            )


@contextmanager
def open_runner(processes: int | None, scheduler: str | None, say: Say) -> Iterator[Runner]:
    if processes is not None and processes < 1:
        raise InputError(f"--jobs {processes}: give 1 or more.")
    if scheduler is None:
        yield partial(run_locally, processes=processes or cores())
    else:
        with connect(scheduler, say) as client:
            yield partial(run_on_cluster, client=client)


@contextmanager
def open_store(folder: Path, kit: Kit, runner: Runner, say: Say) -> Iterator["Store"]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / _LOCK, timeout=0))
        except Timeout:
            raise InputError(
                f"{folder}: another command is at work here. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{folder}: cannot write here ({error.strerror}). Choose another --out."
            ) from None
        stack.callback(shutil.rmtree, folder / _DRAFTS, ignore_errors=True)
        try:
            yield Store(folder.resolve(), kit, runner, say)
        except OSError as error:
            raise RunError(
                f"{folder}: {error}. Mend it, and repeat the command to resume."
            ) from None


@dataclass(frozen=True, eq=False)
class Store:
    folder: Path
    kit: Kit
    runner: Runner
    say: Say

    def place(self, job: Job) -> str:
        return f"{RUNS_FOLDER}/{job.folder_name(self.kit)}"

    def complete(self, title: str, jobs: Sequence[Job]) -> list[Summary]:
        """Each job's summary. A run that failed before is tried again."""
        homes = [self.folder / self.place(job) for job in jobs]
        distinct: dict[Path, Job] = {}
        for home, job in zip(homes, jobs, strict=True):
            distinct.setdefault(home, job)
        known = {h: s for h in distinct if (s := _stored(h)) is not None and s.status in REUSABLE}
        drafts = self.folder / _DRAFTS / uuid.uuid4().hex[:8]
        missing = {drafts / home.name: job for home, job in distinct.items() if home not in known}
        reused, started_s = len(known), time.monotonic()
        self.say(f"{title}: {len(missing)} to run, {reused} done before.")

        def ended(draft: Path, failure: str | None) -> None:
            home = self.folder / RUNS_FOLDER / draft.name
            known[home] = self._keep(missing[draft], draft, home, failure)
            left = len(distinct) - len(known)
            left_s = left * (time.monotonic() - started_s) / (len(known) - reused)
            ending = f" About {_duration(left_s)} left." if left else ""
            self.say(f"[{len(known)}/{len(distinct)}] {_outcome(known[home])}{ending}")

        if missing:
            self.runner(self.kit, missing, ended)
        return [known[home] for home in homes]

    def keep_earlier(self, names: Iterable[str]) -> None:
        target = keep_earlier(self.folder, names)
        self.say(f"The folder held results of other settings. They are kept in {target}.")

    def discard(self, names: Iterable[str]) -> None:
        for path in (self.folder / name for name in names):
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)

    def _keep(self, job: Job, draft: Path, home: Path, failure: str | None) -> Summary:
        summary = _stored(draft) or job.blank_summary(self.kit)
        if failure is not None:
            ending = {"status": "failed", "complete": False, "message": failure}
            summary = summary.model_copy(update=ending)
            (draft / RESERVE_FILE).unlink(missing_ok=True)
            summary.save(draft)
        home.parent.mkdir(exist_ok=True)
        if home.exists():
            home.rename(draft.with_name(f"{draft.name}.old"))
        draft.rename(home)
        return summary


def keep_earlier(folder: Path, names: Iterable[str]) -> Path:
    """Copy results that are about to be replaced into `earlier/N`, which it returns."""
    numbered = (folder / "earlier" / str(number) for number in count(1))
    target = next(path for path in numbered if not path.exists())
    target.mkdir(parents=True)
    for path in (folder / name for name in names):
        if path.exists():
            (shutil.copytree if path.is_dir() else shutil.copy)(path, target / path.name)
    return target


def _stored(folder: Path) -> Summary | None:
    try:
        return read_summary(folder)
    except InputError:  # missing or damaged
        return None


def _outcome(run: Summary) -> str:
    scale = "" if run.scale == 1 else f", demand x{run.scale:g}"
    total = f"{run.total_time_h:,.1f} h." if run.complete else ""
    said = ("Failed:" if run.status == "failed" else "", total, run.message)
    label = f"{run.controller}, {100 * run.penetration:g}%, seed {run.seed}{scale}"
    return f"{label}: {' '.join(filter(None, said))}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
