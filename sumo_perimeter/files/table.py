"""Reads a table as spreadsheets save it: any separator, a title above, empty rows."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.hints import nearest_hint

SEPARATORS = ";,\t| "
MAX_ROWS_ABOVE_HEADER = 50


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]  # by the column's own name, for the columns that the table has
    headings: dict[str, str]  # which of its accepted headings each column has


def parse_table(
    text: str, path: Path, columns: Mapping[str, Collection[str]], required: Collection[str]
) -> list[Row]:
    """`columns` gives each column's accepted headings, in lower case and without punctuation."""
    column_of = {heading: name for name, headings in columns.items() for heading in headings}
    seen: set[str] = set()
    for separator in SEPARATORS:
        rows = _rows(text, separator, path)
        for line, headings in islice(rows, MAX_ROWS_ABOVE_HEADER):
            plain = [re.sub(r"[\W_]", "", heading.lower()) for heading in headings]
            header = [column_of.get(heading) for heading in plain]
            if all(name in header for name in required):
                for name in columns:
                    if header.count(name) > 1:
                        raise InputError(f"{path}, line {line}: two columns give the {name}.")
                used = {column_of[heading]: heading for heading in plain if heading in column_of}
                return [
                    Row(number, _named(cells, header, f"{path}, line {number}"), used)
                    for number, cells in rows
                    if cells != headings
                ]
            if any(header):
                seen.update(headings)
    wanted = "; ".join(" or ".join(columns[name]) for name in required)
    known = {column_of.get(heading.lower()) for heading in seen}
    near = "".join(nearest_hint(name, seen) for name in required if name not in known)
    raise InputError(
        f"{path}: found no header row with these columns: {wanted}."
        + near.replace("Did you mean", "Is there a typo in")
    )


def _rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a table ({error}).") from None


def _named(cells: list[str], header: list[str | None], where: str) -> dict[str, str]:
    if any(cells[len(header) :]):
        raise InputError(
            f"{where}: more cells than the header has columns. "
            "Put quotes round a cell that holds the separator."
        )
    padded = cells + [""] * len(header)
    return {name: cell for name, cell in zip(header, padded, strict=False) if name}
