"""Runs jobs on this machine's cores, each in a process of its own."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from sumo_perimeter.basics.errors import PerimeterError
from sumo_perimeter.experiments.jobs import Job, Kit, perform
from sumo_perimeter.system.processes import Workers

Ended = Callable[[Path, str | None], None]  # a job's folder, and why it failed if it did


def run_locally(kit: Kit, jobs: Mapping[Path, Job], ended: Ended, processes: int) -> None:
    """Fills each job's folder."""
    threads = ThreadPoolExecutor(processes)

    def attempt(folder: Path) -> tuple[Path, str | None]:
        try:
            folder.mkdir(parents=True)
            workers.call(perform, kit, jobs[folder], folder)
        except (PerimeterError, OSError) as error:
            return folder, str(error)
        return folder, None

    with threads, Workers() as workers:
        try:
            for future in as_completed([threads.submit(attempt, folder) for folder in jobs]):
                ended(*future.result())
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
