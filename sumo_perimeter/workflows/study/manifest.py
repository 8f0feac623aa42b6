"""A study's `study.json`: which runs it is made of, and where each is kept."""

from pathlib import Path

from pydantic import Field

from sumo_perimeter.basics.options import Options
from sumo_perimeter.experiments.jobs import RUNS_FOLDER
from sumo_perimeter.files.records import read_record
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.model.day import SAME
from sumo_perimeter.workflows.records import MANIFEST_FILE

FORMAT_VERSION = 2  # 1 has no `day`


class Entry(Options):
    controller: str  # the variant's name
    penetration: float
    seed: int
    scale: float
    folder: str = Field(pattern=rf"^{RUNS_FOLDER}/\w[\w.-]*$")  # it exists once the run has ended


class Manifest(Options):
    format_version: int = FORMAT_VERSION
    scenario: str
    plant: str
    reference: str  # the controller that the others are compared with
    day: str = SAME  # as it was asked for
    runs: tuple[Entry, ...] = ()
    macro_runs: tuple[Entry, ...] = ()  # the first seeds again, on the macroscopic plant

    def save(self, folder: Path) -> None:
        write_atomic(folder / MANIFEST_FILE, self.model_dump_json(indent=1) + "\n")


def read_manifest(folder: Path) -> Manifest:
    return read_record(Manifest, folder / MANIFEST_FILE, FORMAT_VERSION)
