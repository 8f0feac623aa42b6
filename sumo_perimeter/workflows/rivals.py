"""What a controller is measured against."""

import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.registry import LAWS, choose_controller
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.comparison import compare
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.files.hints import nearest_hint
from sumo_perimeter.results.columns import read_blocks, read_columns
from sumo_perimeter.results.gains import RIVALS, RIVALS_FOLDER
from sumo_perimeter.results.summary import Rival, Summary
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.scenario.sumo.arguments import asked_options
from sumo_perimeter.scenario.sumo.features import asks_for_outputs
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.piloted import Arrangement
from sumo_perimeter.simulation.parts.setup import ORACLE
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.ideal import ideal
from sumo_perimeter.workflows.pilot import ready

OTHER_LAWS = tuple(name for name in LAWS if name not in RIVALS)
KNOWN = (*RIVALS, *OTHER_LAWS)
NO_BOUND = 100.0  # a set point that no accumulation reaches


def parse_rivals(written: str | Iterable[str] | None, settings: RunSettings) -> list[str]:
    items = written.split(",") if isinstance(written, str) else written or ()
    words = (word for item in items if (word := str(item).strip()))
    names = list(dict.fromkeys(word if _is_file(word) else word.lower() for word in words))
    for name in names if names != ["none"] else ():
        if _is_file(name):
            choose_controller(name)  # a slip should not wait for a calibration
        elif name not in KNOWN:
            raise InputError(
                f"--compare {name}: there is no such rival.{nearest_hint(name, KNOWN)} List some "
                f"of {', '.join(KNOWN)}, or a controller's .toml or .py file, or write none alone."
            )
        if settings.plant == "macro" and name != "native":
            raise InputError(f"--compare {name} needs SUMO. Leave it out, or --plant macro.")
    return [name for name in names if name != "none"]


def rival(name: str, setup: Setup, engine: Engine) -> Candidate:
    """It meets the same traffic. `name` is one of KNOWN, or the path of a controller's file."""
    whole = setup.settings.gridlock.model_copy(update={"stop": False})
    asked, calibration = setup.settings.at(gui=False, gridlock=whole), setup.calibration
    is_law = name in OTHER_LAWS or _is_file(name)
    if is_law or name in ("blind", "unbounded"):
        _require_files(name, setup, is_law)
    if is_law:
        return _other_law(name, asked, setup, engine)
    if name == "unbounded":
        return _unbounded(asked, setup)
    if name == "blind":
        blind = asked.at(penetration=0, estimation={"estimator": _estimator(asked)})
        return Candidate.of(
            name, blind, setup.scenario, calibration, setup.arrangement, setup.pilot
        )
    law = "actuated" if name == "actuated" else "native"
    plan = "retimed" if name == "retimed" else "own"
    plain = asked.at(controller=law, control={}, estimation={}, plan=plan)
    scenario = _with_its_plan(name, setup, engine)
    if name == "ideal":
        return ideal(plain, scenario, engine)
    fitting = calibration if scenario == setup.scenario else None
    return Candidate.of(name, plain, scenario, fitting)


def _is_file(name: str) -> bool:
    return name.lower().endswith((".py", ".toml"))


def _require_files(name: str, setup: Setup, is_law: bool) -> None:
    if not (setup.can_find_estimator and (setup.choice.can_be_found or is_law)):
        raise InputError(
            f"--compare {name} runs in a process of its own, which cannot see your class. "
            "Save it in a .py file, and give that file's path."
        )


def _other_law(name: str, asked: RunSettings, setup: Setup, engine: Engine) -> Candidate:
    """On the same plan and sensors. It has a pilot study if the controller had one."""
    # With a calibration that the user gives, a new one would see the day that is being judged.
    enabled = asked.trial.enabled if asked.calibration else setup.pilot is not None
    trial = asked.trial.model_copy(update={"enabled": enabled})
    theirs = asked.at(controller=name, control={}, trial=trial)
    return Candidate.as_set_up(Path(name).stem, ready(theirs, engine, scenario=setup.scenario))


def _unbounded(asked: RunSettings, setup: Setup) -> Candidate:
    """The controller as it runs, but with no set point for the region."""
    control = setup.choice.settings.model_dump(by_alias=True)
    if "set_point" not in control:
        raise InputError(
            f"--compare unbounded lifts the setting set_point, and {setup.choice.name} has none. "
            "Leave it out, or choose a controller that has one, such as mpc."
        )
    kept = setup.arrangement
    if kept and kept.level:  # its level is in `control` already, and must not bound it again
        kept = Arrangement("unbounded")
    lifted = asked.at(control=control | {"set_point": NO_BOUND})
    return Candidate.of("unbounded", lifted, setup.scenario, setup.calibration, kept)


def _with_its_plan(name: str, setup: Setup, engine: Engine) -> Scenario:
    own = replace(setup.scenario, plan=setup.scenario.own_plan)
    if name in ("native", "actuated", "ideal"):
        return own
    from sumo_perimeter.workflows.retime.plans import Planner, retimed

    if name == "retimed":
        return retimed(setup.settings, own, engine)
    return Planner(setup.settings, own, engine).scenario({"plan": name})


def _estimator(settings: RunSettings) -> str:
    """The oracle would see for a blind controller."""
    return "fused" if settings.estimation.estimator == ORACLE else settings.estimation.estimator


def rivals_of(names: Sequence[str], setup: Setup, engine: Engine) -> list[Candidate]:
    """Without the one that is the run itself."""
    law, settings = setup.choice.source.law.lower(), setup.settings
    itself = law if setup.choice.is_native else settings.controller.lower()
    itself = "retimed" if (law, settings.plan) == ("native", "retimed") else itself
    sees = not setup.choice.is_native and settings.penetration > 0
    wanted = [name for name in names if name.lower() != itself and (name != "blind" or sees)]
    for name in filter(_is_file, wanted):
        taken = (*RIVALS, *(Path(other).stem.lower() for other in wanted if other != name))
        if Path(name).stem.lower() in taken:
            raise InputError(f"--compare {name}: another rival has this name. Rename the file.")
    return [rival(name, setup, engine) for name in wanted]


def start_rivals(
    candidates: Sequence[Candidate], setup: Setup, folder: Path, scratch: Path, engine: Engine
) -> Callable[[Summary], Summary]:
    """They run while the caller's own run does. The function waits, and adds them to it."""
    # A run that fails gives its folder back, so they wait in `scratch`.
    homes = scratch / RIVALS_FOLDER
    jobs = [Job(k, setup.settings.seed, homes / k.name) for k in candidates]
    if asks_for_outputs(asked_options(setup.case, setup.settings.sumo_options)):
        jobs = [replace(job, user_outputs=False) for job in jobs]
    wait = engine.start("Rivals", jobs)

    def compared(own: Summary) -> Summary:
        if runs := wait():
            shutil.move(homes, folder / RIVALS_FOLDER)
        failed = [run for run in runs if run.status == "failed"]
        rivals = {k.controller: _compared(own, k, folder) for k in runs if k not in failed}
        said = (
            f"The rival {run.controller} is left out, as it failed: {run.message}" for run in failed
        )
        return own.model_copy(update={"rivals": rivals, "warnings": (*own.warnings, *said)})

    return compared


def _compared(own: Summary, theirs: Summary, folder: Path) -> Rival:
    ends_s = [run.end_time_s or 0 for run in (own, theirs) if not run.complete]
    saved_h, until_s = theirs.total_time_h - own.total_time_h, min(ends_s, default=None)
    if until_s is not None:
        other = folder / RIVALS_FOLDER / theirs.controller
        saved_h = _spent_h(other, until_s) - _spent_h(folder, until_s)
    return Rival(
        saved_h=saved_h,
        until_s=until_s,
        fewer_trips=compare([own], [theirs]).verdict == "fewer trips",
        **theirs.model_dump(include=set(Rival.model_fields)),
    )


def _spent_h(folder: Path, until_s: float) -> float:
    cycles = read_columns(read_blocks(folder / "cycles.csv"), ["time_s", "vehicles"])
    early = cycles["time_s"] <= until_s
    return float(np.trapezoid(cycles["vehicles"][early], cycles["time_s"][early])) / 3600
