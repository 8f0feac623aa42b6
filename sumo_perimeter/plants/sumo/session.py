"""One SUMO simulation, in this process (libsumo) or behind a socket (TraCI)."""

import io
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self

from sumo_perimeter.errors import InputError, RunError
from sumo_perimeter.plants.sumo.install import binary, environment, error_lines

Backend = Literal["libsumo", "traci"]


class Session:
    """A context manager. `sumo` has TraCI's interface, and `spent_s` is the time SUMO has taken."""

    def __init__(
        self, arguments: list[str], log_file: Path, backend: Backend = "libsumo", gui: bool = False
    ) -> None:
        self.sumo: Any = None
        self.spent_s = 0.0
        self.version = ""
        self.closed_cleanly = False  # so that SUMO's outputs are whole
        self._arguments, self._log_file = arguments, log_file
        self._in_process, self._gui = backend == "libsumo" and not gui, gui
        self._process: subprocess.Popen[bytes] | None = None
        self._errors: tuple[type[BaseException], ...] = ()

    def __enter__(self) -> Self:
        self._log = self._log_file.open("ab")
        try:
            if self._in_process:
                self._load_in_process()
            else:
                self._connect()
            self.version = self.sumo.getVersion()[1].removeprefix("SUMO ")
        except BaseException as error:
            self._close()
            if isinstance(error, self._errors):
                raise InputError(f"SUMO refused its input: {self._words(error)}") from None
            raise
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._close()
        if isinstance(error, self._errors):
            raise RunError(f"SUMO stopped: {self._words(error)}") from None

    def step_to(self, time_s: float) -> None:
        with self._in_sumo():
            self.sumo.simulationStep(float(time_s))

    def _load_in_process(self) -> None:
        with redirect_stdout(io.StringIO()):  # it prints advice on import
            import libsumo

        self._errors = (libsumo.TraCIException, libsumo.FatalTraCIError)
        if libsumo.isLoaded():
            raise RunError("libsumo already runs a simulation here. Use the traci backend.")
        self.sumo = libsumo
        with self._in_sumo():
            libsumo.start(["sumo", *self._arguments])

    def _connect(self) -> None:
        import traci

        self._errors = (traci.TraCIException, traci.FatalTraCIError, ConnectionError)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        program = (
            [binary("sumo-gui"), "--start", "--quit-on-end"] if self._gui else [binary("sumo")]
        )
        self._process = subprocess.Popen(
            [*program, *self._arguments, "--remote-port", str(port)],
            stdout=self._log,
            stderr=subprocess.STDOUT,
            env=environment(),
        )
        with self._in_sumo(), redirect_stdout(io.StringIO()):  # it prints every retry
            self.sumo = traci.connect(port, 60_000, "127.0.0.1", self._process, 0.02)
            self.sumo.getVersion()

    @contextmanager
    def _in_sumo(self) -> Iterator[None]:
        """Time SUMO's work, and send what libsumo prints meanwhile to the log."""
        kept = {stream: os.dup(stream) for stream in (1, 2) if self._in_process}
        started = time.perf_counter()
        try:
            for stream in kept:
                os.dup2(self._log.fileno(), stream)
            yield
        finally:
            self.spent_s += time.perf_counter() - started
            for stream, original in kept.items():
                os.dup2(original, stream)
                os.close(original)

    def _close(self) -> None:
        if self.sumo is not None:
            with suppress(*self._errors, OSError), self._in_sumo():
                self.sumo.close()
                self.closed_cleanly = True
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        self._log.close()

    def _words(self, error: BaseException) -> str:
        messages = self._log_file.read_text(errors="replace")
        return error_lines(messages) if "Error:" in messages else str(error)
