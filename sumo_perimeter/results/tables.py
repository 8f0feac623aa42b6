"""CSV tables that grow by whole cycles."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def append_rows(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """All of the rows or, if the disk is full, none."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    data = text.getvalue().encode()
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
        except OSError:
            file.truncate(size)
            raise
