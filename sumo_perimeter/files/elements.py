"""Streams an XML file that may be too large to hold."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from sumo_perimeter.basics.errors import InputError


def top_elements(path: Path) -> Iterator[Element]:
    """The children of an XML file's root, one at a time. The file may be gzipped."""
    try:
        with path.open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            events = iterparse(gzip.GzipFile(fileobj=file) if zipped else file, ("start", "end"))
            _, root = next(events)
            depth = 0
            for event, element in events:
                depth += 1 if event == "start" else -1
                if depth == 0:
                    yield element
                    root.clear()
    except (OSError, EOFError, zlib.error, ParseError) as error:
        raise InputError(f"{path} cannot be read: {error}. Check that SUMO loads it.") from error
