"""Makes runs on a Dask cluster that shares no disk with this machine."""

import io
import logging
import pickle
import tempfile
import threading
import uuid
import warnings
import zipfile
from collections.abc import Callable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError, PerimeterError, RunError
from sumo_perimeter.experiments.candidate import software
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.runners import Runner, Work
from sumo_perimeter.scenario.pack import pack_scenario, unpack_scenario
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.system.processes import Workers

CONNECT_S = 15
LEAST_SLOTS = 64  # runs in the scheduler's hands, so that workers who join later find work
SUBMISSIONS = 3


class ClusterRunner(Runner):
    """Dask repeats elsewhere what a lost worker had in hand."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        self._client = _connect(address)
        # Dask logs a lost scheduler with tracebacks, and we have our own message for it.
        log = logging.getLogger("distributed")
        self._levels = {each: each.level for each in (log, log.getChild("client"))}
        for each in self._levels:
            each.setLevel(logging.CRITICAL)
        # As a task, a scenario outlives any worker; scattered, as Dask advises, it would not.
        warnings.filterwarnings("ignore", "Sending large graph")
        slots = sum(self._client.nthreads().values())
        say(f"The cluster takes {slots} runs at once." if slots else "Waiting for a Dask worker.")
        super().__init__(max(2 * slots, LEAST_SLOTS))
        self._parcels: list[tuple[Scenario, Any]] = []
        self._lock = threading.Lock()

    def attempt(self, work: Work, folder: Path) -> str | None:
        if isinstance(work, Job) and work.settings.input_options:  # files that only we have
            return super().attempt(work, folder)
        from distributed import KilledWorker

        # Dask blames a lost worker on all that it had been given, run or not, and gives a task up
        # at its fourth. A run has a process of its own, so it is seldom the cause.
        for _ in range(SUBMISSIONS):
            future = self._send(work)
            try:
                archive, failure = future.result()
            except KilledWorker:
                continue
            except Exception as error:
                if isinstance(error, CancelledError) or self._client.status != "running":
                    raise RunError(
                        "The Dask scheduler was lost. "
                        "Start it again, and repeat the command to resume."
                    ) from None
                return (
                    f"The cluster could not run it ({type(error).__name__}: {error}). "
                    f"The scheduler and every worker need {software()}."
                )
            zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
            return failure
        return "The workers that were given it kept dying. See their logs, and their free memory."

    def close(self) -> None:
        super().close()
        self._client.close()
        for each, level in self._levels.items():
            each.setLevel(level)

    def _send(self, work: Work) -> Any:
        blob, parcels = io.BytesIO(), list[Any]()

        class Packer(pickle.Pickler):
            def persistent_id(_, part: object) -> int | None:
                if not isinstance(part, Scenario):
                    return None
                parcels.append(self._parcel(part))
                return len(parcels) - 1

        Packer(blob).dump(work)
        return self._submit(_work, software(), blob.getvalue(), *parcels)

    def _parcel(self, scenario: Scenario) -> Any:
        """Each scenario travels once, unless Dask has given it up, which would fail every run."""
        with self._lock:
            self._parcels = [each for each in self._parcels if each[1].status != "error"]
            if all(scenario != sent for sent, _ in self._parcels):
                self._parcels.append((scenario, self._submit(bytes, pack_scenario(scenario))))
            return next(parcel for sent, parcel in self._parcels if sent == scenario)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, key=f"perimeter-{uuid.uuid4().hex}")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Run `pip install "sumo-perimeter[cluster]"`.'
        ) from None
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). "
            "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        ) from None


def _work(wanted: str, work: bytes, *parcels: bytes) -> tuple[bytes, str | None]:
    """On a worker: the run's folder as a zip file, and why it failed if it did."""
    archive, failure = io.BytesIO(), None
    with tempfile.TemporaryDirectory(prefix="sumo-perimeter-") as name, Workers() as workers:
        folder = Path(name).resolve()
        try:
            workers.call(_unpack_and_perform, wanted, work, parcels, folder)
        except PerimeterError as error:
            failure = str(error)
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for path in folder.rglob("*"):
                packed.write(path, path.relative_to(folder))
    return archive.getvalue(), failure


def _unpack_and_perform(wanted: str, work: bytes, parcels: tuple[bytes, ...], folder: Path) -> None:
    if (found := software()) != wanted:
        raise RunError(f"A worker has {found}, and the command {wanted}. Install the same.")

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> Scenario:
            return unpack_scenario(parcels[place])

    Unpacker(io.BytesIO(work)).load().perform(folder, False)
