"""A calibration from field data, as `field.json` holds it. Nothing in it is of one vehicle."""

from pathlib import Path
from typing import Literal

from sumo_perimeter.basics.options import Options
from sumo_perimeter.files.records import read_record
from sumo_perimeter.workflows.records import FIELD_FILE

FORMAT_VERSION = 1
SCENARIO_FILE = "scenario.toml"
DEMAND_FILE = "demand.rou.xml"


class Matching(Options):
    days: int
    points: int
    trips: int  # that were matched
    points_left_out: dict[str, int]  # by reason
    trips_left_out: dict[str, int]


class Scaling(Options):
    share: float
    source: Literal["counts", "stated", "queues"]
    queue_share: float | None  # as the queues give it, whatever the source
    queue_interval: tuple[float, float] | None
    vehicles: int  # in the demand


class Mfd(Options):
    """By interval, and per lane."""

    density_vpkm: list[float]
    flow_vph: list[float]


class MfdPair(Options):
    field: Mfd
    simulated: Mfd


class Street(Options):
    edge: str
    length_m: float
    probes: int
    field_speed_mps: float
    simulated_speed_mps: float


class CountedPlace(Options):
    edge: str
    counted_vph: float
    simulated_vph: float
    geh: float


class FieldCalibration(Options):
    format_version: int = FORMAT_VERSION
    scenario: str
    matching: Matching
    scaling: Scaling
    times_s: list[float]  # the middles of the intervals of `network`
    network: MfdPair  # over all roads, by the probes
    loops: MfdPair | None  # over the streets that have loops
    streets: list[Street]  # the busiest first
    counts: list[CountedPlace]
    warnings: list[str]
    notes: list[str]


def read_field_calibration(folder: Path) -> FieldCalibration:
    return read_record(FieldCalibration, folder / FIELD_FILE, FORMAT_VERSION)
