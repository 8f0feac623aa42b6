"""The folder in which a command of many runs leaves its answer."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.records import Model, read_record

_LOCK = ".sumo-perimeter.lock"


def earlier_record(path: Path, kind: type[Model], newest_version: int) -> Model | None:
    """What the same command wrote here before, if anything. Another's folder is refused."""
    if path.is_file():
        return read_record(kind, path, newest_version)
    if (folder := path.parent).exists():
        names = [each.name for each in folder.iterdir()] if folder.is_dir() else [folder.name]
        only_claimed = _LOCK in names and all(name.startswith(".") for name in names)
        if names and not only_claimed:
            raise InputError(
                f"{folder}: this exists, and is not the folder of a {path.stem}. "
                "Choose another --out."
            )
    return None


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """For this command alone. Gives its full path."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / _LOCK, timeout=0))
        except Timeout:
            raise InputError(
                f"{folder}: another command is at work here. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{folder}: cannot write here ({error.strerror}). Choose another --out."
            ) from None
        yield folder.resolve()


def keep_earlier(folder: Path, names: Iterable[str], say: Callable[[str], None]) -> None:
    """Copy results that are about to be replaced into `earlier/N`."""
    numbered = (folder / "earlier" / str(number) for number in count(1))
    target = next(path for path in numbered if not path.exists())
    target.mkdir(parents=True)
    for path in (folder / name for name in names):
        if path.exists():
            (shutil.copytree if path.is_dir() else shutil.copy)(path, target / path.name)
    say(f"The folder held results of other settings. They are kept in {target}.")
