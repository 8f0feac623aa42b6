"""Puts any fault into one message with an exit code."""

import errno
import os
import signal
import sys
from pathlib import Path

from sumo_perimeter.basics.errors import PerimeterError

DEBUG_VARIABLE = "SUMO_PERIMETER_DEBUG"
INTERRUPTED = 130
FULL_DISK_MEND = "Free some space, or write to another disk."

# The system libraries that SUMO's wheels link to, and the Debian packages that hold them.
SYSTEM_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libXext.so.6": "libxext6",
    "libXrender.so.1": "libxrender1",
    "libatomic.so.1": "libatomic1",
    "libexpat.so.1": "libexpat1",
}


def explain(error: BaseException) -> tuple[str, int]:
    """The message and the exit code."""
    from sumo_perimeter.files.plugins import plugin_failure

    if isinstance(error, KeyboardInterrupt):
        return str(error) or "Interrupted.", INTERRUPTED
    if isinstance(error, PerimeterError):
        return str(error), error.exit_code
    if message := plugin_failure(error):
        return message, 1
    if isinstance(error, OSError) and error.strerror:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}.{f' {FULL_DISK_MEND}' if full else ''}", 1
    if isinstance(error, MemoryError):
        return "Out of memory. Close other programs, or simulate less.", 1
    words = " ".join(str(error).split()).rstrip(".")
    if isinstance(error, ImportError):
        mend = missing_library(words) or f"{words}. Install sumo-perimeter again with pip."
        return mend, 1
    return (
        f"{type(error).__name__}: {words[:300]}. This is a bug in sumo-perimeter. "
        f"Set {DEBUG_VARIABLE}=1 and run again to see the traceback.",
        1,
    )


def report(error: BaseException) -> int:
    """Print the message, with the error's notes, and return the exit code."""
    if os.environ.get(DEBUG_VARIABLE):
        import traceback

        traceback.print_exception(error)
    message, code = explain(error)
    words = [] if code == INTERRUPTED else ["Error:"]
    print(*words, message, *getattr(error, "__notes__", ()), file=sys.stderr)
    return code


def missing_library(message: str) -> str | None:
    """The mend, if this is the loader's message about a library that it cannot find."""
    before, found, _ = message.partition(": cannot open shared object file")
    if not found:
        return None
    library = Path(before.split()[-1]).name
    if library not in SYSTEM_LIBRARIES:
        return (
            f"The library {library} is missing. Install the system package that holds it, "
            "or install SUMO again."
        )
    return (
        f"SUMO needs the system library {library}. On Debian or Ubuntu, run "
        f"`sudo apt-get install {' '.join(SYSTEM_LIBRARIES.values())}`."
    )


def cause_of_death(returncode: int) -> str:
    if returncode >= 0:
        return f"exit code {returncode}"
    cause = signal.strsignal(-returncode) or f"signal {-returncode}"
    return f"{cause}, perhaps for lack of memory" if returncode == -9 else cause
