"""What a study runs: controllers x penetrations x seeds x demand scales."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.registry import LAWS, choose_controller
from sumo_perimeter.files.documents import check_version, read_toml
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.files.validation import validate
from sumo_perimeter.model.day import Day
from sumo_perimeter.scenario.sumo.paths import locate
from sumo_perimeter.simulation.parts.setup import ORACLE
from sumo_perimeter.simulation.settings import (
    DEFAULT_CONTROLLER,
    Penetration,
    RunSettings,
    WrittenRegionCount,
    run_settings,
)
from sumo_perimeter.workflows.rivals import KNOWN

FORMAT_VERSION = 1
MAX_SEEDS = 10_000
# With fewer, chance alone puts every day on one side more often than once in twenty, so that
# only the normal distribution would keep the interval honest.
DEFAULT_SEEDS = (1, 2, 3, 4, 5, 6)
ORACLE_SUFFIX = f"+{ORACLE}"
_ESTIMATOR_KEY = "estimation.estimator"
_SEED_RANGE = re.compile(r"(\d{1,10})(?:\s*(?:-|\u2013|\.\.)\s*(\d{1,10}))?")
_PASSED_TO_RUNS = {"scenario", "region", "regions", "end_s", "backend", "plant", "sumo_options"}
_PASSED_TO_RUNS |= {"day", "until_clear", "calibration", "plan"}
_OF_A_CONTROLLER = ("blind", "unbounded")

Item = TypeVar("Item")


def parse_seeds(written: Any, first: int = 1) -> Any:
    """A lone number is a count from `first`. Text may list seeds and ranges: `3,100-103`."""
    if not isinstance(written, int | str):
        return written
    text = str(written).strip()
    if text.isdecimal():
        text = f"{first}-{first + int(text) - 1}"
    seeds: list[int] = []
    for part in _split(text):
        found = _SEED_RANGE.fullmatch(part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= MAX_SEEDS - len(seeds):
            raise InputError(
                f"seeds '{written}': write a count such as 10, a range such as 100-103, "
                f"or a list such as 1,4,7, of 1 to {MAX_SEEDS} seeds."
            )
        seeds += span
    return seeds


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _listed(written: object) -> object:
    if isinstance(written, str):
        return _split(written)
    return [written] if isinstance(written, int | float) else written


def _dotted(table: object) -> object:
    """TOML reads `reports.loss = 0.1` as a table within a table."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_group = isinstance(value, Mapping) and key in RunSettings.model_fields
        flat |= {f"{key}.{name}": value[name] for name in value} if is_group else {key: value}
    return {str(key).removeprefix("control."): value for key, value in flat.items()}


Several = Annotated[
    tuple[Item, ...],
    BeforeValidator(_listed),
    AfterValidator(lambda items: tuple(dict.fromkeys(items))),
]
Overrides = Annotated[dict[str, Any], BeforeValidator(_dotted)]


class Variant(Options):
    controller: str
    settings: Overrides = {}


class Design(Options):
    """The keys of a study's TOML file."""

    format_version: int = FORMAT_VERSION
    scenario: str = "grid"
    controllers: Several[str] = ()
    variants: dict[str, Variant] = {}
    reference: str | None = None
    penetrations: Several[Penetration] = (0.1,)
    seeds: Annotated[Several[int], BeforeValidator(parse_seeds)] = DEFAULT_SEEDS
    scales: Several[Annotated[float, Field(gt=0, le=100)]] = (1.0,)
    settings: Overrides = {}
    region: Path | None = None
    regions: WrittenRegionCount | None = None
    end_s: float | None = None
    backend: Literal["libsumo", "traci"] = "libsumo"
    plant: Literal["sumo", "macro"] = "sumo"
    sumo_options: tuple[str, ...] = ()
    day: Day = "redraw"
    until_clear: bool = False
    plan: Literal["own", "retimed"] = "own"
    calibration: Path | None = None
    macro: bool = True  # repeat the first seeds on the macroscopic plant


def read_design(source: str | Path | None, **given: Any) -> Design:
    """`source` is a scenario or a study's file. What is `given`, unless None, wins over a file."""
    keys: dict[str, Any] = {} if source is None else {"scenario": str(source)}
    path = Path(source or "").expanduser()
    if path.suffix.lower() == ".toml" and path.is_file():
        data = read_toml(path)
        if {"scenario", "controllers", "variants"} & set(map(str.lower, data)):
            check_version(data, FORMAT_VERSION, path)
            keys = _seen_from(path.parent, validate(Design, data, str(path)))
    given = {name: value for name, value in given.items() if value is not None}
    settings = {**keys.get("settings", {}), **given.get("settings", {})}
    design = validate(Design, keys | given | {"settings": settings}, "The study")
    for name in ("penetrations", "seeds", "scales"):
        if not getattr(design, name):
            raise InputError(f"The study has no {name}. Give at least one.")
    return design


def _seen_from(folder: Path, design: Design) -> dict[str, Any]:
    """The design's keys, with its paths starting from `folder`."""

    def moved(name: str) -> str:
        return str(locate(name, folder)) if Path(name).suffix else name

    keys = design.model_dump()
    keys["scenario"] = moved(design.scenario)
    for key in ("region", "calibration"):
        keys[key] = keys[key] and locate(str(keys[key]), folder)
    keys["controllers"] = [
        moved(name.removesuffix(ORACLE_SUFFIX)) + ORACLE_SUFFIX * name.endswith(ORACLE_SUFFIX)
        for name in design.controllers
    ]
    for variant in keys["variants"].values():
        variant["controller"] = moved(variant["controller"])
    for table in (keys, *keys["variants"].values()):
        for key in {_ESTIMATOR_KEY, "detectors.at"} & table["settings"].keys():
            table["settings"][key] = moved(str(table["settings"][key]))
    return {key: keys[key] for key in design.model_fields_set}


class Contender(NamedTuple):
    settings: RunSettings
    rival: str = ""  # if it is no law of its own: what `rivals.rival` makes of those settings


def contenders(design: Design) -> dict[str, Contender]:
    """By their names in the study, which say so if they have the oracle."""
    specs = design.controllers or (() if design.variants else ("native", DEFAULT_CONTROLLER))
    named = [*((None, _variant(spec)) for spec in specs), *design.variants.items()]
    found: dict[str, Contender] = {}
    known: set[str] = set()
    stems = Counter(Path(spec).stem for spec in {k.controller for name, k in named if not name})
    for name, variant in named:
        if rival := _rival(variant.controller, design):
            variant = _beneath(variant, [each for _, each in named], design)
        choice = choose_controller(variant.controller, _own_settings(variant.settings))
        own = set(map(str.lower, choice.law.Settings.model_fields))
        known |= own
        common = {k: v for k, v in design.settings.items() if "." in k or k.lower() in own}
        settings = run_settings(
            {"output.report": False} | common | variant.settings,
            controller=variant.controller,
            **design.model_dump(include=_PASSED_TO_RUNS),
        )
        # Files of one name, or a file and the built-in controller that it was copied from.
        name = name or rival or (variant.controller if stems[choice.name] > 1 else choice.name)
        if settings.estimation.estimator == ORACLE and ORACLE not in name.lower():
            name += ORACLE_SUFFIX * (rival != "blind")
        if name in found:
            raise InputError(f"Two of the study's controllers are called '{name}'. Rename one.")
        found[name] = Contender(settings, rival)
    for key in _own_settings(design.settings):
        if key.lower() not in known:
            raise InputError(
                f"None of the study's controllers has a setting '{key}'.{nearest_hint(key, known)}"
            )
    return found


def _rival(spec: str, design: Design) -> str:
    """Empty for a law, or its file."""
    if (name := spec.lower()) in LAWS or Path(name).suffix:
        return ""
    if name not in KNOWN:
        raise InputError(
            f"There is no controller '{spec}'.{nearest_hint(spec, KNOWN)} "
            f"Choose from {', '.join(KNOWN)}, or name a .toml or .py file."
        )
    if design.plant == "macro":
        raise InputError(f"The controller '{name}' needs SUMO. Leave it out, or --plant macro.")
    return name


def _beneath(rival: Variant, variants: list[Variant], design: Design) -> Variant:
    """What a rival is made from: the signals' own plans, or the study's first law that acts."""
    base = Variant(controller="native")
    if rival.controller.lower() in _OF_A_CONTROLLER:
        laws = (each for each in variants if not _rival(each.controller, design))
        acting = (each for each in laws if not choose_controller(each.controller).is_native)
        base = next(acting, Variant(controller=DEFAULT_CONTROLLER))
    return Variant(controller=base.controller, settings=base.settings | rival.settings)


def _variant(spec: str) -> Variant:
    settings = {_ESTIMATOR_KEY: ORACLE} if spec.endswith(ORACLE_SUFFIX) else {}
    return Variant(controller=spec.removesuffix(ORACLE_SUFFIX), settings=settings)


def _own_settings(overrides: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in overrides.items() if "." not in key}


def reference_of(design: Design, names: list[str]) -> str:
    reference = design.reference or ("native" if "native" in names else names[0])
    if reference not in names:
        raise InputError(
            f"The reference '{reference}' is not in the study. Choose from {', '.join(names)}."
        )
    return reference
