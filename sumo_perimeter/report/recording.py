"""What a run recorded, reduced to arrays by cycle. Each table is read when it is first needed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.files.cells import as_text
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.report.network import Network, network_of
from sumo_perimeter.results.columns import Block, numbering, read_columns
from sumo_perimeter.results.recorder import COLUMNS
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.results.summary import read_summary

TRIP_KINDS = ("inbound", "outbound", "internal", "through", "passing")
MOST_FRAMES = 240  # of the replay
MOST_FRAME_CELLS = 1_000_000  # frames times edges, unless that leaves too few frames
FEWEST_FRAMES = 30


@dataclass(frozen=True, eq=False)
class Densities:
    """In vehicles per lane-km."""

    mean: Array  # (cycle,) over the region's edges, weighted by their lane-km
    sd: Array  # (cycle,)
    frames: NDArray[np.uint8]  # (frame, edge)


@dataclass(frozen=True, eq=False)
class Trips:
    """Shapes: (trip,)."""

    kind: IntArray  # into TRIP_KINDS, or -1 if the run ended before it was noted
    gate: IntArray  # -1 if it meets none
    delay_s: Array
    co2_kg: Array  # NaN unless it was sampled


class Recording:
    def __init__(self, folder: Path, network: Network | None = None) -> None:
        """A study's runs share one `network`, to save memory."""
        self._stored, self._shared = RunResult(folder, read_summary(folder)), network
        self.folder, self.summary, self._trip_kinds = folder, self._stored.summary, self._stored

    def sort_trips_as(self, other: "Recording") -> None:
        """By the region and the gates of another run of the same traffic."""
        self._trip_kinds, self._shared = other._stored, other.network

    @property
    def oracle(self) -> bool:
        return self.summary.estimator == "oracle"

    @property
    def in_sumo(self) -> bool:
        return self.summary.plant == "sumo"

    @cached_property
    def network(self) -> Network:
        return self._shared or network_of(self._stored)

    @property
    def edges(self) -> dict[str, Any]:
        """As `network.json` has them."""
        return self._stored.network["edges"]

    @property
    def calibration(self) -> Calibration:
        return self._stored.calibration

    @cached_property
    def cycles(self) -> dict[str, Array]:
        return read_columns(self._stored.blocks("cycles"), COLUMNS["cycles"].split())

    @property
    def cycle_count(self) -> int:
        return len(self.cycles["time_s"])

    @property
    def minutes(self) -> Array:
        return (self.cycles["time_s"] - self.cycles["time_s"][:1]) / 60

    @cached_property
    def queues(self) -> dict[str, Array]:
        """Shapes: (cycle, group)."""
        return self._by_lane_group("queues", ("queue_true", "queue_est", "queue_naive"))

    @cached_property
    def discharge(self) -> dict[str, Array]:
        """In the interval that starts at each cycle but the last. Shapes: (cycle - 1, group)."""
        columns = ["discharged_veh", "expected_veh", "capacity_veh"]
        columns += ["green_s"] * (self.summary.format_version >= 4)
        tables = self._by_lane_group("discharge", columns)
        return {column: table[:-1] for column, table in tables.items()}

    @cached_property
    def shown_capacity_veh(self) -> Array:
        """Of the green that an interval really held. Shape: (cycle - 1, group).

        A gate with another cycle than the interval shows two greens in some, and a part in others.
        """
        planned, fit, network = (
            self.discharge["capacity_veh"],
            self.calibration.streams,
            self.network,
        )
        green_s = self.discharge.get("green_s", planned * np.nan)
        cycles = network.interval_s / network.gate_cycle_s[network.lane_group_gate]
        moving_s = np.maximum(green_s - np.array(fit.lost_s) * cycles, 0) * (green_s > 0)
        return np.where(np.isnan(green_s), planned, moving_s * fit.saturation_vph / 3600)

    @cached_property
    def regions(self) -> dict[str, Array]:
        """Shapes: (cycle, region)."""
        names = [fit.name for fit in self.calibration.regions]
        return self._summed("regions", ("n_true", "n_est", "completion_vph"), "region", names)

    @cached_property
    def greens_s(self) -> Array:
        """As commanded; the last cycle repeats the one before. Shape: (cycle, stage)."""
        network = self.network
        gates = numbering(network.gate_ids)
        stage_of = np.zeros((len(gates), network.stage_phase.max(initial=0) + 1), np.intp)
        stage_of[network.stage_gate, network.stage_phase] = np.arange(len(network.stage_gate))
        greens = np.tile(network.stage_native_s, (self.cycle_count, 1))
        for block, cycle, kept in self._blocks("greens"):
            phase = np.clip(block.numbers("phase").astype(np.intp), 0, stage_of.shape[1] - 1)
            stage = stage_of[block.places("gate", gates), phase]
            greens[cycle[kept], stage[kept]] = block.numbers("commanded_s")[kept]
        if len(greens) > 1:
            greens[-1] = greens[-2]
        return np.where(np.isnan(greens), network.stage_native_s, greens)

    @cached_property
    def predictions(self) -> dict[str, NDArray[Any]]:
        """A row for each cycle and step ahead that the run lived to see."""
        columns = read_columns(self._stored.blocks("predictions"), COLUMNS["predictions"].split())
        cycle, step = self._cycle_at(columns.pop("time_s")), columns.pop("step").astype(np.intp)
        seen = cycle + step < self.cycle_count
        return {key: each[seen] for key, each in (columns | {"cycle": cycle, "step": step}).items()}

    @cached_property
    def frame_step(self) -> int:
        """The replay shows every so many cycles."""
        frames = np.clip(MOST_FRAME_CELLS / len(self.network.edge_ids), FEWEST_FRAMES, MOST_FRAMES)
        return max(math.ceil(self.cycle_count / frames), 1)

    @cached_property
    def densities(self) -> Densities:
        network, step = self.network, self.frame_step
        edges = numbering(network.edge_ids)
        lane_km, weights = network.edge_lane_km, network.region_weights
        mean, square = np.zeros((2, self.cycle_count))
        frames = np.zeros((math.ceil(self.cycle_count / step), len(edges)), np.uint8)
        for block, cycle, kept in self._blocks("edges"):
            cycle, edge = cycle[kept], block.places("edge", edges)[kept]
            density = block.numbers("vehicles")[kept] / lane_km[edge]
            np.add.at(mean, cycle, weights[edge] * density)
            np.add.at(square, cycle, weights[edge] * density**2)
            shown = cycle % step == 0
            frames[cycle[shown] // step, edge[shown]] = np.minimum(density[shown], 255)
        return Densities(mean, np.sqrt(np.maximum(square - mean**2, 0)), frames)

    @cached_property
    def blocked(self) -> Array:
        """As it was believed, for the replay. Shape: (frame, edge)."""
        step, ids = self.frame_step, self.network.edge_street
        streets = numbering(ids)
        frames = np.zeros((math.ceil(self.cycle_count / step), len(ids)))
        for block, cycle, kept in self._blocks("blocked"):
            shown = kept & (cycle % step == 0)
            street = block.places("street", streets)
            frames[cycle[shown] // step, street[shown]] = block.numbers("blocked")[shown]
        return frames[:, [streets[as_text(street)] for street in ids]]

    @cached_property
    def held(self) -> Array:
        """The part of its green that each lane group was denied. Shape: (cycle, group)."""
        places = numbering(self.network.lane_group_ids)
        held = np.zeros((self.cycle_count, len(places)))
        for block, cycle, kept in self._blocks("discharge"):
            if "shown" in block.columns(()):  # from format 4 on
                group = block.places("stream", places)
                held[cycle[kept], group[kept]] = 1 - block.numbers("shown")[kept]
        return held

    @cached_property
    def trips(self) -> Trips:
        kinds, gates = numbering(TRIP_KINDS), numbering(self.network.gate_ids)
        noted: dict[str, tuple[int, int]] = {}
        for block in self._trip_kinds.blocks("trips"):
            places = block.places("kind", kinds).tolist(), block.places("gate", gates).tolist()
            noted.update(zip(block.ids("vehicle"), zip(*places, strict=True), strict=True))
        rows = [
            (*noted.get(trip.vehicle, (-1, -1)), trip.delay_s, trip.co2_kg)
            for trip in self._stored.trip_records
        ]
        kind, gate, delay_s, co2_kg = np.array(rows, float).reshape(-1, 4).T
        return Trips(kind.astype(np.intp), gate.astype(np.intp), delay_s, co2_kg)

    def _by_lane_group(self, table: str, columns: Sequence[str]) -> dict[str, Array]:
        return self._summed(table, columns, "stream", self.network.lane_group_ids)

    def _summed(
        self, table: str, columns: Sequence[str], by: str, ids: Sequence[str]
    ) -> dict[str, Array]:
        places = numbering(ids)
        sums = {column: np.zeros((self.cycle_count, len(places))) for column in columns}
        for block, cycle, kept in self._blocks(table):
            place = cycle[kept], block.places(by, places)[kept]
            for column, total in sums.items():
                np.add.at(total, place, block.numbers(column)[kept])
        return sums

    def _blocks(self, table: str) -> Iterator[tuple[Block, IntArray, BoolArray]]:
        """With each row's cycle, and whether that cycle was recorded whole."""
        for block in self._stored.blocks(table):
            cycle = self._cycle_at(block.numbers("time_s"))
            yield block, cycle, cycle < self.cycle_count

    def _cycle_at(self, time_s: Array) -> IntArray:
        return np.searchsorted(self.cycles["time_s"], time_s - 1e-3)
