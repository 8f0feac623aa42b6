"""`load`."""

from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.results.summary import SUMMARY_FILE, read_summary
from sumo_perimeter.workflows.records import MANIFEST_FILE
from sumo_perimeter.workflows.study.manifest import read_manifest
from sumo_perimeter.workflows.study.result import StudyResult


def load(folder: str | Path) -> RunResult | StudyResult:
    """The results in a folder, also of a run or a study that was cut short."""
    path = Path(folder).expanduser().resolve()
    if (path / MANIFEST_FILE).is_file():
        return StudyResult(path, read_manifest(path))
    if (path / SUMMARY_FILE).is_file():
        return RunResult(path, read_summary(path))
    cause = f"holds no {SUMMARY_FILE} or {MANIFEST_FILE}" if path.is_dir() else "is not a folder"
    raise InputError(f"{folder}: this {cause}. Name the folder of a run or a study.")
