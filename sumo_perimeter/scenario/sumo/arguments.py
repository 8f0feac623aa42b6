"""SUMO's arguments for one run, with every output sent to the run's folder."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.documents import read_xml, read_xml_text
from sumo_perimeter.files.text import require_file, write_atomic
from sumo_perimeter.model.day import SAME
from sumo_perimeter.network.case import Case
from sumo_perimeter.scenario.sumo.features import saves_states
from sumo_perimeter.scenario.sumo.options import (
    IGNORED,
    catalogue,
    config_text,
    is_on,
    number_option,
    output_names,
    parse_arguments,
    read_config,
    split_list,
)
from sumo_perimeter.scenario.sumo.paths import FileNames, locate, sumo_path
from sumo_perimeter.scenario.sumo.references import Role, names_a_file, replace_references
from sumo_perimeter.scenario.sumo.staging import RUN_FILES, for_sumo
from sumo_perimeter.scenario.sumo.states import state_file, with_programs

# In a run's folder: another day's files, and copies of the inputs that ask for outputs.
INPUTS_FOLDER = "sumo-inputs"
# The gates, the region and the calibration were derived from these.
_FIXED_BY_SCENARIO = ("configuration-file", "net-file", "route-files", "begin", "step-length")
_SCANNED_FOR_OUTPUTS = ("net-file", "route-files", "additional-files", "gui-settings-file")


def sumo_arguments(
    case: Case,
    out_dir: Path,
    extra_additional: Sequence[Path] = (),
    user_options: Sequence[str] = (),
    forced: Mapping[str, str] | None = None,
    *,
    user_outputs: bool = True,
) -> list[str]:
    """SUMO's arguments, without the program. They name `run.sumocfg`, written into `out_dir`.

    `forced` (option to value) wins over `user_options`, which win over the scenario; only `scale`
    multiplies. `extra_additional` is loaded last, as it is. `user_outputs=False` discards the
    outputs that the user asked for.
    """
    options = asked_options(case, user_options)
    outputs = _Outputs(out_dir, options, user_outputs)
    if user_outputs and case.day != SAME:  # the run keeps its day, which the cache may not
        outputs.copied = {path.name for path in case.config_file.parent.iterdir()}
    if user_outputs and case.plan_file:
        outputs.copied.add(case.plan_file.name)
    for name in sorted(options):
        items = split_list(options[name])
        if catalogue().is_output(name):
            options[name] = ",".join(map(outputs.name, output_names(name, options[name])))
        elif name in _SCANNED_FOR_OUTPUTS:
            options[name] = ",".join(str(outputs.redirected(Path(item))) for item in items)
    if not user_outputs:
        options = {name: value for name, value in options.items() if not _shapes_an_output(name)}
    elif saves_states(options):
        options.setdefault("save-state.prefix", outputs.name("state"))
    additional = split_list(options.pop("additional-files", ""))
    plan = case.plan_file and outputs.redirected(case.plan_file)
    ours = filter(None, [plan, case.signal_config_file, *extra_additional])
    if additional := additional + [str(sumo_path(path)) for path in ours]:
        options["additional-files"] = ",".join(additional)
    if (state := state_file(options)) and (logics := laid_programs(case)):
        copy = out_dir / INPUTS_FOLDER / "resumed-state.xml"
        write_atomic(copy, with_programs(state, logics))
        options["load-state"] = str(sumo_path(copy))
    for name, value in _forced_options(forced).items():
        if name == "scale":
            value = repr(float(value) * number_option(options, name, 1, case.name))
        options[name] = value
    config_file = out_dir / "run.sumocfg"
    write_atomic(config_file, config_text(options))
    return ["-c", str(sumo_path(config_file))]


def laid_programs(case: Case) -> list[Element]:
    """The signal programs that a run loads over the scenario's own."""
    files = filter(None, [case.plan_file, case.signal_config_file])
    return [logic for file in files for logic in read_xml(file).iter("tlLogic")]


def traffic_options(seed: int, scale: float) -> dict[str, str]:
    """To force on every run, so that those of one seed and scale meet the same traffic."""
    return {"seed": str(seed), "scale": str(scale), "no-step-log": "true"}


def _shapes_an_output(name: str) -> bool:
    """Such an option may need its file, or would change how our own files are written."""
    family = name.partition(".")[0]
    return (
        catalogue().is_output(name)
        or catalogue().is_output(family)
        or family in ("save-state", "output", "precision", "human-readable-time")
        or name.startswith(("device.tripinfo.", "device.vehroute."))
    )


def _forced_options(forced: Mapping[str, str] | None) -> dict[str, str]:
    options = {}
    for written, value in (forced or {}).items():
        name = catalogue().resolve(written.lstrip("-"), "SUMO options")
        is_file = catalogue().is_output(name) and names_a_file(str(value))
        options[name] = str(sumo_path(Path(value)) if is_file else value)
    return options


def asked_options(case: Case, user_options: Sequence[str]) -> dict[str, str]:
    """The scenario's options with the user's on top, and inputs by their full paths."""
    options = read_config(case.config_file)
    for name in filter(catalogue().is_input, options):
        paths = (case.config_file.parent / item for item in split_list(options[name]))
        options[name] = ",".join(str(sumo_path(path)) for path in paths)
    for name, value in parse_arguments(user_options).items():
        if name in _FIXED_BY_SCENARIO:
            raise InputError(f"SUMO options: --{name} belongs to the scenario. Set it there.")
        if catalogue().is_input(name) and name != "phemlight-path":
            items = [value] if Path(value).is_file() else split_list(value)
            located = for_sumo(name, (locate(item, Path.cwd()) for item in items))
            paths = (require_file(path) for path in located)
            value = ",".join(str(sumo_path(path)) for path in paths)
        if name == "additional-files":
            _refuse_signal_programs(split_list(value))
            value = ",".join([*split_list(options.get(name, "")), value])
        options[name] = value
    if is_on(options, "mesosim"):
        raise InputError(
            "SUMO options: the mesoscopic model has no lanes to queue in. Leave out --mesosim."
        )
    return {name: value for name, value in options.items() if name not in IGNORED}


def _refuse_signal_programs(files: list[str]) -> None:
    for file in files:
        if "<tlLogic" in read_xml_text(Path(file)):
            raise InputError(
                f"{file}: holds signal programs, which the gates are read from. "
                "List it among the scenario's additional files."
            )


class _Outputs:
    """Names a user's outputs in the run's folder.

    It takes SUMO's output prefix and suffix out of `options`, as they would rename ours too.
    """

    def __init__(self, out_dir: Path, options: dict[str, str], keep: bool) -> None:
        now = time.strftime("%Y-%m-%d-%H-%M-%S")
        self._prefix, self._suffix = (
            options.pop(name, "").replace("TIME", now).replace("/", "_").replace("\\", "_")
            for name in ("output-prefix", "output-suffix")
        )
        self._out_dir = out_dir
        self._keep = keep
        self.copied: set[str] = set()  # inputs to copy though they ask for no output
        self._names = FileNames(RUN_FILES)
        self._copy_names = FileNames()

    def name(self, written: str) -> str:
        if not self._keep:
            return "NUL"
        if not names_a_file(written):
            return written
        stem, dot, extensions = Path(written).name.partition(".")
        return self._names.name(written, f"{self._prefix}{stem}{self._suffix}{dot}{extensions}")

    def redirected(self, path: Path, including: tuple[Path, ...] = ()) -> Path:
        """An input itself, or, if it asks for outputs, a copy that sends them to the run."""
        if path in including:
            raise InputError(f"{path}: includes itself.")
        has_outputs = path.name in self.copied

        def replace(written: str, role: Role) -> str:
            nonlocal has_outputs
            if role is Role.OUTPUT:
                has_outputs = True
                name = self.name(written)
                return str(sumo_path(self._out_dir / name)) if self._keep else name
            target = locate(written, path.parent)
            if role is Role.INPUT and target.is_file() and ".xml" in target.name.lower():
                copy = self.redirected(target.resolve(), (*including, path))
                has_outputs |= copy != target.resolve()
                return str(sumo_path(copy))
            return str(target)

        text = replace_references(read_xml_text(path), replace)
        if not has_outputs:
            return path
        name = self._copy_names.name(path, path.name.removesuffix(".gz"))
        write_atomic(self._out_dir / INPUTS_FOLDER / name, text)
        return sumo_path(self._out_dir / INPUTS_FOLDER / name)
