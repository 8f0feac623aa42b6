"""The keys of a scenario file."""

import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from sumo_perimeter.basics.options import Options
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.network.grid.build import GridSpec

FORMAT_VERSION = 1
DETECTOR_PLACES = ("none", "gates", "all")  # any other value of detectors.at names a file


def _seconds(value: object) -> object:
    return parse_time_s(str(value)) if isinstance(value, str | datetime.time) else value


def _names(value: object) -> object:
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple):
        return value
    return [str(item) if type(item) is int else item for item in items]


Seconds = Annotated[float, BeforeValidator(_seconds), Field(ge=0)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class DemandSpec(Options):
    """Random trips for a network that has none: a peak, drawn anew for each seed."""

    peak_vph: float | None = Field(default=None, gt=0, le=1e6)  # None: from the network's size
    duration_s: Seconds = Field(default=3600, ge=60, le=86_400)
    through_share: float = Field(default=0.3, ge=0, le=1)  # of trips that end at the map's edge


class RegionTable(Options):
    file: str | None = None
    id: str | None = None  # which polygon, feature or TAZ of the file
    edges: Names | None = None
    polygon: tuple[tuple[float, float], ...] | None = Field(default=None, min_length=3)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(each is not None for each in (self.file, self.edges, self.polygon)) != 1:
            raise ValueError("give exactly one of file, edges and polygon")
        return self


class RunTable(Options):
    """What `run` does with the scenario unless told otherwise."""

    controller: str | None = None
    penetration: float | str | None = None
    scale: float | None = None
    settings: dict[str, Any] = {}  # the keys of --set


class ScenarioFile(Options):
    format_version: int = FORMAT_VERSION
    note: str | None = None  # shown with every run
    grid: GridSpec | None = None
    sumocfg: str | None = None
    net: str | None = None
    osm: str | None = None
    routes: Names | None = None
    additional: Names | None = None
    begin_s: Seconds | None = None
    end_s: Seconds | None = None
    demand: DemandSpec | None = None
    sumo: dict[str, str | bool | int | float] = Field(default_factory=dict)
    plan: str | None = None  # signal programs to load last; the region is chosen without them
    region: RegionTable | None = None
    run: RunTable | None = None
    data_from: str | None = None  # where to get the files, for the message when they are missing

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(each is not None for each in (self.grid, self.sumocfg, self.net, self.osm)) != 1:
            raise ValueError("give exactly one of sumocfg, net, osm and [grid]")
        for_files = {"routes", "additional", "begin_s", "end_s", "demand", "sumo"}
        if self.grid and (extra := sorted(for_files & self.model_fields_set)):
            raise ValueError(f"'{extra[0]}' does not go with [grid]. Remove it")
        return self
