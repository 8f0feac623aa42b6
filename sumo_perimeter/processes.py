"""Calls a function in a process of its own, as libsumo runs one simulation to a process.

Unlike `multiprocessing`, this does not import the user's script again, so that needs no guard.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from sumo_perimeter.errors import PerimeterError, RunError

Result = TypeVar("Result")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Leaving this context manager ends every process that it started."""

    def __init__(self) -> None:
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._running:
                process.kill()

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Safe to use from several threads. A PerimeterError in the process is raised here."""
        with tempfile.TemporaryDirectory(prefix="sumo-perimeter-") as name:
            folder = Path(name)
            (folder / "call").write_bytes(pickle.dumps((function, arguments)))
            with self._lock, (folder / "log").open("wb") as log:
                if self._closed:
                    raise RunError("The work was stopped.")
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, name],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                )
                self._running.add(process)
            with process:
                process.wait()
            with self._lock:
                self._running.discard(process)
            if process.returncode != 0:
                said = (folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
                raise RunError(
                    f"A simulation's process died ({process.returncode}). {''.join(said)}"
                )
            outcome = pickle.loads((folder / "outcome").read_bytes())
        if isinstance(outcome, PerimeterError):
            raise outcome
        return outcome


def call_each(function: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> list[Result]:
    """`function(*arguments)` for each tuple, spread over the cores."""
    with ThreadPoolExecutor(cores()) as threads, Workers() as workers:
        return list(threads.map(lambda arguments: workers.call(function, *arguments), calls))


def _end_with_parent() -> None:
    os.read(0, 1)  # returns when the parent's end of the pipe closes, however the parent ended
    os._exit(1)


def _serve(folder: Path) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    function, arguments = pickle.loads((folder / "call").read_bytes())
    try:
        outcome = function(*arguments)
    except PerimeterError as error:
        outcome = error
    (folder / "outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
