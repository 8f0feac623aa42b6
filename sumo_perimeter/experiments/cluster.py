"""Runs jobs on a Dask cluster that shares no disk with this machine."""

import io
import logging
import pickle
import tempfile
import uuid
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError, PerimeterError, RunError
from sumo_perimeter.experiments.jobs import Job, Kit, perform, software
from sumo_perimeter.experiments.local import Ended
from sumo_perimeter.scenario.pack import pack_scenario, unpack_scenario
from sumo_perimeter.system.processes import Workers

CONNECT_S = 15


@contextmanager
def connect(address: str, say: Callable[[str], None]) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Run `pip install "sumo-perimeter[cluster]"`.'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). "
            "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        ) from None
    # Dask logs a lost scheduler with tracebacks, and the study has its own message for it.
    log = logging.getLogger("distributed")
    levels = {each: each.level for each in (log, log.getChild("client"))}
    try:
        for each in levels:
            each.setLevel(logging.CRITICAL)
        slots = sum(client.nthreads().values())
        say(f"The cluster takes {slots} runs at once." if slots else "Waiting for a Dask worker.")
        yield client
    finally:
        client.close()
        for each, level in levels.items():
            each.setLevel(level)


def run_on_cluster(kit: Kit, jobs: Mapping[Path, Job], ended: Ended, client: Any) -> None:
    """Fills each job's folder. Dask repeats elsewhere what a lost worker had in hand."""
    from distributed import as_completed

    token = uuid.uuid4().hex
    blob = pickle.dumps((pack_scenario(kit.scenario), kit.calibrations, kit.software))
    with warnings.catch_warnings():
        # As a task, the scenario outlives any worker; scattered, as Dask advises, it would not.
        warnings.filterwarnings("ignore", "Sending large graph")
        parcel = client.submit(bytes, blob, key=f"scenario-{token}")
    folders = {
        client.submit(_work, parcel, pickle.dumps(job), key=f"run-{token}{i}", priority=-i): folder
        for i, (folder, job) in enumerate(jobs.items())
    }
    for future in as_completed(folders, loop=client.loop):
        folder, archive = folders.pop(future), None
        try:
            archive, failure = future.result()
        except Exception as error:  # such as a run that took several workers down with it
            if isinstance(error, CancelledError) or client.status != "running":
                raise RunError(
                    "The Dask scheduler was lost. Start it again, and repeat the command to resume."
                ) from None
            failure = f"The cluster could not run it ({type(error).__name__}: {error})."
        future.release()
        folder.mkdir(parents=True)
        if archive:
            zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        ended(folder, failure)


def _work(parcel: bytes, job: bytes) -> tuple[bytes, str | None]:
    """On a worker: the run's folder as a zip file, and why it failed if it did."""
    archive, failure = io.BytesIO(), None
    with tempfile.TemporaryDirectory(prefix="sumo-perimeter-") as name, Workers() as workers:
        folder = Path(name).resolve()
        try:
            workers.call(_unpack_and_perform, parcel, job, folder)
        except PerimeterError as error:
            failure = str(error)
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for path in folder.rglob("*"):
                packed.write(path, path.relative_to(folder))
    return archive.getvalue(), failure


def _unpack_and_perform(parcel: bytes, job: bytes, folder: Path) -> None:
    scenario, calibrations, wanted = pickle.loads(parcel)
    if (found := software()) != wanted:
        raise RunError(f"A worker has {found}, and the study {wanted}. Install the same.")
    kit = Kit(unpack_scenario(scenario), calibrations, wanted)
    perform(kit, pickle.loads(job), folder, at_home=False)
