"""Copies a user's SUMO files into the cache, as clean UTF-8 under plain names.

SUMO and every later reader work on the copies. So they need not know how a file was saved,
they cannot write beside the originals, and the folder can be sent to another machine.
"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.files.documents import MAX_NESTING, MAX_XML_BYTES, read_xml_text, scan_xml
from sumo_perimeter.files.text import read_bytes, read_text, require_file
from sumo_perimeter.scenario.sumo.options import (
    IGNORED,
    catalogue,
    config_text,
    output_names,
    split_list,
)
from sumo_perimeter.scenario.sumo.paths import FileNames, locate
from sumo_perimeter.scenario.sumo.references import Role, names_a_file, replace_references

CONFIG_NAME = "scenario.sumocfg"
# A user's output must not take the place of one of a run's own files.
RUN_FILES = (
    *("summary.json", "cycles.csv", "queues.csv", "greens.csv", "tripinfo.xml", "sumo.log"),
    *("report.html", "run.sumocfg", "sumo-inputs", "network.json", "calibration.json"),
    *("discharge.csv", "predictions.csv", "edges.csv", "trips.csv", "validation.json", "figures"),
    *("regions.csv", "od_split.csv", "blocked.csv", "rivals"),
    *("streets.csv", "street-times.xml", "street-times.add.xml"),
)
_XML_OPTIONS = ("net-file", "route-files", "additional-files", "weight-files", "gui-settings-file")
_ONLY_FOR_THE_WINDOW = (
    "gui-settings-file",
    "edgedata-files",
    "alternative-net-file",
    "selection-file",
)


def for_sumo(option: str, paths: Iterable[Path]) -> list[Path]:
    """An option's files, less the missing ones that only SUMO's window would read."""
    return [path for path in paths if option not in _ONLY_FOR_THE_WINDOW or path.is_file()]


@dataclass(frozen=True)
class SumoSetup:
    """What a user asks of SUMO."""

    inputs: Mapping[str, tuple[Path, ...]]  # by option
    options: Mapping[str, str]  # all the others

    @classmethod
    def from_options(cls, options: Mapping[str, str], folder: Path) -> "SumoSetup":
        inputs = {
            name: tuple(locate(item, folder) for item in split_list(value))
            for name, value in options.items()
            if catalogue().is_input(name)
        }
        rest = {name: options[name] for name in options.keys() - inputs.keys() - IGNORED}
        return cls(inputs, rest)

    def overlaid(self, other: "SumoSetup") -> "SumoSetup":
        return SumoSetup({**self.inputs, **other.inputs}, {**self.options, **other.options})


@dataclass(frozen=True)
class Staged:
    folder: Path  # holds CONFIG_NAME; its name is the digest of its content
    originals: tuple[Path, ...]


def stage(setup: SumoSetup) -> Staged:
    copies = _Copies()
    options = dict(setup.options)
    for name in sorted(options):
        if catalogue().is_output(name):
            options[name] = ",".join(
                copies.output(item) for item in output_names(name, options[name])
            )
    for name, paths in sorted(setup.inputs.items()):
        if name == "phemlight-path":  # a folder, which SUMO only reads
            options[name] = ",".join(str(path.absolute()) for path in paths)
        elif present := for_sumo(name, paths):
            is_xml, is_view = name in _XML_OPTIONS, name == "gui-settings-file"
            options[name] = ",".join(copies.add(path, is_xml, is_view) for path in present)
    files = {**copies.content, CONFIG_NAME: config_text(options).encode()}
    return Staged(store(files, copies.xml_originals), tuple(copies.originals))


def store(files: Mapping[str, bytes], check: Mapping[str, Path] | None = None) -> Path:
    """The cache's folder with these files. `check` gives the originals of those that are XML."""

    def build(folder: Path) -> None:
        for name, original in (check or {}).items():
            scan_xml(files[name].decode(), original)
        for name, content in files.items():
            (folder / name).write_bytes(content)

    return cached_folder("scenario", digest(files), build)


class _Copies:
    def __init__(self) -> None:
        self.content: dict[str, bytes] = {}
        self.originals: list[Path] = []
        self.xml_originals: dict[str, Path] = {}
        self._input_names = FileNames([CONFIG_NAME])
        self._output_names = FileNames(RUN_FILES)
        self._open: list[Path] = []  # the chain of includes being read

    def output(self, written: str, folder: Path = Path()) -> str:
        if not names_a_file(written):
            return written
        return self._output_names.name(os.path.normpath(folder / written), written)

    def add(self, path: Path, is_xml: bool, is_view: bool = False) -> str:
        if is_view and not path.is_file():  # an include, such as that of a background's tiles
            name = self._input_names.name(path, path.name)
            self.content[name] = b"<viewsettings/>"
            return name
        path = require_file(path)
        if path in self._open or len(self._open) >= MAX_NESTING:
            raise InputError(f"{path}: includes itself, or is included over {MAX_NESTING} deep.")
        name = self._input_names.name(path, path.name.removesuffix(".gz"))
        if name in self.content:
            return name
        self.originals.append(path)
        if not is_xml:
            is_list = path.suffix == ".txt"
            self.content[name] = (
                read_text(path).encode() if is_list else read_bytes(path, MAX_XML_BYTES)
            )
            return name

        def replace(written: str, role: Role) -> str:
            if role is Role.OUTPUT:
                return self.output(written, path.parent)
            target = locate(written, path.parent)
            if role is Role.PICTURE:
                return self.add(target, is_xml=False) if target.is_file() else written
            return self.add(target, ".xml" in target.name.lower(), is_view)

        self._open.append(path)
        self.content[name] = replace_references(read_xml_text(path), replace).encode()
        self._open.pop()
        self.xml_originals[name] = path
        return name
