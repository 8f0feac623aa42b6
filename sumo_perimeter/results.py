"""Reads the folder of a run or a study. Each table is read when it is first used."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sumo_perimeter.calibration.record import Calibration, read_calibration
from sumo_perimeter.errors import InputError
from sumo_perimeter.files.cells import from_text
from sumo_perimeter.files.documents import check_version, parse_json
from sumo_perimeter.files.text import read_text
from sumo_perimeter.runs.recorder import COLUMNS
from sumo_perimeter.runs.summary import NETWORK_VERSION, SUMMARY_FILE, Summary, read_summary
from sumo_perimeter.runs.tripinfo import TripInfo, read_tripinfo
from sumo_perimeter.studies.manifest import MANIFEST_FILE, Entry, Manifest, read_manifest

_TEXT_COLUMNS = frozenset({"gate", "stream", "kind", "lane", "edge", "vehicle"})
_WHOLE_COLUMNS = frozenset({"phase", "step", "fallback"})
_NOT_FIGURES = {"format_version", "settings", "notes", "warnings"}


def load(folder: str | Path) -> "RunResult | StudyResult":
    """The results in a folder, also of a run or a study that was cut short."""
    path = Path(folder).expanduser().resolve()
    if (path / MANIFEST_FILE).is_file():
        return StudyResult(path, read_manifest(path))
    if (path / SUMMARY_FILE).is_file():
        return RunResult(path, read_summary(path))
    cause = f"holds no {SUMMARY_FILE} or {MANIFEST_FILE}" if path.is_dir() else "is not a folder"
    raise InputError(f"{folder}: this {cause}. Name the folder of a run or a study.")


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


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """A study's runs that have ended. `manifest.runs` lists all that were planned."""

    folder: Path
    manifest: Manifest

    def __repr__(self) -> str:
        return f"<StudyResult {self.folder}: {len(self.runs)} of {len(self.manifest.runs)} runs>"

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row to a run: its summary's figures, and its `folder` within the study's.

        `shared` marks a row of `native` that repeats the run made at another penetration.
        """
        return self._rows(self.manifest.runs)

    @cached_property
    def macro_runs(self) -> pd.DataFrame:
        """The same for the first seeds on the macroscopic plant; empty if that was left out."""
        return self._rows(self.manifest.macro_runs)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Total time against the study's reference; see `studies.statistics.Comparison`."""
        return self.compare()

    def compare(self, reference: str | None = None, measure: str = "total_time_h") -> pd.DataFrame:
        from sumo_perimeter.studies.statistics import compare

        names = list(dict.fromkeys(entry.controller for entry in self.manifest.runs))
        if reference is not None and reference not in names:
            raise InputError(f"This study has no '{reference}'. Choose from {', '.join(names)}.")
        return compare(self.runs, reference or self.manifest.reference, measure)

    def run(
        self,
        controller: str,
        penetration: float | None = None,
        seed: int | None = None,
        scale: float | None = None,
    ) -> RunResult:
        """The first of the runs that fit."""
        asked = {"controller": controller, "penetration": penetration, "seed": seed, "scale": scale}
        asked = {name: value for name, value in asked.items() if value is not None}
        for row in self.runs.to_dict("records"):
            if all(row[name] == value for name, value in asked.items()):
                folder = self.folder / row["folder"]
                return RunResult(folder, read_summary(folder))
        raise InputError(f"{self.folder}: it has no run with {asked}. See its `runs`.")

    def failures(self) -> str:
        """A message about the runs that failed; empty if none did."""
        runs = [*self.runs.to_dict("records"), *self.macro_runs.to_dict("records")]
        failed = {run["folder"]: run["message"] for run in runs if run["status"] == "failed"}
        for folder, message in failed.items():
            count = f"{len(failed)} of the study's runs failed; repeating it tries them again."
            return f"{count} The first is {folder}: {message}"
        return ""

    def _rows(self, entries: Sequence[Entry]) -> pd.DataFrame:
        rows = []
        for entry in entries:
            if (self.folder / entry.folder / SUMMARY_FILE).is_file():
                summary = read_summary(self.folder / entry.folder)
                shared = summary.penetration != entry.penetration
                rows.append(dict(summary) | dict(entry) | {"shared": shared})
        first = ["controller", "penetration", "seed", "scale"]
        figures = [name for name in Summary.model_fields if name not in {*first, *_NOT_FIGURES}]
        table = pd.DataFrame(rows, columns=[*first, *figures, "shared", "folder"])
        optional = dict.fromkeys(("co2_kg", "gridlock_time_s", "end_time_s"), float)
        return table.astype(optional | {"complete": bool, "shared": bool})
