"""The one store of finished runs: a part of the cache, which any number of commands can share."""

import json
import os
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.files.cache import cached_folder, digest, find_folder

RUNS, TOTALS = "run", "totals"  # kinds of entry: a whole folder, or its summary alone
READ_FILE = "plugin-inputs.json"  # the digest of each file that a user's class read


def find(kind: str, key: str) -> Path | None:
    folder = find_folder(kind, key)
    if folder and not is_current(folder):
        shutil.rmtree(folder, ignore_errors=True)
        return None
    return folder


def is_current(folder: Path) -> bool:
    if not (folder / READ_FILE).exists():
        return True
    with suppress(OSError, ValueError):
        read = json.loads((folder / READ_FILE).read_bytes())
        return all(digest(Path(name)) == was for name, was in read.items())
    return False


def keep(kind: str, key: str, files: Iterable[Path]) -> None:
    cached_folder(kind, key, lambda draft: _link(files, draft), prunes=False)


def copy_out(folder: Path, home: Path, adapt: Callable[[Path], None]) -> None:
    """Puts a run into a user's folder, whole or not at all. `adapt` is given the draft."""
    draft = home.with_name(f".{home.name}")
    try:
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        _link((path for path in folder.iterdir() if not path.name.startswith(".")), draft)
        adapt(draft)
        shutil.rmtree(home, ignore_errors=True)
        draft.rename(home)
    except OSError as error:
        raise RunError(f"{home}: {error}. Mend it, and repeat the command to resume.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def make_movable(config: Path, target: Path) -> None:
    """Writes a run's SUMO configuration so that its outputs go wherever the folder does."""
    if config.is_file():
        target.write_bytes(config.read_bytes().replace(f"{config.parent}{os.sep}".encode(), b""))


def _link(files: Iterable[Path], target: Path) -> None:
    for path in files:
        place = shutil.copytree if path.is_dir() else _link_file
        place(path, target / path.name)


def _link_file(path: Path, target: Path) -> None:
    """A link takes no space. If a user edits the file, the store's checksum drops the entry."""
    if path.name == "run.sumocfg":
        return make_movable(path, target)
    try:
        os.link(path, target)
    except OSError:
        shutil.copy(path, target)
