"""Where the scenarios and controller settings that ship with the product are."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """`networks` or `controllers`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "data" / name
    return installed if installed.is_dir() else package.parent / name
