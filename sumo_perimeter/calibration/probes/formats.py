"""Reads GPS points from a table, Parquet, pNEUMA's layout, GPX or SUMO's FCD output."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO
from xml.parsers import expat

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.probes import chunks
from sumo_perimeter.calibration.probes.chunks import CHUNK_ROWS, Chunk, Header
from sumo_perimeter.calibration.probes.clock import DAY_S, Clock, midnight_s
from sumo_perimeter.files.text import require_file

_VEHICLES = ("trip", "journey", "track", "trajectory", "vehicle", "veh", "probe", "device", "taxi")
LONGITUDES = ("lon", "longitude", "lng", "long", "londeg")
LATITUDES = ("lat", "latitude", "latdeg")
COLUMNS = {
    "id": (*(f"{k}id" for k in _VEHICLES), "carid", "id", *_VEHICLES, "uid"),
    "time": (
        *("timestamp", "time", "datetime", "capturedtimestamp", "timesteptime", "gpstime"),
        *("times", "timems", "timestampms", "timestamputc", "unixtime", "epoch", "ts", "t"),
    ),
    "x": (*LONGITUDES, "x", "xm", "vehiclex", "easting"),
    "y": (*LATITUDES, "y", "ym", "vehicley", "northing"),
    "speed": ("speed", "speedkmh", "speedkph", "speedmph", "speedmps", "speedms", "vehiclespeed"),
    "date": ("date",),
}
_REQUIRED = ("id", "time", "x", "y")
_PNEUMA = ["trackid", "type", "traveledd", "avgspeed", "lat", "lon", "speed"]
_PNEUMA_OFFSETS = {"y": 4, "x": 5, "speed": 6, "time": 9}  # and again every six cells
_NOT_MOTORISED = ("pedestrian", "bicycle")


@dataclass(frozen=True, eq=False)
class Points:
    """A chunk of them. Shapes: (point,). What is missing is empty or NaN."""

    ids: Sequence[str]
    time_s: Array
    x: Array
    y: Array
    speed: Array
    in_degrees: bool  # if not, x and y may be either


def read_points(path: Path, clock: Clock) -> Iterator[Points]:
    """The format is recognised by content."""
    try:
        with require_file(path).open("rb") as file:
            is_parquet = file.read(4) == b"PAR1"
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if is_parquet:
        yield from _from_parquet(path, clock)
        return
    with chunks.opened(path) as text:
        is_xml = text.read(1000).lstrip().startswith("<")
        text.seek(0)
        if is_xml:
            yield from _XmlPoints(path).read(text, clock)
            return
        lines = chunks.lines_of(text, path)
        header = chunks.find_header(lines, path, COLUMNS, _REQUIRED)
        read = _pneuma_chunks if header.headings[:7] == _PNEUMA else chunks.chunks_after
        for chunk in read(header, lines, path):
            yield _points(chunk, clock, header.headings[header.place_of["x"]] in LONGITUDES)


def _points(chunk: Chunk, clock: Clock, in_degrees: bool) -> Points:
    x, y = chunk.numbers("x"), chunk.numbers("y")
    speed = chunk.numbers("speed") if "speed" in chunk.cells else np.full(len(x), np.nan)
    return Points(chunk.names("id"), _times_s(chunk, clock), x, y, speed, in_degrees)


def _times_s(chunk: Chunk, clock: Clock) -> Array:
    times_s = chunk.parsed("time", clock.parse_s)
    if "date" in chunk.cells and (undated := times_s < 2 * DAY_S).any():
        return np.where(undated, times_s + chunk.parsed("date", midnight_s), times_s)
    return times_s


def _pneuma_chunks(header: Header, lines: Iterator[str], path: Path) -> Iterator[Chunk]:
    for number, line in enumerate(lines, header.line + 1):
        cells = [cell.strip('" \n') for cell in line.split(header.separator)]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) < 5 or cells[1].lower() in (*_NOT_MOTORISED, "type"):
            continue
        count, extra = divmod(len(cells) - 4, 6)
        if extra:
            raise InputError(
                f"{path}, line {number}: in pNEUMA's layout, four cells are followed by six for "
                "each point, and this line ends within a point. Check that the file is whole."
            )
        columns = {name: cells[first::6] for name, first in _PNEUMA_OFFSETS.items()}
        yield Chunk(path, [number] * count, {"id": cells[:1] * count, **columns})


def _from_parquet(path: Path, clock: Clock) -> Iterator[Points]:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{path}: reading Parquet needs pyarrow. Run `pip install pyarrow`, or save it as CSV."
        ) from None
    try:
        with parquet.ParquetFile(path) as file:
            names = file.schema_arrow.names
            place_of = chunks.places_of(list(map(chunks.plain, names)), COLUMNS)
            if missing := [name for name in _REQUIRED if name not in place_of]:
                raise chunks.no_such_columns(path, COLUMNS, missing)
            in_degrees, row = chunks.plain(names[place_of["x"]]) in LONGITUDES, 1
            for batch in file.iter_batches(
                CHUNK_ROWS, columns=[names[k] for k in place_of.values()]
            ):
                cells = {name: _as_text(batch[names[k]]) for name, k in place_of.items()}
                yield _points(Chunk(path, range(row, row + len(batch)), cells), clock, in_degrees)
                row += len(batch)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error}).") from None


def _as_text(column: Any) -> Sequence[str]:
    """So that one parser serves every format. A time with a zone keeps that zone's clock."""
    if "binary" in str(column.type) or "uuid" in str(column.type):
        return [repr(cell) if cell else "" for cell in column.to_pylist()]
    return column.cast("string").fill_null("").to_pylist()


class _XmlPoints:
    """GPX, in which each track is a vehicle, or FCD."""

    def __init__(self, path: Path) -> None:
        self._path, self._root = path, ""
        self._rows: list[tuple[Any, ...]] = []  # line, id, time, x, y, speed
        self._track, self._step, self._text = 0, "", ""
        self._point: dict[str, str] = {}
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EntityDeclHandler = self._refuse_entity

    def read(self, text: TextIO, clock: Clock) -> Iterator[Points]:
        block = text.read(1_000_000).lstrip()
        while block:
            following = text.read(1_000_000)
            try:
                self._parser.Parse(block, not following)
            except expat.ExpatError as error:
                raise InputError(f"{self._path}: not valid XML: {error}.") from None
            if self._rows:
                lines, *columns = zip(*self._rows, strict=True)
                cells = dict(zip((*_REQUIRED, "speed"), columns, strict=True))
                yield _points(Chunk(self._path, lines, dict(cells)), clock, self._root == "gpx")
            block, self._rows = following, []

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, self._text = tag.rpartition(":")[2], ""
        if not self._root:
            self._begin(tag)
        elif tag == "vehicle":
            self._add(attributes.get("id", ""), self._step, attributes, "x", "y")
        elif tag == "timestep":
            self._step = attributes.get("time", "")
        elif tag == "trk":
            self._track += 1
        elif tag == "trkpt":
            self._point = attributes

    def _begin(self, root: str) -> None:
        self._root = root
        if root == "gpx":
            self._parser.EndElementHandler = self._end
            self._parser.CharacterDataHandler = self._gather
        elif root != "fcd-export":
            raise InputError(
                f"{self._path}: this XML is neither GPX nor SUMO's FCD output. "
                "Give one of those, or a table of points."
            )

    def _gather(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("time", "speed"):
            self._point[tag] = self._text.strip()
        elif tag == "trkpt":
            self._add(str(self._track), self._point.get("time", ""), self._point, "lon", "lat")

    def _add(self, vehicle: str, time: str, point: dict[str, str], x: str, y: str) -> None:
        values = (point.get(name, "") for name in (x, y, "speed"))
        self._rows.append((self._parser.CurrentLineNumber, vehicle, time, *values))

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(
            f"{self._path}: the XML entity '{name}' is not supported. Write its text in place."
        )
