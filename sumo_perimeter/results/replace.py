"""Replaces an earlier run: only its own files, and only once the new run has proved its input."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sumo_perimeter.basics.errors import InputError, PerimeterError
from sumo_perimeter.files.documents import read_xml_text
from sumo_perimeter.results.recorder import COLUMNS
from sumo_perimeter.scenario.sumo.options import catalogue, read_config, split_list
from sumo_perimeter.scenario.sumo.references import Role, replace_references
from sumo_perimeter.scenario.sumo.staging import RUN_FILES

RESERVE_FILE = ".reserve"
_ASIDE = ".earlier-run-"
_OWN_NAMES = {
    *RUN_FILES,
    *(f"{table}.csv" for table in COLUMNS),
    *("network.json", "calibration.json", RESERVE_FILE),
}


def run_files(folder: Path) -> list[Path]:
    """What a run wrote here, as against what the user has put beside it."""
    names = set(_OWN_NAMES)

    def collect(written: str, role: Role) -> str:
        if role is Role.OUTPUT:
            names.add(Path(written).name)
        return written

    with suppress(PerimeterError):
        for option, value in read_config(folder / "run.sumocfg").items():
            for item in split_list(value) if catalogue().is_output(option) else ():
                collect(item, Role.OUTPUT)
        for copy in folder.glob("sumo-inputs/*"):
            replace_references(read_xml_text(copy), collect)
    return [path for path in folder.iterdir() if path.name in names]


def protect_inputs(folder: Path, inputs: Iterable[Path]) -> None:
    doomed = [folder.resolve() / path.name for path in run_files(folder)]
    for path in inputs:
        if any(path.resolve().is_relative_to(each) for each in doomed):
            raise InputError(
                f"{path}: this input is part of the run that --force would replace. "
                "Choose another --out."
            )


def runs_set_aside(folder: Path) -> list[Path]:
    """More than one only if a run was killed outright. The last is the newest."""
    return sorted(folder.glob(f"{_ASIDE}*"))


def set_aside(folder: Path) -> None:
    if files := run_files(folder):
        aside = folder / f"{_ASIDE}{len(runs_set_aside(folder)):03}"
        aside.mkdir()
        try:
            for path in files:
                path.rename(aside / path.name)
        except BaseException:  # on Windows, a file that a spreadsheet holds open
            _move_back(aside)
            raise


def restore_earlier(folder: Path) -> bool:
    """Remove the new run and bring back the earlier one, if there was one."""
    asides = runs_set_aside(folder)
    if asides:
        for path in run_files(folder):
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
        _move_back(asides[-1])
    return bool(asides)


def discard_earlier(folder: Path) -> None:
    for aside in runs_set_aside(folder):
        shutil.rmtree(aside)


def _move_back(aside: Path) -> None:
    for path in list(aside.iterdir()):
        path.replace(aside.parent / path.name)
    aside.rmdir()
