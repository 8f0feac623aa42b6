"""SUMO's options, from a configuration file or a command line, under their main names."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.files.documents import read_xml
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.system.install import binary, run_tool

# SUMO's template types inputs and outputs alike as FILE. Those not named here are outputs.
_INPUT = re.compile(
    r"(net|route|additional|weight|edgedata|alternative-net|gui-settings|selection)-files?"
    r"|load-state|astar\..*|.*\.input-file|device\.fcd-replay\.files|phemlight-path"
)
_OUTPUTS_TYPED_AS_TEXT = ("device.ssm.file", "device.toc.file")
# These would stop SUMO before it runs, make it wait for another client, or undo the seed.
IGNORED = frozenset(
    {"configuration-file", "save-configuration", "save-template", "save-schema", "help"}
    | {"version", "remote-port", "num-clients", "random"}
)


@dataclass(frozen=True)
class Catalogue:
    """What the installed SUMO accepts."""

    main_name: Mapping[str, str]  # by any synonym
    value_type: Mapping[str, str]  # by main name

    def resolve(self, name: str, source: object) -> str:
        if name not in self.main_name:
            hint = nearest_hint(name, self.main_name)
            raise InputError(f"{source}: SUMO has no option '{name}'.{hint}")
        return self.main_name[name]

    def is_input(self, name: str) -> bool:
        return self.value_type.get(name) == "FILE" and bool(_INPUT.fullmatch(name))

    def is_output(self, name: str) -> bool:
        is_file = self.value_type.get(name) == "FILE" or name in _OUTPUTS_TYPED_AS_TEXT
        return is_file and not self.is_input(name)


def sumo_build() -> str:
    """A cache key for what SUMO's programs make: it changes when SUMO does."""
    status = Path(binary("sumo")).stat()
    return digest(status.st_size, status.st_mtime_ns)


def catalogue() -> Catalogue:
    return _catalogue(sumo_build())


@cache
def _catalogue(build_key: str) -> Catalogue:
    def build(folder: Path) -> None:
        run_tool([binary("sumo"), "--save-template", "template.xml"], cwd=folder)
        options = ElementTree.parse(folder / "template.xml").iterfind(".//*[@type]")
        rows = [(each.tag, each.get("type"), each.get("synonymes", "").split()) for each in options]
        (folder / "options.json").write_text(json.dumps(rows))

    rows = json.loads((cached_folder("sumo", build_key, build) / "options.json").read_text())
    return Catalogue(
        main_name={alias: name for name, _, aliases in rows for alias in [name, *aliases]},
        value_type={name: value_type for name, value_type, _ in rows},
    )


def read_config(path: Path) -> dict[str, str]:
    options: dict[str, str] = {}
    for element in read_xml(path).iter():
        text = "" if len(element) else element.text or ""
        if value := element.get("value", element.get("v", text)).strip():
            name = catalogue().resolve(element.tag, path)
            if name in options:
                raise InputError(f"{path}: '{name}' is set twice. Keep one.")
            options[name] = re.sub(r"\$\{(\w+)\}", lambda m: os.environ.get(m[1], m[0]), value)
    return options


def config_text(options: Mapping[str, str]) -> str:
    lines = (f"    <{name} value={quoteattr(options[name])}/>\n" for name in sorted(options))
    return f"<configuration>\n{''.join(lines)}</configuration>\n"


def parse_arguments(arguments: Sequence[str]) -> dict[str, str]:
    """`--name value`, `--name=value`, `-n value` and switches."""
    options: dict[str, str] = {}
    waiting = list(arguments)
    while waiting:
        word = waiting.pop(0)
        if not word.startswith(("-", "+")):
            raise InputError(f"SUMO options: expected an option such as --name, not '{word}'.")
        written, equals, value = word.lstrip("-+").partition("=")
        name = catalogue().resolve(written, "SUMO options")
        if not equals:
            has_value = bool(waiting) and not re.match(r"--|[-+][A-Za-z]$", waiting[0])
            if not has_value and catalogue().value_type[name] != "BOOL":
                raise InputError(f"SUMO options: {word} needs a value.")
            value = waiting.pop(0) if has_value else "true"
        options[name] = value
    return options


def split_list(value: str) -> list[str]:
    return [item.strip() for item in value.split(",") if item.strip()]


def output_names(option: str, value: str) -> list[str]:
    """Every option but one names a single output, so a comma is part of its name."""
    return split_list(value) if option == "save-state.files" else [value]


def is_on(options: Mapping[str, str], name: str) -> bool:
    return options.get(name, "").lower() in ("true", "1", "on", "yes", "x", "t")


def number_option(options: Mapping[str, str], name: str, default: float, source: object) -> float:
    """A number, or a time in seconds."""
    try:
        return parse_time_s(options[name]) if name in options else default
    except ValueError:
        form = "seconds, or H:M:S" if catalogue().value_type[name] == "TIME" else "a number"
        raise InputError(
            f"{source}: {name} is '{options[name]}'. Write {form}, with a point for decimals."
        ) from None
