"""Everything that decides a run."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.files.validation import validate
from sumo_perimeter.files.values import parse_penetration
from sumo_perimeter.model.calibration import read_calibration
from sumo_perimeter.model.day import SAME, Day
from sumo_perimeter.model.layout import LONGEST_RED_S
from sumo_perimeter.network.case import RegionCount
from sumo_perimeter.network.regions.files import MOST_REGIONS, RegionSpec
from sumo_perimeter.plants.macro.noise import MacroSettings
from sumo_perimeter.plants.sumo.accounting.jams import GridlockSettings
from sumo_perimeter.plants.sumo.sensors.loops import DetectorSettings
from sumo_perimeter.plants.sumo.sensors.sampling import ReportSettings
from sumo_perimeter.results.modes import Occupancy
from sumo_perimeter.scenario.load import load_scenario, scenario_keys
from sumo_perimeter.scenario.scenario import Proposal, Scenario, SumoFiles
from sumo_perimeter.scenario.sumo.arguments import traffic_options
from sumo_perimeter.scenario.sumo.options import catalogue, parse_arguments

DEFAULT_CONTROLLER = "mpc"
LEAST_RETIME_BUDGET = 10  # runs

Penetration = Annotated[float, BeforeValidator(parse_penetration)]


def _region_count(written: object) -> int | str:
    text = str(written).strip().lower()
    if text != "auto" and not (text.isdecimal() and 1 <= int(text) <= MOST_REGIONS):
        raise InputError(f"--regions {written}: write auto, or a number from 1 to {MOST_REGIONS}.")
    return text if text == "auto" else int(text)


WrittenRegionCount = Annotated[RegionCount, BeforeValidator(_region_count)]


class EstimationSettings(Options):
    estimator: str = "fused"  # or count, oracle, or a Python file
    # What the estimator is told: by default the truth, and with GPS points nothing.
    penetration: Literal["unknown"] | Penetration | None = None


class ModelSettings(Options):
    critical_scale: float = Field(default=1, gt=0)  # misstates the controller's MFD, on purpose


_RETIRED = {"cycle_scale": 1, "bound_actuated": False}


class SignalSettings(Options):
    assume_crossings: bool = True  # on a real map, over each arm that shows none
    largest_change_s: float = Field(default=8.0, ge=1)  # of a stage, from cycle to cycle
    driven: Literal["gates", "all"] = "gates"
    late_start: bool = True  # an entry's green may start late, or be left out of a cycle
    longest_red_s: float = Field(default=LONGEST_RED_S, gt=0, le=3600)  # that this may cause
    # These two act where all signals are driven.
    report_period_s: int = Field(default=2, ge=1, le=60)  # of exact reports to the signals
    bus_riders: float = Field(default=20, ge=0)  # in one that SUMO leaves empty; 0: no priority
    retired: tuple[str, ...] = ()  # keys of stored files that were set, and no longer act

    @model_validator(mode="before")
    @classmethod
    def _without_retired(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        kept = {key: value for key, value in given.items() if key not in _RETIRED}
        were_set = [key for key, usual in _RETIRED.items() if given.get(key) not in (None, usual)]
        return kept | {"retired": were_set} if were_set else kept


class TrialSettings(Options):
    enabled: bool | None = None  # by default, for `mpc` and `smpc` with their own settings


class RetimeSettings(Options):
    budget: int = Field(default=50, ge=LEAST_RETIME_BUDGET)  # runs, if a plan has to be found


class OutputSettings(Options):
    report: bool = True
    co2_share: float = Field(default=0.1, ge=0, le=1)  # of the vehicles; all slow SUMO by 40%


class RunSettings(Options):
    scenario: str = "grid"
    controller: str = DEFAULT_CONTROLLER
    penetration: Penetration = 0.1
    seed: int = Field(default=1, ge=0, lt=2**31)
    region: Path | None = None
    regions: WrittenRegionCount | None = None  # to propose, in place of the scenario's
    scale: float = Field(default=1, gt=0, le=100)
    end_s: float | None = Field(default=None, ge=0)
    until_clear: bool = False  # the demand stops at the end, and the run goes on to serve it
    backend: Literal["libsumo", "traci"] = "libsumo"
    gui: bool = False
    plant: Literal["sumo", "macro"] = "sumo"
    sumo_options: tuple[str, ...] = ()
    day: Day = SAME
    plan: Literal["own", "retimed"] = "own"  # under the controller
    calibration: Path | None = None  # to use, whatever the scenario's demand

    control: dict[str, Any] = {}  # over the controller's own file
    estimation: EstimationSettings = EstimationSettings()
    reports: ReportSettings = ReportSettings()
    model: ModelSettings = ModelSettings()
    signals: SignalSettings = SignalSettings()
    detectors: DetectorSettings = DetectorSettings()
    trial: TrialSettings = TrialSettings()
    retime: RetimeSettings = RetimeSettings()
    gridlock: GridlockSettings = GridlockSettings()
    occupancy: Occupancy = Occupancy()
    macro: MacroSettings = MacroSettings()
    output: OutputSettings = OutputSettings()

    def load_scenario(self, routes: Sequence[Path] = ()) -> Scenario:
        if self.region and self.regions:
            raise InputError("--region gives the regions, and --regions proposes them. Choose one.")
        proposal = Proposal(self.regions, self.scale)
        region = proposal if self.regions else self.region
        scenario = load_scenario(self.scenario, region, routes, self.end_s)
        if scenario.region is None and isinstance(scenario.source, SumoFiles):
            return replace(scenario, region=self._calibrated_region() or proposal)
        return scenario

    def _calibrated_region(self) -> RegionSpec | None:
        """Another day's traffic might propose another region."""
        if self.calibration is None:
            return None
        regions = read_calibration(self.calibration.expanduser()).region_edges
        return RegionSpec.of(self.calibration.name, regions) if regions else None

    @property
    def forced_options(self) -> dict[str, str]:
        """What these settings tell SUMO, whatever the scenario says."""
        end = {} if self.end_s is None else {"end": str(self.end_s)}
        return traffic_options(self.seed, self.scale) | end

    @property
    def input_options(self) -> list[str]:
        """Those of `sumo_options` that name a file for SUMO to read."""
        given = parse_arguments(self.sumo_options) if self.sumo_options else {}
        return [name for name in given if catalogue().is_input(name)]

    @property
    def has_gps(self) -> bool:
        return self.reports.kind == "gps" and self.penetration > 0

    def at(self, **changes: Any) -> "RunSettings":
        return validate(RunSettings, dict(self) | changes, "The run's settings")

    @model_validator(mode="after")
    def _suits_the_plant(self) -> Self:
        if self.plant == "macro" and self.penetration == 0:
            raise InputError(
                "penetration 0 runs the estimator on its history, and the macroscopic plant has "
                "no estimator. Give a share above 0, such as 0.1, or leave out --plant macro."
            )
        if self.plant == "macro" and self.reports.kind == "gps":
            raise InputError(
                "--reports gps needs single vehicles, and the macroscopic plant has none. "
                "Leave out one of --reports gps and --plant macro."
            )
        if self.plant == "macro" and self.day != SAME:
            raise InputError(
                f"--day {self.day} draws single trips, and the macroscopic plant has none. "
                "Use --scale there, or leave out --plant macro."
            )
        return self


def run_settings(overrides: Mapping[str, Any] | None = None, **fields: Any) -> RunSettings:
    """`overrides` has dotted keys such as `reports.loss`. A key with no dot is the controller's.

    A field that is None takes the scenario file's value, or else the default.
    """
    given = {name: value for name, value in fields.items() if value is not None}
    fields, preset = _scenarios_own(str(given.get("scenario", "")), "controller" in given)
    fields |= given
    for key, value in {**preset, **(overrides or {})}.items():
        *groups, name = key.split(".") if "." in key else ("control", key)
        table = fields
        for group in groups:
            inner = table.get(group, {})
            if not isinstance(inner, Mapping):
                raise InputError(f"{key}: '{group}' is not a group of settings. Set it alone.")
            table[group] = dict(inner)
            table = table[group]
        table[name] = value
    return validate(RunSettings, fields, "The run's settings")


def _scenarios_own(scenario: str, has_controller: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields and overrides of its [run] table. Those for its controller go with that alone."""
    path = Path(scenario).expanduser()
    table = scenario_keys(path).run if path.suffix.lower() == ".toml" and path.is_file() else None
    if table is None:
        return {}, {}
    fields = table.model_dump(exclude={"settings"}, exclude_none=True)
    return fields, {} if has_controller else table.settings


def sensing(
    signals: str | None,
    detectors: str | Path | None,
    reports: str | None = None,
    late_start: bool | None = None,
) -> dict[str, Any]:
    """The overrides that the flags of these names stand for."""
    given = {"signals.driven": signals, "detectors.at": detectors, "reports.kind": reports}
    overrides = {key: str(value) for key, value in given.items() if value is not None}
    return overrides | ({} if late_start is None else {"signals.late_start": late_start})


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is read as TOML where it is TOML, and else as text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as --set horizon=10.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides
