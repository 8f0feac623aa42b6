"""How the child that makes a run tells `launch` of its folder, in case it crashes."""

import os
from contextlib import suppress
from pathlib import Path

# Names a file in which the child notes its run's folder, and which it removes if it ends in order.
NOTE_VARIABLE = "SUMO_PERIMETER_NOTE"


def note_folder(folder: Path) -> None:
    if note := os.environ.get(NOTE_VARIABLE):
        with suppress(OSError):
            Path(note).write_bytes(bytes(folder))
