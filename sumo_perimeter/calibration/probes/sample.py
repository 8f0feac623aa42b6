"""Reads and matches the probes' files: the sample of the city's trips."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.probes.by_vehicle import by_vehicle
from sumo_perimeter.calibration.probes.clock import Day
from sumo_perimeter.calibration.probes.passages import PassageLog, Passages
from sumo_perimeter.files.cache import digest
from sumo_perimeter.files.text import require_file
from sumo_perimeter.network.regions.graph import RoadGraph
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.tracking.matching import SHORTEST_TRIP_M, StreetMatcher
from sumo_perimeter.tracking.queue_share import QueueShare, Share
from sumo_perimeter.tracking.traces import trips_in

NO_STREET = "no street leads there"
TOO_SHORT = f"in a trip under {SHORTEST_TRIP_M:.0f} m"
NEVER_NEAR = "never driving on the network"


@dataclass(frozen=True, eq=False)
class Sample:
    passages: Passages
    days: tuple[Day, ...]
    points: int
    points_left_out: dict[str, int]  # by reason
    trips_left_out: dict[str, int]
    queue_share: Share | None

    @property
    def begin_s(self) -> float:
        return min(day.begin_s for day in self.days)

    @property
    def end_s(self) -> float:
        return max(day.end_s for day in self.days)

    def days_at(self, times_s: Array) -> Array:
        """On how many days the probes were recorded at these times of day."""
        recorded = [(day.begin_s <= times_s) & (times_s <= day.end_s) for day in self.days]
        return np.sum(recorded, axis=0, dtype=float)

    def daily_weights(self) -> Array:
        """What each trip adds to a mean day of the probes. Shape: (trip,)."""
        return 1 / self.days_at(self.passages.enter_s[self.passages.firsts])


def read_sample(
    files: Sequence[Path], net_file: Path, graph: RoadGraph, say: Callable[[str], None]
) -> Sample:
    """Each file is a day, but files of the same date are one."""
    _refuse_repeats(files)
    if not graph.for_cars.any():
        raise InputError("The network has no road for cars, so there is nothing to match to.")
    matcher, queues = StreetMatcher(net_file, graph), QueueShare(read_roads(net_file), graph)
    log, points = PassageLog(), 0
    lost_points, lost_trips = Counter[str](), Counter[str]()
    days: dict[int, Day] = {}
    for number, path in enumerate(files):
        with by_vehicle(path, graph, matcher, lost_points) as file:
            say(f"Matching the {file.points:,} points of {path}.")
            key = file.day.date or -number
            days[key], points = _joined(days, key, file.day, path), points + file.points
            earlier_trips = log.trips
            for trace, on_network in file.traces:
                parts = list(trips_in(trace, on_network, lost_points))
                lost_trips[NEVER_NEAR] += not parts
                for part in parts:
                    matched = list(matcher.match(part))
                    for trip in matched:
                        log.add_matched(trip)
                        queues.add(trip, key)
                    moves = matched or np.ptp(part.position_m, axis=0).max() > 2 * SHORTEST_TRIP_M
                    reason = NO_STREET if moves else TOO_SHORT
                    lost_points[reason] += len(part) - sum(len(trip.time_s) for trip in matched)
                    lost_trips[reason] += not matched
        if log.trips == earlier_trips:
            raise InputError(
                f"{path}: no trip in it follows the network's streets. Check that an id stays the "
                "same along a trip, and that the times are dates or seconds, and not a "
                "spreadsheet's day numbers."
            )
    found = tuple(days.values())
    return Sample(log.passages(), found, points, +lost_points, +lost_trips, queues.estimate())


def _refuse_repeats(files: Sequence[Path]) -> None:
    sizes = [require_file(path).stat().st_size for path in files]
    seen: dict[str, Path] = {}
    for path, size in zip(files, sizes, strict=True):
        if sizes.count(size) > 1:
            if (content := digest(path)) in seen:
                raise InputError(f"{path}: holds the same as {seen[content]}. Give it only once.")
            seen[content] = path


def _joined(days: dict[int, Day], key: int, day: Day, path: Path) -> Day:
    if any(other.is_utc != day.is_utc for other in days.values()):
        raise InputError(
            f"{path}: the files are in mixed time zones, some in UTC and some not. "
            "Write all of them in the city's local time."
        )
    same = days.get(key, day)
    return replace(day, begin_s=min(day.begin_s, same.begin_s), end_s=max(day.end_s, same.end_s))
