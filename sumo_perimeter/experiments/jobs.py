"""A run as a parcel: all that decides it, under a key, fit to send to another process."""

import os
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from sumo_perimeter import __version__
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.files.cache import digest
from sumo_perimeter.files.validation import validate
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.scenario import Scenario, SignalConfig
from sumo_perimeter.scenario.sumo.options import catalogue, parse_arguments
from sumo_perimeter.simulation.execute import execute
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.simulation.signal_config import signal_config_for
from sumo_perimeter.system.install import binary, run_tool
from sumo_perimeter.workflows.setup import choose_estimator, set_up

_PACKAGE = Path(__file__).parents[1]
_DECIDING_CODE = (
    "control",
    "estimation",
    "model",
    "network",
    "plants",
    "results",
    "simulation",
    "scenario",
    "tracking",
)


def software() -> str:
    """The versions, and the code that decides a run, which an edit changes within a version."""
    files = [path for name in _DECIDING_CODE for path in (_PACKAGE / name).rglob("*.py")]
    code = digest({digest(path.read_text(encoding="utf-8")) for path in files})
    sumo = run_tool([binary("sumo"), "--version"]).split("\n")[0].split()[-1]
    return f"sumo-perimeter {__version__} (code {code[:12]}) with SUMO {sumo}"


@dataclass(frozen=True, eq=False)
class Kit:
    """What all the runs of a study have in common."""

    scenario: Scenario
    calibrations: dict[SignalConfig, Calibration]
    software: str

    def calibration_for(self, job: "Job") -> Calibration:
        return self.calibrations[job.signal_config.for_calibration]

    def key(self, job: "Job") -> str:
        """Of what decides its run, beside its own settings."""
        return digest(
            self._keys[job.signal_config.for_calibration], job.signal_config.loops, self.software
        )

    @cached_property
    def _keys(self) -> dict[SignalConfig, str]:
        return {
            signal_config: digest(each.model_copy(update={"trials": ()}))
            for signal_config, each in self.calibrations.items()
        }


def prepare_kit(runs: Sequence[RunSettings], say: Callable[[str], None]) -> Kit:
    """Calibrates if the scenario needs it, and makes the trials that these runs will look for."""
    settings = runs[0]
    if settings.gui:
        raise InputError("A study has no GUI. Watch one of its runs with `run --gui`.")
    for name in filter(catalogue().is_input, parse_arguments(settings.sumo_options)):
        raise InputError(
            f"SUMO options: --{name} names an input, and a study takes those from its scenario "
            "alone. List it in the scenario's file."
        )
    scenario = settings.load_scenario()
    waiting, used = Waiting(cache(say)), software()  # each message once
    calibrations: dict[SignalConfig, Calibration] = {}
    for each in runs:
        signal_config = signal_config_for(
            each, choose_controller(each.controller, each.control)
        ).for_calibration
        setup = set_up(each, waiting, scenario, calibrations.get(signal_config))
        calibrations[signal_config] = setup.calibration
        for warning in setup.warnings:
            waiting.say(warning)
    return Kit(scenario, calibrations, used)


@dataclass(frozen=True)
class Part:
    """A law or an estimator: a built-in name, or a Python file as it was when the study began."""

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
class Job:
    name: str
    settings: RunSettings  # its `control` holds every setting of the law
    law: Part
    estimator: Part
    signal_config: SignalConfig

    @classmethod
    def of(cls, name: str, settings: RunSettings) -> "Job":
        choice = choose_controller(settings.controller, settings.control)
        choose_estimator(settings.estimation.estimator)
        control = choice.settings.model_dump(mode="json", by_alias=True)
        control |= dict.fromkeys(choice.retired_keys, 0)  # so that each run still says so
        parts = Part.of(choice.source.law), Part.of(settings.estimation.estimator)
        return cls(
            name,
            settings.model_copy(update={"control": control}),
            *parts,
            signal_config_for(settings, choice),
        )

    def at(self, **changes: Any) -> "Job":
        fields = dict(self.settings) | changes
        settings = validate(RunSettings, fields, "The run's settings")
        signal_config = SignalConfig() if settings.plant == "macro" else self.signal_config
        return replace(self, settings=settings, signal_config=signal_config)

    def folder_name(self, kit: Kit) -> str:
        """It ends in the key. `native` reads no report, so one run serves every penetration."""
        settings, blind = self.settings, self.law.spec in ("native", "actuated")
        decisive = settings.model_dump(
            mode="json", exclude={"scenario", "region", "regions", "controller"}
        )
        del decisive["estimation"]["estimator"]
        if blind:
            del decisive["penetration"]
        parts = [part.source or part.spec for part in (self.law, self.estimator)]
        words = [
            re.sub(r"\W+", "-", self.name, flags=re.ASCII)[:40].strip("-"),
            "macro" if settings.plant == "macro" else "",
            "" if blind else f"p{100 * settings.penetration:g}",
            "" if settings.scale == 1 else f"x{settings.scale:g}",
            f"s{settings.seed}",
            digest(kit.key(self), self.name, decisive, parts)[:12],
        ]
        return "-".join(filter(None, words))

    def blank_summary(self, kit: Kit) -> Summary:
        """For a run that failed before it wrote its own."""
        settings = self.settings
        return Summary(
            scenario=kit.scenario.name,
            controller=self.name,
            estimator=settings.estimation.estimator,
            settings=settings.model_dump(mode="json"),
            version=__version__,
            **settings.model_dump(include={"plant", "penetration", "seed", "scale"}),
        )


def perform(kit: Kit, job: Job, folder: Path, at_home: bool = True) -> None:
    """Run into an empty folder. `at_home`: on the machine that made the job."""
    started = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="sumo-perimeter-") as scratch:
        law, estimator = (part.place(Path(scratch), at_home) for part in (job.law, job.estimator))
        setup = set_up(
            job.settings,
            Waiting(),
            kit.scenario,
            kit.calibration_for(job),
            replace(choose_controller(law, job.settings.control), name=job.name),
            choose_estimator(estimator),
        )
        execute(setup, folder, Progress(), started)
    if (config := folder / "run.sumocfg").is_file():  # the folder is about to move
        config.write_bytes(config.read_bytes().replace(f"{folder}{os.sep}".encode(), b""))
