"""Controls the gates of a simulation that the user's own loop is stepping."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.base import Controller
from sumo_perimeter.estimation.base import Estimator
from sumo_perimeter.model.day import SAME
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import on_day, prepare_traffic, with_plan
from sumo_perimeter.simulation.attached import Attachment
from sumo_perimeter.simulation.parts.from_python import python_settings
from sumo_perimeter.simulation.parts.setup import ORACLE
from sumo_perimeter.simulation.settings import DEFAULT_CONTROLLER, run_settings, sensing
from sumo_perimeter.system.install import binary
from sumo_perimeter.workflows.pilot import ready_quietly


def attach(
    sumo: Any,
    scenario: str | Path,
    controller: str | Path | type[Controller] = DEFAULT_CONTROLLER,
    penetration: float | str = 0.1,
    seed: int = 1,
    *,
    estimator: str | Path | type[Estimator] | None = None,
    settings: Mapping[str, Any] | None = None,
    region: str | Path | None = None,
    signals: str | None = None,
    calibration: str | Path | None = None,
    reports: str | None = None,
) -> Attachment:
    """`sumo` is the `traci` or `libsumo` module, or a TraCI connection, already started.

    `scenario` names the files that it runs. `seed` picks the connected vehicles.
    """
    fields = {"scenario": str(scenario), "penetration": penetration, "seed": seed, "region": region}
    fields["calibration"] = calibration
    overrides = {**sensing(signals, None, reports), **(settings or {})}
    resolved, parts = python_settings(controller, estimator, overrides, **fields)
    if resolved.estimation.estimator == ORACLE:
        raise InputError("The oracle needs a run's recorder. Use `run`, or a penetration of 1.")
    if resolved.detectors.at != "none" or resolved.controller.lower() == "actuated":
        raise InputError("Detectors and actuation must be loaded as SUMO starts. Use `run`.")
    setup = ready_quietly(resolved, **parts)
    if unknown := set(setup.model.layout.gate_ids).difference(sumo.trafficlight.getIDList()):
        raise InputError(
            f"{scenario}: the running SUMO has no signal '{min(unknown)}'. "
            "Name the scenario that SUMO was started with."
        )
    for warning in setup.warnings:
        warnings.warn(warning, stacklevel=2)
    return Attachment(sumo, setup)


def sumo_command(scenario: str | Path = "grid", seed: int = 1, day: str = SAME) -> list[str]:
    """The command that gives `traci.start` a scenario with the traffic of this seed and day."""
    asked, loaded = run_settings(seed=seed, day=day), load_scenario(scenario)
    case = on_day(loaded, prepare_traffic(loaded, asked.seed), asked.seed, asked.day)
    case = with_plan(case, loaded.plan)
    planned = ["-a", ",".join(map(str, case.additional_files))] if case.plan_file else []
    command = [binary("sumo"), "-c", str(case.config_file), *planned]
    return [*command, "--seed", str(seed), "--no-step-log"]
