"""The most memory that this process has held."""

import re
import sys
from pathlib import Path


def peak_memory_mb() -> float | None:
    """None on Windows."""
    status = Path("/proc/self/status")  # on Linux, getrusage starts from the parent's peak
    if status.is_file() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(found[1]) / 1e3
    if sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)
