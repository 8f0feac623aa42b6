"""Calls a function in a process of its own, as libsumo runs one simulation to a process.

Unlike `multiprocessing`, this does not import the user's script again, so that needs no guard.
"""

import ctypes
import gc
import importlib
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from sumo_perimeter.basics.errors import PerimeterError, RunError
from sumo_perimeter.files import cache, plugins
from sumo_perimeter.system import faults, lifeline

Result = TypeVar("Result")

Worker: TypeAlias = "subprocess.Popen[bytes]"

TICK_S = 0.2
CAN_FORK = sys.platform == "linux"
_PR_SET_PDEATHSIG = 1


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Leaving this context manager ends every process that it started.

    A worker keeps its imports, and forks for each call, so that no run inherits anything from the
    last. Where it is not safe to fork, a worker makes one call and ends.
    """

    def __init__(self) -> None:
        self._started: set[Worker] = set()
        self._idle: list[Worker] = []
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._closed = True
            started, idle, self._idle = list(self._started), self._idle, []
        lifeline.stop_children(started)
        for worker in idle:
            self._dismiss(worker)

    def call(
        self, function: Callable[..., Result], *arguments: Any, imports: Sequence[str] = ()
    ) -> Result:
        """Safe to use from several threads. Any failure there is raised as a PerimeterError.

        `imports` are modules that the function will import as it runs.
        """
        with tempfile.TemporaryDirectory(prefix="sumo-perimeter-") as name:
            folder, ended = Path(name), threading.Event()
            (folder / "call").write_bytes(pickle.dumps((function, arguments)))
            (folder / "log").touch()
            threading.Thread(target=_pass_on, args=(folder / "log", ended), daemon=True).start()
            try:
                code = self._have_served(folder, imports)
            finally:
                ended.set()
            if code == faults.INTERRUPTED:
                raise RunError("The work was stopped.")
            if code != 0:
                said = (folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
                cause = faults.cause_of_death(code)
                raise RunError(" ".join([f"A worker process died ({cause}).", *said]))
            outcome = pickle.loads((folder / "outcome").read_bytes())
        if isinstance(outcome, PerimeterError):
            raise outcome
        return outcome

    def call_each(
        self,
        function: Callable[..., Result],
        calls: Sequence[tuple[Any, ...]],
        tick: Callable[[int, int], None],
    ) -> list[Result]:
        """`function(*arguments)` for each tuple: SUMO runs, spread over the cores."""
        threads = ThreadPoolExecutor(cores())
        try:
            futures = [threads.submit(self.call, function, *k, imports=["libsumo"]) for k in calls]
            for future in futures:
                while wait([future], TICK_S).not_done:
                    tick(sum(each.done() for each in futures), len(futures))
                future.result()
            return [future.result() for future in futures]
        finally:
            threads.shutdown(wait=False, cancel_futures=True)  # `__exit__` ends those under way

    def _have_served(self, folder: Path, imports: Sequence[str]) -> int:
        """The exit code of the process that made the call."""
        with self._lock, (folder / "log").open("ab") as log:
            if self._closed:
                raise RunError("The work was stopped.")
            if not self._idle:
                self._idle.append(
                    lifeline.start_child(__name__, stdout=subprocess.PIPE, stderr=log)
                )
            self._started.add(worker := self._idle.pop())
            assert worker.stdin and worker.stdout
            with suppress(OSError):  # it has died, which its exit code tells
                os.write(worker.stdin.fileno(), f"{json.dumps([str(folder), *imports])}\n".encode())
        answer = b""
        try:
            answer = worker.stdout.readline()
        finally:
            with self._lock:
                if stays := bool(answer) and not self._closed:
                    self._idle.append(worker)
            if not stays:
                self._dismiss(worker)
        return int(answer) if answer else worker.returncode

    def _dismiss(self, worker: Worker) -> None:
        lifeline.stop_children([worker])
        if worker.stdout:
            worker.stdout.close()
        with self._lock:
            self._started.discard(worker)


def _pass_on(log: Path, ended: threading.Event) -> None:
    """Of all that a worker prints, the user must hear that it waits for a plug-in."""
    with suppress(OSError), log.open(errors="replace") as lines:
        while not ended.wait(1):
            for line in lines.readlines():
                if (start := line.find(plugins.STILL_WAITING)) >= 0:
                    print(line[start:].rstrip(), file=sys.stderr, flush=True)


def _work() -> None:
    """Each line of the input is a call. Each line of the output is the exit code of one."""
    answers = os.dup(1)
    gc.set_threshold(50_000)  # the imports make many objects, and no garbage
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it, and closes our input
    while line := sys.stdin.buffer.readline():
        name, *imports = json.loads(line)
        folder = Path(name)
        with (folder / "log").open("ab") as log:
            for stream in (1, 2):
                os.dup2(log.fileno(), stream)
        if not CAN_FORK:
            return _serve(folder)
        # libsumo prints advice. The call meets any fault again, and tells of it.
        with suppress(Exception), redirect_stdout(None):
            pickle.loads((folder / "call").read_bytes())
            for module in imports:
                importlib.import_module(module)
        gc.freeze()  # else each child's collector would copy these pages
        if (child := os.fork()) == 0:
            os.close(answers)
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # if we have to be killed
            return _serve(folder)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        with suppress(BrokenPipeError):
            os.write(answers, f"{code}\n".encode())
    os._exit(0)  # it has nothing to save, and unloading SUMO takes a while


def _serve(folder: Path) -> None:
    try:
        lifeline.follow_parent()
        function, arguments = pickle.loads((folder / "call").read_bytes())
        with cache.in_use():
            outcome = function(*arguments)
    except KeyboardInterrupt:
        sys.exit(faults.INTERRUPTED)
    except PerimeterError as error:
        outcome = error
    except Exception as error:
        outcome = RunError(faults.explain(error)[0])
        if os.environ.get(faults.DEBUG_VARIABLE):
            outcome.add_note(traceback.format_exc())
    (folder / "outcome").write_bytes(pickle.dumps(outcome))
    gc.freeze()  # spares the last collection, which only delays the exit


if __name__ == "__main__":
    _work()
