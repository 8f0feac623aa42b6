"""Paths as users write them, and paths as SUMO can take them."""

import atexit
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Hashable, Iterable
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from sumo_perimeter.basics.errors import InputError

# SUMO splits a path at commas, decodes %20, expands ${NAME} and takes a colon for a socket.
_AWKWARD = r"[,%$:;]"


def locate(written: str, folder: Path) -> Path:
    """The file that a path in a user's file stands for, also if it was written on Windows."""
    spellings = [
        unicodedata.normalize(form, text) if form else text
        for text in (written.replace("\\", "/"), unquote(written).replace("\\", "/"), written)
        for form in (None, "NFC", "NFD")
    ]
    try:
        paths = [folder / Path(spelling).expanduser() for spelling in spellings]
        return next((path for path in paths if path.exists()), paths[0])
    except (OSError, RuntimeError) as error:
        raise InputError(f"{folder}: cannot look for '{written[:200]}' ({error}).") from None


class FileNames:
    """Gives each file a name of its own in one flat folder, as near to its old one as can be."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {name.lower() for name in reserved}
        self._names: dict[Hashable, str] = {}

    def name(self, identity: Hashable, written: str) -> str:
        if identity not in self._names:
            wanted = re.sub(_AWKWARD, "_", re.split(r"[/\\]", written)[-1]).strip() or "file"
            name, number = wanted, 1
            while name.lower() in self._taken:
                number += 1
                name = f"{number}_{wanted}"
            self._taken.add(name.lower())
            self._names[identity] = name
        return self._names[identity]


def sumo_path(path: Path) -> Path:
    """The same file by a path that SUMO does not misread: through a link, if need be."""
    path = path.absolute()
    awkward = [folder for folder in path.parents if re.search(_AWKWARD, folder.name)]
    return _link_to(awkward[0]) / path.relative_to(awkward[0]) if awkward else path


@cache
def _link_to(folder: Path) -> Path:
    home = Path(tempfile.mkdtemp(prefix="sumo-perimeter-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    try:
        (home / "link").symlink_to(folder, target_is_directory=True)
    except OSError:
        raise InputError(
            f"{folder}: SUMO cannot use a folder with any of , % $ : ; in its name. Choose another."
        ) from None
    return home / "link"


def from_cached_folder(cached_file: Path) -> str:
    """Its path from another folder of the cache: a relative one, so that the cache can be moved."""
    if cached_file.is_dir():  # phemlight-path, which is not copied
        return str(cached_file)
    return "/".join(("..", "..", *cached_file.parts[-3:]))
