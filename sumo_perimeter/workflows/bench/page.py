"""A Markdown page of prose and tables. Each table stands under the command that wrote it."""

import re
import subprocess
from contextlib import suppress
from pathlib import Path

from sumo_perimeter import __version__
from sumo_perimeter.files.text import read_text, write_atomic

_END = "<!-- end -->"


def write_section(page: Path, command: str, table: str) -> None:
    """In place of what the same command wrote before, or else at the page's end."""
    start, before = f"<!-- {command} -->", read_text(page) if page.is_file() else ""
    section = f"{start}\n\n    {command}\n\n{table}\n\n{_END}"
    earlier = re.compile(f"{re.escape(start)}.*?{_END}", re.DOTALL)
    text, replaced = earlier.subn(lambda _: section, before, count=1)
    write_atomic(page, text if replaced else f"{before}\n{section}\n".lstrip())


def code_version() -> str:
    """The store holds no run that other code made, so this is the code of every figure."""
    package = Path(__file__).parents[2]

    def git(*words: str) -> str:
        command = ["git", "-C", str(package), *words]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()

    with suppress(OSError, subprocess.CalledProcessError):
        git("ls-files", "--error-unmatch", "__init__.py")  # and not a wheel in someone's checkout
        changed = git("status", "--porcelain", ".", "../controllers", "../networks")
        return f"commit {git('rev-parse', '--short', 'HEAD')}" + " with changes" * bool(changed)
    return f"version {__version__}"
