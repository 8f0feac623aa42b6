"""Reads a run's tables as arrays, a block of rows at a time, so that memory stays bounded."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, repeat
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.cells import as_text, from_text

BLOCK_ROWS = 5000


class Block:
    def __init__(self, path: Path, cells: Mapping[str, Sequence[str]]) -> None:
        self._path, self._cells = path, cells

    def columns(self, expected: Sequence[str]) -> list[str]:
        """Those, and then any more that the table has."""
        return list(dict.fromkeys([*expected, *self._cells]))

    def text(self, column: str) -> Sequence[str]:
        if column not in self._cells:
            raise _damaged(self._path, f"it has no column {column}")
        return self._cells[column]

    def ids(self, column: str) -> Iterator[str]:
        return map(from_text, self.text(column))

    def numbers(self, column: str) -> Array:
        """An empty cell is NaN."""
        cells = self.text(column)
        if "" in cells:
            cells = [cell or "nan" for cell in cells]
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError as error:
            raise _damaged(self._path, f"{column}: {error}") from None

    def places(self, column: str, place_of: Mapping[str, int]) -> IntArray:
        """`place_of` comes from `numbering`. An id that it lacks is -1."""
        return np.fromiter(map(place_of.get, self.text(column), repeat(-1)), np.intp)


def numbering(ids: Sequence[str]) -> dict[str, int]:
    """Each id's place, by its spelling in a table."""
    return {as_text(name): place for place, name in enumerate(ids)}


def read_blocks(path: Path) -> Iterator[Block]:
    """A missing table is empty, and a last row that was cut off is left out."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            reader = csv.reader(line for line in file if line[-1] in "\r\n")
            header = next(reader, [])
            while rows := list(islice(reader, BLOCK_ROWS)):
                if set(map(len, rows)) - {0, len(header)}:
                    raise _damaged(path, "a row does not match the header")
                if columns := list(zip(*filter(None, rows), strict=True)):
                    yield Block(path, dict(zip(header, columns, strict=True)))
    except FileNotFoundError:
        return
    except (OSError, csv.Error) as error:
        raise _damaged(path, str(error)) from None


def read_columns(blocks: Iterator[Block], columns: Sequence[str]) -> dict[str, Array]:
    parts = [[block.numbers(column) for column in columns] for block in blocks]
    return dict(zip(columns, np.hstack([np.empty((len(columns), 0)), *parts]), strict=True))


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: this table is damaged ({cause}). Restore it, or repeat the run.")
