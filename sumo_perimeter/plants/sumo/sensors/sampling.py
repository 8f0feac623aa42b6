"""Which vehicles are connected, and what happens to their messages on the way."""

import hashlib
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from sumo_perimeter.basics.options import Options
from sumo_perimeter.model.reports import Observation, Place, Points, Received, Reports

GPS_DEFAULTS = {"position_noise_m": 5.0, "period_s": 3.0, "delay_s": 30.0}  # of commercial feeds


class ReportSettings(Options):
    kind: Literal["exact", "gps"] = "exact"  # with a lane and a route, or a point on the map
    period_s: float = Field(default=10, gt=0)  # between rounds of reports
    position_noise_m: float = Field(default=0, ge=0)  # s.d. along the lane, or along each axis
    delay_s: float = Field(default=0, ge=0)
    loss: float = Field(default=0, ge=0, lt=1)  # share of the position messages
    type_weights: dict[str, NonNegativeFloat] = {}  # vType id: factor on its penetration

    @model_validator(mode="before")
    @classmethod
    def _with_its_kinds_defaults(cls, given: object) -> object:
        if isinstance(given, Mapping) and given.get("kind") == "gps":
            return {**GPS_DEFAULTS, **given}
        return given


def is_connected(vehicle_id: str, seed: int, penetration: float) -> bool:
    """Fixed by the seed and the id, so a smaller sample lies inside a larger one."""
    digest = hashlib.blake2b(f"{seed}:{vehicle_id}".encode(), digest_size=6).digest()
    return int.from_bytes(digest) < penetration * 2**48


class Channel:
    """Adds noise to positions, loses some, and delays all. Routes and trip ends always arrive."""

    def __init__(self, settings: ReportSettings, seed: int) -> None:
        self._settings = settings
        self._random = np.random.default_rng([seed, 1])
        self._on_the_way: deque[Observation] = deque()

    def send(self, observation: Observation) -> None:
        if self._settings.loss or self._settings.position_noise_m:
            points = observation.points and self._points(observation.points)
            observation = replace(
                observation, reports=self._exact(observation.reports), points=points
            )
        self._on_the_way.append(observation)

    def arrived(self, time_s: float) -> list[Observation]:
        sent_by_s, arrived = time_s - self._settings.delay_s, []
        while self._on_the_way and self._on_the_way[0].reports.time_s <= sent_by_s:
            arrived.append(self._on_the_way.popleft())
        return arrived

    def receive(self, time_s: float) -> Received:
        arrived = self.arrived(time_s)
        unreported = (
            replace(each, reports=Reports.none(each.reports.time_s), loops=None, points=None)
            for each in self._on_the_way
        )
        return Received(time_s, arrived, tuple(unreported))

    def _exact(self, reports: Reports) -> Reports:
        settings, count = self._settings, len(reports.vehicle)
        kept = (self._random.random(count) >= settings.loss) | (reports.place == Place.AWAY)
        noise_m = self._random.normal(0, settings.position_noise_m, count)
        return replace(
            reports,
            vehicle=reports.vehicle[kept],
            place=reports.place[kept],
            lane_id=list(compress(reports.lane_id, kept)),
            route_index=reports.route_index[kept],
            position_m=np.maximum(reports.position_m + noise_m, 0)[kept],
            speed_mps=reports.speed_mps[kept],
        )

    def _points(self, points: Points) -> Points:
        kept = self._random.random(len(points.vehicle)) >= self._settings.loss
        position_m = self._random.normal(points.position_m, self._settings.position_noise_m)
        return Points(points.time_s, points.vehicle[kept], position_m[kept], points.speed_mps[kept])
