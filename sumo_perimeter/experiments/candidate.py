"""What is compared, and all that decides how it runs."""

import re
import tempfile
import uuid
from dataclasses import astuple, dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sumo_perimeter import __version__
from sumo_perimeter.control.registry import LAWS, choose_controller
from sumo_perimeter.files.cache import code_digest, digest
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.pilot import Pilot
from sumo_perimeter.scenario.scenario import Scenario, SignalConfig, SumoFiles
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.piloted import Arrangement
from sumo_perimeter.simulation.parts.signal_config import signal_config_for
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.system.install import sumo_version

_PLAIN_CODE = (
    *("basics", "files", "signals/*.py", "signals/files", "network", "scenario", "model/day.py"),
    "plants/sumo/accounting",
    *(f"plants/sumo/{name}.py" for name in ("course", "session")),
    *(f"simulation/{name}.py" for name in ("measured", "settings", "tripinfo_output")),
    *(f"results/{name}.py" for name in ("modes", "summary", "tripinfo")),
)
_LOOP_CODE = (
    "signals",
    "plants",
    "simulation",
    "model",
    "tracking",
    "estimation",
    "calibration",
    "control/stages",
)
# A key holds the contents of what these name. A job adds its seed and its day.
_NAMES: dict[str, Any] = {
    **dict.fromkeys(
        ("scenario", "region", "regions", "calibration", "controller", "control"), True
    ),
    **dict.fromkeys(("seed", "day", "plan", "retime"), True),
    "estimation": {"estimator"},
    "detectors": {"at"},
}
_RECORDING: dict[str, Any] = {"output": True, "trial": True, "gridlock": {"stop"}}
_SENSING = ("penetration", "estimation", "reports", "model", "signals")


@cache
def _code(*packages: str) -> str:
    return code_digest(*(name if ".py" in name else f"{name}/**/*.py" for name in packages))


def software() -> str:
    """What a worker must have. An edit changes the code within a version."""
    code = _code(*_PLAIN_CODE, *_LOOP_CODE, "results", "control", "workflows/paper")
    return f"sumo-perimeter {__version__} (code {code[:12]}) with SUMO {sumo_version()}"


def plain_code() -> str:
    """Of all that decides the totals of SUMO alone. No controller or estimator is part of it."""
    return _code(*_PLAIN_CODE) + sumo_version()


def law_code(law: str) -> str:
    """A baseline's runs outlive a change to the MPC."""
    if LAWS.get(law, "").startswith("baselines."):
        return _code("control/*.py", "control/baselines")
    return _code("control") + version("ortools")


@dataclass(frozen=True)
class Part:
    """A law or an estimator: a built-in name, or a Python file as it was when work began."""

    spec: str
    source: bytes | None

    @classmethod
    def of(cls, spec: str) -> "Part":
        if not spec.lower().endswith(".py"):
            return cls(spec.lower(), None)
        path = Path(spec).expanduser().resolve()
        return cls(str(path), path.read_bytes())

    def place(self, scratch: Path, at_home: bool) -> str:
        """The user's own file while it is unchanged, so that messages name it; else a copy."""
        path = Path(self.spec)
        if self.source is None or (at_home and path.is_file() and path.read_bytes() == self.source):
            return self.spec
        copy = Path(tempfile.mkdtemp(dir=scratch), re.split(r"[\\/]", self.spec)[-1])
        copy.write_bytes(self.source)
        return str(copy)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way to run a scenario's signals. Its name decides nothing."""

    name: str
    settings: RunSettings  # its `control` holds every setting of the law
    scenario: Scenario
    calibration: Calibration | None  # None will do where no controller acts
    arrangement: Arrangement | None
    pilot: Pilot | None  # that chose the arrangement
    law: Part
    estimator: Part
    control: dict[str, Any] | None  # under its level; None if no controller acts
    signal_config: SignalConfig

    @classmethod
    def of(
        cls,
        name: str,
        settings: RunSettings,
        scenario: Scenario,
        calibration: Calibration | None = None,
        arrangement: Arrangement | None = None,
        pilot: Pilot | None = None,
    ) -> "Candidate":
        choice = choose_controller(settings.controller, settings.control)
        control = choice.settings.model_dump(mode="json", by_alias=True)
        control |= dict.fromkeys(choice.retired_keys, 0)  # so that each run still says so
        config, acts = signal_config_for(settings, choice), not choice.is_native
        if arrangement:
            choice = arrangement.applied(choice)
            acts &= arrangement.level is not None
        return cls(
            name,
            settings.model_copy(update={"control": control}),
            scenario,
            calibration,
            arrangement,
            pilot,
            Part.of(choice.source.law),
            Part.of(settings.estimation.estimator),
            choice.settings.model_dump(mode="json") if acts else None,
            config,
        )

    @classmethod
    def as_set_up(cls, name: str, setup: Setup) -> "Candidate":
        parts = setup.scenario, setup.calibration, setup.arrangement, setup.pilot
        return cls.of(name, setup.settings, *parts)

    @property
    def is_plain(self) -> bool:
        """Plain SUMO would give its totals."""
        return self.control is None and self.settings.plant == "sumo"

    @property
    def reads_no_report(self) -> bool:
        """One run of it serves every penetration."""
        return self.law.spec in ("native", "actuated")

    @cached_property
    def totals_key(self) -> str:
        """Of all that decides its traffic, but the seed and the day."""
        source, config = self.scenario.source, self.signal_config
        files = (source.folder.name, source.demand) if isinstance(source, SumoFiles) else source
        unused = _NAMES | _RECORDING
        if self.is_plain:
            unused |= dict.fromkeys(_SENSING, True)
            if config.actuation == "none":
                config, unused["detectors"] = SignalConfig(), True
        elif self.reads_no_report:
            unused["penetration"] = True
        return digest(
            files,
            self.scenario.region,
            self.scenario.plan,
            self.settings.model_dump(mode="json", exclude=unused),
            astuple(config),
            self.settings.input_options and uuid.uuid4().hex,  # such files are not followed
            plain_code(),
            None if self.is_plain else self._sensing_key,
            self.control is not None and (self.control, self._law_key),
        )

    @cached_property
    def tables_key(self) -> str:
        """Of all that its run's folder holds, but the seed and the day."""
        unused: dict[str, Any] = _NAMES | {"output": {"report"}, "gridlock": {"stop"}}
        if self.reads_no_report:
            unused["penetration"] = True
        return digest(
            self.totals_key,
            self.settings.model_dump(mode="json", exclude=unused),
            self.settings.control,
            astuple(self.signal_config),
            self._sensing_key,
            self.law.source or self.law.spec,
            self.pilot and self.pilot.verdict,
            _code("results"),
            __version__,
        )

    @property
    def _law_key(self) -> object:
        return self.law.source or self.law.spec, law_code(self.law.spec)

    @cached_property
    def _sensing_key(self) -> str:
        measured = self.calibration and self.calibration.model_copy(update={"trials": ()})
        estimator = self.estimator.source or self.estimator.spec
        return digest(measured, estimator, _code(*_LOOP_CODE), version("numpy"))
