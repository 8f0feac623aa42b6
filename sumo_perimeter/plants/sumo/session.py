"""One SUMO simulation, in this process (libsumo) or behind a socket (TraCI)."""

import io
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.files.cache import FULL_DISK_BYTES
from sumo_perimeter.scenario.sumo.paths import sumo_path
from sumo_perimeter.system import faults, install, lifeline, tether

Backend = Literal["libsumo", "traci"]

CLOSING_S = 5.0  # after a fault, for SUMO to finish its files before it is killed
DEFAULT_VIEW = Path(__file__).with_name("view.xml")


def libsumo_is_busy() -> bool:
    """It runs one simulation to a process."""
    return "libsumo" in sys.modules and sys.modules["libsumo"].isLoaded()


class Session:
    """A context manager. `sumo` has TraCI's interface, and `spent_s` is the time SUMO has taken.

    The GUI and a user's own SUMO always run behind a socket.
    """

    def __init__(
        self, arguments: list[str], log_file: Path, backend: Backend = "libsumo", gui: bool = False
    ) -> None:
        self.sumo: Any = None
        self.spent_s = 0.0
        self.version = ""
        self.closed_cleanly = False  # so that SUMO's outputs are whole
        self._arguments, self._log_file, self._gui = arguments, log_file, gui
        self.in_process = backend == "libsumo" and not gui and not install.own_sumo_home()
        self._process: subprocess.Popen[bytes] | None = None
        self.errors: tuple[type[BaseException], ...] = ()
        self._streams: dict[int, int] = {}  # standard output and error, and a copy of each
        self._reading = False  # SUMO reads its input as it loads, and as it steps

    def __enter__(self) -> Self:
        self._log = self._log_file.open("ab")
        try:
            self._reading = True
            self._load_in_process() if self.in_process else self._connect()
            self.version = self.sumo.getVersion()[1].removeprefix("SUMO ")
            self._reading = False
            install.check_release(self.version)
            log = self._log_file.read_text(errors="replace")
            if "Error: While processing option" in log:  # SUMO would go on without it
                raise _refusal(install.error_lines(log))
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._close(after_fault=error is not None)
        if shutil.disk_usage(self._log_file.parent).free < FULL_DISK_BYTES:
            self.closed_cleanly = False  # SUMO says nothing when it cannot write
            if not isinstance(error, KeyboardInterrupt):
                folder = self._log_file.parent
                raise RunError(f"{folder}: No space left on device. {faults.FULL_DISK_MEND}")
        if isinstance(error, self.errors) or (error is None and not self.closed_cleanly):
            raise self._diagnosis(error) from None

    def step_to(self, time_s: float) -> None:
        self._reading = True
        # Interrupted in a step, TraCI cannot close SUMO in order. A paused GUI never ends its step.
        with self._in_sumo(), nullcontext() if self._gui else lifeline.interrupts_held():
            self.sumo.simulationStep(float(time_s))
        self._reading = False

    @property
    def has_emptied(self) -> bool:
        """No vehicle is left or expected. SUMO does not expect those that a calibrator will add."""
        may_add = self.sumo.simulation.getEndTime() >= 0 and self.sumo.calibrator.getIDCount()
        return not (may_add or self.sumo.simulation.getMinExpectedNumber())

    @property
    def has_persons(self) -> bool:
        return int(self.sumo.simulation.getParameter("", "stats.persons.loaded")) > 0

    def _load_in_process(self) -> None:
        with redirect_stdout(io.StringIO()):  # it prints advice on import
            import libsumo

        if libsumo_is_busy():
            raise RunError("libsumo already runs a simulation here. Use the traci backend.")
        self.errors = (libsumo.TraCIException, libsumo.FatalTraCIError)
        self._streams = {stream: os.dup(stream) for stream in (1, 2)}
        self.sumo = libsumo
        with self._in_sumo():
            libsumo.start(["sumo", *self._arguments])

    def _connect(self) -> None:
        from traci import exceptions  # LIBSUMO_AS_TRACI replaces only the top
        from traci import main as traci

        # Importing libsumo replaces the class in `exceptions`, so there may be two.
        refusals = (traci.TraCIException, exceptions.TraCIException)
        self.errors = (*refusals, traci.FatalTraCIError, ConnectionError)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        program = install.binary("sumo-gui" if self._gui else "sumo")
        window = self._window_options() if self._gui else []
        # A Ctrl-C that reached SUMO would make it leave out the unfinished trips.
        with lifeline.children_deaf_to_ctrl_c() as flags:
            self._process = subprocess.Popen(
                [program, *window, *self._arguments, "--remote-port", str(port)],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=subprocess.STDOUT,
                env=lifeline.HUGE_PAGES | install.environment(),
                creationflags=flags,
            )
        # Once connected, SUMO ends with its socket. TraCI prints every retry.
        with tether.tethered(self._process), self._in_sumo(), redirect_stdout(io.StringIO()):
            self.sumo = traci.connect(port, 60_000, "127.0.0.1", self._process, 0.02)
            self.sumo.getVersion()

    def _window_options(self) -> list[str]:
        configurations = (Path(word) for word in self._arguments if word.endswith(".sumocfg"))
        has_view = any(b"<gui-settings-file" in path.read_bytes() for path in configurations)
        view = [] if has_view else ["--gui-settings-file", str(sumo_path(DEFAULT_VIEW))]
        return ["--start", "--quit-on-end", *view]

    @contextmanager
    def _in_sumo(self) -> Iterator[None]:
        """Time SUMO's work, and send what libsumo prints meanwhile to the log."""
        started = time.perf_counter()
        try:
            for stream in self._streams:
                os.dup2(self._log.fileno(), stream)
            yield
        finally:
            self.spent_s += time.perf_counter() - started
            for stream, original in self._streams.items():
                os.dup2(original, stream)

    def _close(self, after_fault: bool) -> None:
        try:
            if self._process is not None:
                self._close_process(self._process, after_fault)
            elif self.sumo is not None:
                with suppress(*self.errors), self._in_sumo():
                    self.sumo.close()
                    self.closed_cleanly = True
        finally:
            for stream, original in self._streams.items():
                os.dup2(original, stream)
                os.close(original)
            self._streams = {}
            self._log.close()

    def _close_process(self, process: "subprocess.Popen[bytes]", after_fault: bool) -> None:
        deadline = threading.Timer(CLOSING_S, process.kill)  # a paused GUI never answers
        try:
            if self.sumo is not None:
                if after_fault:
                    deadline.start()
                with self._in_sumo():
                    # An interrupt may have cut a message short, so that any answer is garbled.
                    with suppress(Exception):
                        self.sumo.close(wait=False)
                    self.closed_cleanly = process.wait() == 0
        finally:
            deadline.cancel()
            process.kill()
            process.wait()

    def _diagnosis(self, error: BaseException | None) -> BaseException:
        log = self._log_file.read_text(errors="replace")
        said = install.error_lines(log) if "Error:" in log else ""
        code = self._process.returncode if self._process else None
        if mend := faults.missing_library(log):
            return RunError(mend)
        if self._gui and "unable to open display" in log:
            display = os.environ.get("DISPLAY", "")
            return InputError(f"--gui cannot open the display '{display}'. Leave out --gui.")
        if self._gui and code == 0 and not said:
            return KeyboardInterrupt("SUMO's window was closed.")
        if self._reading and error and (code is None or (said and code in (0, 1))):
            return _refusal(said or str(error))
        if code:
            cause = faults.cause_of_death(code)
            return RunError(f"SUMO died ({cause}).{install.last_words(self._log_file)}")
        words = str(error or "it could not close its files").rstrip(".")
        return RunError(f"SUMO stopped: {words}.{install.last_words(self._log_file)}")


def _refusal(said: str) -> InputError:
    words = " ".join(said.removeprefix("Error:").split())
    return InputError(f'SUMO refused its input: "{words}"')
