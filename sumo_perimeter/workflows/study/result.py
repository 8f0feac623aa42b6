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
from sumo_perimeter.workflows.study.measures import compare_all, part_times_h
from sumo_perimeter.workflows.study.table import compare

_NOT_FIGURES = {"format_version", "settings", "notes", "warnings", "rivals", "entry_count"}
_NOT_FIGURES |= {"by_mode", "by_line", "jammed_junctions"}
_MAY_BE_NONE = "co2_kg gridlock_time_s end_time_s mean_delay_s person_time_h longest_gate_wait_s"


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

        `shared` marks a row whose run was made at another penetration, as `native`'s may be.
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

    @cached_property
    def measures(self) -> pd.DataFrame:
        """The same for every `measure`."""
        return compare_all(self.runs, self.manifest.reference)

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """By the runs' folders."""
        places = {each.folder for each in (*self.manifest.runs, *self.manifest.macro_runs)}
        ended = (place for place in places if (self.folder / place / SUMMARY_FILE).is_file())
        return {place: read_summary(self.folder / place) for place in ended}

    def compare(self, reference: str | None = None, measure: str = "total_time_h") -> pd.DataFrame:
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
                return RunResult(self.folder / row["folder"], self.summaries[row["folder"]])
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
        rows, parts = [], []
        for entry in entries:
            if summary := self.summaries.get(entry.folder):
                parts.append(part_times_h(summary))
                shared = summary.penetration != entry.penetration
                rows.append(
                    dict(summary)
                    | dict(entry)
                    | {"shared": shared, "sensors": " + ".join(summary.sensors)}
                )
        first = ["controller", "penetration", "seed", "scale"]
        figures = [name for name in Summary.model_fields if name not in {*first, *_NOT_FIGURES}]
        table = pd.DataFrame(rows, columns=[*first, *figures, "shared", "folder"])
        types = dict.fromkeys(_MAY_BE_NONE.split(), float) | {"complete": bool, "shared": bool}
        return table.astype(types).join(pd.DataFrame(parts).fillna(0))
