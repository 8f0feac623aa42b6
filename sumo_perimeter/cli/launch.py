"""The command's entry point.

A crash of libsumo takes its process with it. So `run` works in a child, while this process, which
imports next to nothing, waits to report a crash and to mark the run's summary.
"""

import gc
import io
import os
import sys
from pathlib import Path

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.cli.note import NOTE_VARIABLE
from sumo_perimeter.system import faults, lifeline


def main() -> None:
    note, arguments = os.environ.get(NOTE_VARIABLE), sys.argv[1:]
    is_run = "run" in arguments[:3] and "--help" not in arguments
    try:
        if note is None and is_run and not os.environ.get(faults.DEBUG_VARIABLE):
            sys.exit(_watch_child(arguments))
        lifeline.follow_parent() if note else lifeline.interrupt_on_signals()
        _prepare_process()
        from sumo_perimeter.cli.main import app
        from sumo_perimeter.files.cache import in_use

        with in_use():
            app(prog_name="sumo-perimeter")
    except (Exception, KeyboardInterrupt) as error:
        sys.exit(faults.report(error))
    finally:
        if note:
            Path(note).unlink(missing_ok=True)
        gc.freeze()  # spares the last collection, which only delays the exit


def _prepare_process() -> None:
    os.environ.update({**lifeline.ONE_THREAD, **os.environ})
    gc.set_threshold(50_000)  # the imports make many objects, and no garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _watch_child(arguments: list[str]) -> int:
    import tempfile

    lifeline.interrupt_on_signals(deaf_s=0.5)
    handle, name = tempfile.mkstemp(prefix="sumo-perimeter-")
    os.close(handle)
    note = Path(name)
    try:
        child = lifeline.start_child("sumo_perimeter", *arguments, variables={NOTE_VARIABLE: name})
        try:
            child.wait()
        except KeyboardInterrupt:
            lifeline.stop_children([child])
        if not note.exists():
            return child.returncode if child.returncode >= 0 else faults.INTERRUPTED
        folder = os.fsdecode(note.read_bytes())
    finally:
        note.unlink(missing_ok=True)
    raise _mourn(child.returncode, Path(folder) if folder else None)


def _mourn(returncode: int, folder: Path | None) -> BaseException:
    """Finish what the dead child could not."""
    from sumo_perimeter.results.folder import close_abandoned
    from sumo_perimeter.system.install import last_words

    if sys.stderr.isatty():
        print("\r\x1b[K\x1b[?25h", end="", file=sys.stderr)  # its bar, and the hidden cursor
    error: BaseException = KeyboardInterrupt()
    if not lifeline.was_interrupted():
        said = last_words(folder / "sumo.log") if folder else ""
        cause = faults.cause_of_death(returncode)
        error = RunError(f"The process that runs SUMO died ({cause}).{said}")
    if folder:
        close_abandoned(folder, error)
    return error
