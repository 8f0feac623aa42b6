"""A cache of built folders that runs can share, and that mends itself."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from sumo_perimeter.basics.errors import RunError

CACHE_VARIABLE = "SUMO_PERIMETER_CACHE"
FORMAT_VERSION = 1
_CHECKSUMS = ".checksums.json"


def cache_root() -> Path:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen).expanduser().resolve()
    from platformdirs import user_cache_path

    return user_cache_path("sumo-perimeter", appauthor=False)


def digest(*parts: object) -> str:
    """A key for JSON-like values, bytes, sets and settings. A Path stands for its content."""
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def code_digest(*patterns: str) -> str:
    """A key for what these modules make, so that an upgrade never meets stale files."""
    package = Path(__file__).parents[1]
    return digest(*(path for pattern in patterns for path in sorted(package.glob(pattern))))


def _plain(part: object) -> object:
    if isinstance(part, bytes):
        return hashlib.sha256(part).hexdigest()
    if isinstance(part, Path):
        with part.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if isinstance(part, set | frozenset):
        return sorted(part)
    if hasattr(part, "model_dump"):
        return part.model_dump(mode="json")
    raise TypeError(f"no digest for a {type(part).__name__}")


def cached_folder(kind: str, key: str, build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills for this key, built now unless a sound one exists.

    `build` writes into a draft that is then renamed, so its files must not hold their own paths.
    """
    folder = cache_root() / f"v{FORMAT_VERSION}" / kind / key
    if _is_sound(folder):
        return folder
    from filelock import FileLock

    draft = folder.with_name(f"{key}.draft")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_name(f"{key}.lock")):
            if _is_sound(folder):  # another run built it while this one waited
                return folder
            _remove(draft)
            draft.mkdir()
            try:
                build(draft)
                _write_checksums(draft)
                _remove(folder)
                draft.rename(folder)
            finally:
                _remove(draft)
    except OSError as error:
        raise RunError(
            f"{folder}: the cache cannot be written ({error}). "
            f"Free some space, or set {CACHE_VARIABLE} to another folder."
        ) from None
    return folder


def _write_checksums(folder: Path) -> None:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    checksums = {path.relative_to(folder).as_posix(): digest(path) for path in files}
    (folder / _CHECKSUMS).write_text(json.dumps({"files": checksums}))


def _is_sound(folder: Path) -> bool:
    try:
        checksums = json.loads((folder / _CHECKSUMS).read_text())["files"]
        return all(digest(folder / name) == checksum for name, checksum in checksums.items())
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
