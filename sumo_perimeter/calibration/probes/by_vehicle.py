"""Regroups a file's points by vehicle, in whatever order they come, in little memory."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.probes.clock import DAY_S, Clock, Day
from sumo_perimeter.calibration.probes.coordinates import conversion_for
from sumo_perimeter.calibration.probes.formats import Points, read_points
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.tracking.matching import StreetMatcher
from sumo_perimeter.tracking.traces import Trace

MAX_POINTS = 50_000_000  # in a file
BUCKETS = 64  # of vehicles; one is in memory at a time
SAMPLE_PER_CHUNK = 200
INCOMPLETE = "no id, time or position"
_RECORD = np.dtype([("vehicle", "u8"), ("time_s", "f8"), ("position", "f8", 2), ("speed", "f4")])


@dataclass(frozen=True)
class SortedFile:
    day: Day
    points: int
    traces: Iterator[tuple[Trace, BoolArray]]  # each with which of its points are on the network


@contextmanager
def by_vehicle(
    path: Path, graph: RoadGraph, matcher: StreetMatcher, left_out: Counter[str]
) -> Iterator[SortedFile]:
    """The points wait in files that have no name, and are gone even if the process is killed."""
    with ExitStack() as stack:
        buckets = [stack.enter_context(tempfile.TemporaryFile()) for _ in range(BUCKETS)]
        clock, count, in_degrees = Clock(path), 0, False
        samples: list[Array] = []
        for points in read_points(path, clock):
            count, in_degrees = count + len(points.ids), points.in_degrees
            if count > MAX_POINTS:
                raise InputError(
                    f"{path}: holds more than the limit of {MAX_POINTS:,} points. "
                    "Cut it to the network's area, or to fewer hours."
                )
            records = _records(points)
            left_out[INCOMPLETE] += len(points.ids) - len(records)
            clock.saw(records["time_s"])
            samples.append(records["position"][:: len(records) // SAMPLE_PER_CHUNK + 1].copy())
            _distribute(records, buckets)
        if not sum(map(len, samples)):
            raise InputError(f"{path}: holds no point with an id, a time and a position.")
        day = clock.day()
        sample = np.concatenate(samples)
        convert = conversion_for(sample, in_degrees, graph, matcher.on_network, path)

        def traces() -> Iterator[tuple[Trace, BoolArray]]:
            for records in filter(len, map(_sorted, buckets)):
                time_s = records["time_s"] - (day.date or 0) * DAY_S
                whole = Trace(time_s, convert(records["position"]), records["speed"].astype(float))
                near = matcher.on_network(whole.position_m)
                starts = np.unique(records["vehicle"], return_index=True)[1]
                for own in map(slice, starts, [*starts[1:], None]):
                    yield whole[own], near[own]

        yield SortedFile(day, count, traces())


def _records(points: Points) -> np.ndarray:
    ids = np.array(points.ids, object)
    records = np.empty(len(ids), _RECORD)
    records["vehicle"] = pd.util.hash_array(ids)  # from here on, no id is known
    records["time_s"], records["position"] = points.time_s, np.column_stack([points.x, points.y])
    records["speed"] = np.where(points.speed >= 0, points.speed, np.nan)  # -1 is "not known"
    return records[np.isfinite(points.time_s + points.x + points.y) & (ids != "")]


def _distribute(records: np.ndarray, buckets: Sequence[IO[bytes]]) -> None:
    bucket = records["vehicle"] % BUCKETS
    for number in np.unique(bucket):
        buckets[number].write(records[bucket == number].tobytes())


def _sorted(bucket: IO[bytes]) -> np.ndarray:
    bucket.seek(0)
    records = np.frombuffer(bucket.read(), _RECORD)
    return records[np.lexsort((records["time_s"], records["vehicle"]))]
