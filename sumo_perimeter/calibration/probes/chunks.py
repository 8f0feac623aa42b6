"""Reads a table that may be too large for memory, some rows at a time."""

import codecs
import csv
import gzip
import io
import math
import re
import unicodedata
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.table import MAX_ROWS_ABOVE_HEADER, SEPARATORS
from sumo_perimeter.files.text import require_file
from sumo_perimeter.files.values import parse_number

CHUNK_ROWS = 50_000
MAX_LINE_LETTERS = 50_000_000  # pNEUMA has a whole trip on a line
_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")
_INVISIBLE = " \t\u200b\ufeff\x00\x1a"

Columns = Mapping[str, Sequence[str]]  # each one's headings, plain, the preferred first


@dataclass(frozen=True)
class Chunk:
    path: Path
    lines: Sequence[int]
    cells: dict[str, Sequence[str]]  # by column

    def parsed(self, column: str, parse: Callable[[str], float]) -> Array:
        """NaN for a cell with no digit, such as an empty one, `NA` or a unit."""
        known: dict[str, float] = {}
        for line, cell in zip(self.lines, self.cells[column], strict=True):
            if cell not in known:
                try:
                    known[cell] = self._value(_tidy(cell), parse)
                except ValueError as error:
                    raise InputError(f"{self.path}, line {line}: {error}.") from None
        return np.array([known[cell] for cell in self.cells[column]])

    def numbers(self, column: str) -> Array:
        """Coordinates often have three decimals, so a lone point or comma is a decimal one."""
        if not self._has_decimal_commas:
            with suppress(ValueError):
                numbers = np.array(self.cells[column], float)
                return np.where(np.isfinite(numbers), numbers, np.nan)
        return self.parsed(column, decimal)

    def names(self, column: str) -> list[str]:
        return list(map(_tidy, self.cells[column]))

    @cached_property
    def _has_decimal_commas(self) -> bool:
        first_cells = (cell for column in self.cells.values() for cell in column[:20])
        return any(re.fullmatch(r"-?\d+,\d+", cell) for cell in first_cells)

    def _value(self, text: str, parse: Callable[[str], float]) -> float:
        if self._has_decimal_commas and re.fullmatch(r"\d{1,3}\.\d{3}", text):
            return parse_number(text)  # which refuses what may be thousands
        value = parse(text) if re.search(r"\d", text) else math.nan
        return value if math.isfinite(value) else math.nan


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    headings: list[str]  # plain
    place_of: dict[str, int]  # of the columns that were found


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip(_INVISIBLE)


def decimal(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return parse_number(text)


@contextmanager
def opened(path: Path) -> Iterator[TextIO]:
    """As `read_text`, but as a stream."""
    require_file(path)
    try:
        with path.open("rb") as raw:
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            head = data.read(200)
            data.seek(0)
            if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                raise InputError(f"{path}: this is a spreadsheet or an archive. Save it as CSV.")
            # Only digits and the identity of names matter, so any 8-bit encoding may pass as UTF-8.
            with io.TextIOWrapper(data, _encoding(head), "backslashreplace") as text:
                yield text
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def lines_of(text: TextIO, path: Path) -> Iterator[str]:
    while line := text.readline(MAX_LINE_LETTERS):
        if len(line) == MAX_LINE_LETTERS:
            raise InputError(f"{path}: a line is over the limit of {MAX_LINE_LETTERS:,} letters.")
        yield line


def plain(heading: str) -> str:
    """`Speed (km/h)` is `speed`, and `vehicle_id` is `vehicleid`."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", heading).lower())


def places_of(headings: Sequence[str], columns: Columns) -> dict[str, int]:
    found = {
        name: next((k for k in known if k in headings), None) for name, known in columns.items()
    }
    return {name: headings.index(heading) for name, heading in found.items() if heading}


def no_such_columns(path: Path, columns: Columns, missing: Collection[str]) -> InputError:
    wanted = "; ".join(" or ".join(columns[name][:3]) for name in missing)
    return InputError(
        f"{path}: found no header row with these columns: {wanted}. Add one, or rename its columns."
    )


def find_header(
    lines: Iterator[str], path: Path, columns: Columns, required: Collection[str]
) -> Header:
    """Takes the lines up to the header's own."""
    missing = list(required)
    for number, line in enumerate(islice(lines, MAX_ROWS_ABOVE_HEADER), 1):
        for separator in SEPARATORS:
            cells = next(csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True))
            headings = list(map(plain, cells))
            place_of = places_of(headings, columns)
            missing = min(missing, [name for name in required if name not in place_of], key=len)
            if missing:
                continue
            for name, place in place_of.items():
                if headings.count(headings[place]) > 1:
                    raise InputError(
                        f"{path}, line {number}: two columns give the {name}. Remove one."
                    )
            return Header(number, separator, headings, place_of)
    raise no_such_columns(path, columns, missing)


def chunks_after(header: Header, lines: Iterator[str], path: Path) -> Iterator[Chunk]:
    """Without the empty rows, and without the header where it comes again."""
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
    width, (first, *_) = len(header.headings), header.place_of.values()
    numbers: list[int] = []
    rows: list[list[str]] = []

    def chunk() -> Chunk:
        cells = {name: [row[place] for row in rows] for name, place in header.place_of.items()}
        return Chunk(path, numbers, dict(cells))

    try:
        for row in reader:
            if len(row) != width:
                if "".join(row[width:]).strip(_INVISIBLE):
                    raise InputError(
                        f"{path}, line {header.line + reader.line_num}: more cells than the header "
                        "has columns. Put quotes round a cell that holds the separator."
                    )
                row = (row + [""] * width)[:width]
            if not row[first][-1:].isdigit() and _says_nothing(row, header):
                continue
            numbers.append(header.line + reader.line_num)
            rows.append(row)
            if len(rows) == CHUNK_ROWS:
                yield chunk()
                numbers, rows = [], []
    except csv.Error as error:
        where = f"{path}, line {header.line + reader.line_num}"
        raise InputError(f"{where}: not a table ({error}). Check its quotes.") from None
    if rows:
        yield chunk()


def _says_nothing(row: list[str], header: Header) -> bool:
    return not any(letter.isdigit() for place in header.place_of.values() for letter in row[place])


def read_chunks(path: Path, columns: Columns, required: Collection[str]) -> Iterator[Chunk]:
    with opened(path) as text:
        lines = lines_of(text, path)
        yield from chunks_after(find_header(lines, path, columns, required), lines, path)
