"""Reads the folder of a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.results.summary import SUMMARY_FILE, Summary, read_summary
from sumo_perimeter.workflows.study.manifest import Entry, Manifest

_NOT_FIGURES = {"format_version", "settings", "notes", "warnings", "rivals", "entry_count"}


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
        """Total time against the study's reference; see `table.Comparison`."""
        return self.compare()

    def compare(self, reference: str | None = None, measure: str = "total_time_h") -> pd.DataFrame:
        from sumo_perimeter.workflows.study.table import compare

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
                rows.append(
                    dict(summary)
                    | dict(entry)
                    | {"shared": shared, "sensors": " + ".join(summary.sensors)}
                )
        first = ["controller", "penetration", "seed", "scale"]
        figures = [name for name in Summary.model_fields if name not in {*first, *_NOT_FIGURES}]
        table = pd.DataFrame(rows, columns=[*first, *figures, "shared", "folder"])
        optional = dict.fromkeys(("co2_kg", "gridlock_time_s", "end_time_s"), float)
        return table.astype(optional | {"complete": bool, "shared": bool})
