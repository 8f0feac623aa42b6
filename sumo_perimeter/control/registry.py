"""Finds a controller by its name, its TOML file or its Python file."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.base import Controller
from sumo_perimeter.files.documents import check_version, read_toml
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.files.plugins import load_class
from sumo_perimeter.files.shipped import shipped_folder
from sumo_perimeter.files.validation import validate

FORMAT_VERSION = 1

# Imported when chosen, since most laws need no solver.
LAWS = {
    "native": "baselines.native.Native",
    "actuated": "baselines.native.Actuated",
    "bang-bang": "baselines.bang_bang.BangBang",
    "pid": "baselines.pid.Pid",
    "spillback": "baselines.spillback.Spillback",
    "max-pressure": "baselines.max_pressure.MaxPressure",
    "bang-bang-paper": "paper.baselines.PaperBangBang",
    "pid-paper": "paper.baselines.PaperPid",
    "mpc-paper": "paper.mpc.PaperMpc",
    "smpc-paper": "paper.smpc.PaperSmpc",
    "mpc": "mpc.deterministic.Mpc",
    "smpc": "mpc.stochastic.Smpc",
}
TRIED = ("mpc", "smpc", "spillback")  # a pilot study chooses their caution, unless a user has


class ControllerFile(Options):
    format_version: int = FORMAT_VERSION
    law: str  # a name in LAWS, or a Python file beside this one
    settings: dict[str, Any] = {}
    tune: dict[str, tuple[float, float]] = {}  # the range of each setting that is worth tuning


@dataclass(frozen=True)
class ControllerChoice:
    name: str
    law: type[Controller]
    settings: Options
    source: ControllerFile  # with a Python file's path made absolute
    retired_keys: tuple[str, ...] = ()  # that were given, and no longer act

    @property
    def is_native(self) -> bool:
        """It gives the signals no greens."""
        return self.source.law.lower() in ("native", "actuated")

    @property
    def can_be_found(self) -> bool:
        """By another process, from `source.law`."""
        return self.source.law.lower() in LAWS or self.source.law.lower().endswith(".py")


def choose_controller(spec: str, overrides: Mapping[str, Any] | None = None) -> ControllerChoice:
    path = _find(spec)
    if path.suffix.lower() == ".py":
        source = ControllerFile(law=str(path.resolve()))
    else:
        data = read_toml(path)
        check_version(data, FORMAT_VERSION, path)
        source = validate(ControllerFile, data, str(path))
        if source.law.lower().endswith(".py"):
            source = source.model_copy(update={"law": str((path.parent / source.law).resolve())})
    law = _law(source.law, path)
    validate(law.Settings, source.settings, str(path))
    settings = {**source.settings, **(overrides or {})}
    settings_ = validate(law.Settings, settings, f"The settings of {path.stem}")
    retired: frozenset[str] = getattr(law.Settings, "retired", frozenset())
    given = {key.strip().lower() for key in (*settings, *source.tune)}
    tune = {key: span for key, span in source.tune.items() if key.strip().lower() not in retired}
    source = source.model_copy(update={"tune": tune})
    return ControllerChoice(path.stem, law, settings_, source, tuple(sorted(given & retired)))


def _find(spec: str) -> Path:
    if spec.lower() in LAWS:
        return shipped_folder("controllers") / f"{spec.lower()}.toml"
    if Path(spec).suffix.lower() not in (".py", ".toml"):
        raise InputError(
            f"There is no controller '{spec}'.{nearest_hint(spec, LAWS)} "
            f"Choose from {', '.join(LAWS)}, or name a .toml or .py file."
        )
    return Path(spec).expanduser()


def _law(name: str, path: Path) -> type[Controller]:
    if name.lower().endswith(".py"):
        return load_class(Path(name), Controller)
    if name.lower() not in LAWS:
        raise InputError(
            f"{path}: there is no law '{name}'.{nearest_hint(name, LAWS)} "
            f"Choose from {', '.join(LAWS)}, or name a .py file."
        )
    return built_in_law(name.lower())


def law_module(name: str) -> str | None:
    """Of a built-in law."""
    return f"sumo_perimeter.control.{LAWS[name].rpartition('.')[0]}" if name in LAWS else None


def built_in_law(name: str) -> type[Controller]:
    return getattr(importlib.import_module(str(law_module(name))), LAWS[name].rpartition(".")[2])
