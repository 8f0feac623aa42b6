"""The one reader of a run's folder, for `load` and the report. It reads what is first asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.documents import check_version, parse_json
from sumo_perimeter.files.text import read_text
from sumo_perimeter.model.calibration import Calibration, read_calibration
from sumo_perimeter.results.columns import Block, read_blocks
from sumo_perimeter.results.recorder import COLUMNS
from sumo_perimeter.results.street_times import STREET_COLUMNS
from sumo_perimeter.results.summary import NETWORK_VERSION, Summary
from sumo_perimeter.results.tripinfo import TRIPINFO_FILE, TripInfo, read_tripinfo

if TYPE_CHECKING:  # a run's report needs no frames, and pandas takes long to import
    import pandas as pd

_TEXT_COLUMNS = frozenset(
    {"gate", "stream", "kind", "lane", "edge", "street", "vehicle", "region", "next", "name"}
)
_WHOLE_COLUMNS = frozenset({"phase", "step", "fallback"})


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    """One run. The frames have the columns of its CSV files, up to its last whole cycle."""

    folder: Path
    summary: Summary

    def __repr__(self) -> str:
        return f"<RunResult {self.folder}: {self.summary.status}>"

    @cached_property
    def cycles(self) -> "pd.DataFrame":
        return self._frame("cycles")

    @cached_property
    def queues(self) -> "pd.DataFrame":
        return self._states("queues")

    @cached_property
    def predictions(self) -> "pd.DataFrame":
        return self._states("predictions")

    @cached_property
    def edges(self) -> "pd.DataFrame":
        """Only the edges with a vehicle on them."""
        return self._states("edges")

    @cached_property
    def blocked(self) -> "pd.DataFrame":
        """Only the streets that were believed to be blocked at all."""
        return self._states("blocked")

    @cached_property
    def streets(self) -> "pd.DataFrame":
        """The hours spent on each edge that was used, over the whole run."""
        return self._frame("streets")

    @cached_property
    def regions(self) -> "pd.DataFrame":
        """Empty unless there are several, as is `od_split`."""
        return self._states("regions")

    @cached_property
    def od_split(self) -> "pd.DataFrame":
        return self._states("od_split")

    @cached_property
    def greens(self) -> "pd.DataFrame":
        return self._intervals("greens")

    @cached_property
    def discharge(self) -> "pd.DataFrame":
        return self._intervals("discharge")

    @cached_property
    def trips(self) -> "pd.DataFrame":
        """`trips.csv` and SUMO's tripinfo. What one of them lacks is NaN, or "" for text."""
        import pandas as pd

        types = dict.fromkeys(TripInfo._fields, float) | {
            **dict.fromkeys(("vehicle", "vehicle_type", "first_edge"), str),
            "finished": bool,
            "removed": bool,
        }
        timed = pd.DataFrame(self.trip_records, columns=list(types)).astype(types)
        # SUMO lets an id be used again after its vehicle has arrived.
        seen, timed = (
            table.assign(use=table.groupby("vehicle").cumcount())
            for table in (self._frame("trips"), timed)
        )
        trips = seen.merge(timed, how="outer", on=["vehicle", "use"]).drop(columns="use")
        flags = {name: trips[name].eq(True) for name in ("finished", "removed")}
        return trips.fillna(
            dict.fromkeys(("kind", "gate", "vehicle_type", "first_edge"), "")
        ).assign(**flags)

    @cached_property
    def calibration(self) -> Calibration:
        return read_calibration(self.folder / "calibration.json")

    @cached_property
    def network(self) -> dict[str, Any]:
        """`network.json`. Its `edges`, `gates`, `stages` and `lane_groups` are dicts of columns."""
        path = self.folder / "network.json"
        network = parse_json(read_text(path), path)
        if not isinstance(network, dict):
            raise InputError(f"{path}: this is not a run's network. Repeat the run.")
        check_version(network, NETWORK_VERSION, path)
        return network

    @property
    def trip_records(self) -> Sequence[TripInfo]:
        return read_tripinfo(self.folder / TRIPINFO_FILE)

    def blocks(self, table: str) -> Iterator[Block]:
        return read_blocks(self.folder / f"{table}.csv")

    def _frame(self, table: str) -> "pd.DataFrame":
        import pandas as pd

        def read(block: Block, column: str) -> Any:
            return (
                np.array([*block.ids(column)], object)
                if column in _TEXT_COLUMNS
                else block.numbers(column)
            )

        columns = [*STREET_COLUMNS] if table == "streets" else COLUMNS[table].split()
        parts = [
            pd.DataFrame({c: read(block, c) for c in block.columns(columns)})
            for block in self.blocks(table)
        ]
        frame = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
        return frame.astype(
            {c: str if c in _TEXT_COLUMNS else int if c in _WHOLE_COLUMNS else float for c in frame}
        )

    def _states(self, name: str) -> "pd.DataFrame":
        table = self._frame(name)
        return table[table["time_s"] <= self.cycles["time_s"].max()]

    def _intervals(self, name: str) -> "pd.DataFrame":
        table = self._frame(name)
        return table[table["time_s"] < self.cycles["time_s"].max()]
