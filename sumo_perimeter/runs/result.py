"""Reads the folder of a run. Each table is read when it is first used."""

import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.cells import from_text
from sumo_perimeter.files.documents import check_version, parse_json
from sumo_perimeter.files.text import read_text
from sumo_perimeter.model.calibration import Calibration, read_calibration
from sumo_perimeter.runs.recorder import COLUMNS
from sumo_perimeter.runs.summary import NETWORK_VERSION, Summary
from sumo_perimeter.runs.tripinfo import TripInfo, read_tripinfo

_TEXT_COLUMNS = frozenset({"gate", "stream", "kind", "lane", "edge", "vehicle"})
_WHOLE_COLUMNS = frozenset({"phase", "step", "fallback"})


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    """One run. The frames have the columns of its CSV files, up to its last whole cycle."""

    folder: Path
    summary: Summary

    def __repr__(self) -> str:
        return f"<RunResult {self.folder}: {self.summary.status}>"

    @cached_property
    def cycles(self) -> pd.DataFrame:
        return _read_table(self.folder, "cycles")

    @cached_property
    def queues(self) -> pd.DataFrame:
        return self._states("queues")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return self._states("predictions")

    @cached_property
    def edges(self) -> pd.DataFrame:
        """Only the edges with a vehicle on them."""
        return self._states("edges")

    @cached_property
    def greens(self) -> pd.DataFrame:
        return self._intervals("greens")

    @cached_property
    def discharge(self) -> pd.DataFrame:
        return self._intervals("discharge")

    @cached_property
    def trips(self) -> pd.DataFrame:
        """`trips.csv` and SUMO's tripinfo. What one of them lacks is NaN, or "" for text."""
        due = (t for t in read_tripinfo(self.folder / "tripinfo.xml") if t.time_s or t.finished)
        types = dict.fromkeys(TripInfo._fields, float) | {
            "vehicle": str,
            "finished": bool,
            "removed": bool,
        }
        timed = pd.DataFrame(due, columns=list(types)).astype(types)
        # SUMO lets an id be used again after its vehicle has arrived.
        seen, timed = (
            table.assign(use=table.groupby("vehicle").cumcount())
            for table in (_read_table(self.folder, "trips"), timed)
        )
        trips = seen.merge(timed, how="outer", on=["vehicle", "use"]).drop(columns="use")
        flags = {name: trips[name].eq(True) for name in ("finished", "removed")}
        return trips.fillna({"kind": "", "gate": ""}).assign(**flags)

    @cached_property
    def calibration(self) -> Calibration:
        return read_calibration(self.folder / "calibration.json")

    @cached_property
    def network(self) -> dict[str, Any]:
        """`network.json`. Its `edges`, `gates`, `stages` and `streams` are dicts of columns."""
        path = self.folder / "network.json"
        network = parse_json(read_text(path), path)
        if not isinstance(network, dict):
            raise InputError(f"{path}: this is not a run's network. Repeat the run.")
        check_version(network, NETWORK_VERSION, path)
        return network

    def _states(self, name: str) -> pd.DataFrame:
        table = _read_table(self.folder, name)
        return table[table["time_s"] <= self.cycles["time_s"].max()]

    def _intervals(self, name: str) -> pd.DataFrame:
        table = _read_table(self.folder, name)
        return table[table["time_s"] < self.cycles["time_s"].max()]


def _read_table(folder: Path, name: str) -> pd.DataFrame:
    path, columns = folder / f"{name}.csv", COLUMNS[name].split()
    types = {
        c: str if c in _TEXT_COLUMNS else int if c in _WHOLE_COLUMNS else float for c in columns
    }
    try:
        data = path.read_bytes() if path.exists() else b""
        whole_rows = data[: data.rfind(b"\n") + 1] or ",".join(columns).encode()
        table = pd.read_csv(
            io.BytesIO(whole_rows),
            dtype=types,
            keep_default_na=False,
            na_values={column: [""] for column in columns if column not in _TEXT_COLUMNS},
        )
        if missing := [column for column in columns if column not in table]:
            raise ValueError(f"it has no column {missing[0]}")
    except (OSError, ValueError) as error:
        cause = str(error).strip()
        raise InputError(f"{path}: cannot be read ({cause}). Repeat the run.") from None
    for column in _TEXT_COLUMNS.intersection(columns):
        table[column] = table[column].map(from_text).astype(str)
    return table
