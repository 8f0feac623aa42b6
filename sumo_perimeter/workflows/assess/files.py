"""The files that an assessment leaves for the city: the recommendation, and the retimed plan."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.case import Region
from sumo_perimeter.scenario.load import names_a_users_file
from sumo_perimeter.scenario.prepare import PLAN_NAME
from sumo_perimeter.scenario.write import keys_for, region_text, scenario_text, seen_from
from sumo_perimeter.signals.files.fixed_plan import PROGRAM_ID, SignalTiming
from sumo_perimeter.workflows.assess.record import OWN_PLAN, RECOMMENDED_FILE, Assessment, Option
from sumo_perimeter.workflows.assess.workbench import Workbench
from sumo_perimeter.workflows.retime.folder import signal_change
from sumo_perimeter.workflows.retime.plans import Planner
from sumo_perimeter.workflows.retime.record import SHEET_FILE, Retiming
from sumo_perimeter.workflows.retime.sheet import flags, sheet_text


def write_region(folder: Path, name: str, parts: Sequence[Region]) -> Path:
    ending, text = region_text(parts)
    write_atomic(path := folder / (name.replace(" ", "-") + ending), text)
    return path


def write_plan(bench: Workbench) -> str:
    """The retimed plan and its timing sheet. Returns what to know before installing them."""
    own, plan = bench.setup(OWN_PLAN), fromstring(bench.retimed_plan)
    planner = Planner(own.settings, own.scenario, bench.engine)
    retiming = Retiming(
        scenario=own.scenario.name,
        scale=own.scale,
        beats_own=True,
        signals=tuple(signal_change(k, _timing(k.in_place, plan)) for k in planner.junctions),
        left_alone=planner.left_alone,
    )
    write_atomic(bench.folder / PLAN_NAME, bench.retimed_plan)
    write_atomic(bench.folder / SHEET_FILE, sheet_text(retiming))
    return " ".join(["Of the retimed plan:", *said]) if (said := flags(retiming)) else ""


def _timing(old: SignalTiming, plan: Element) -> SignalTiming:
    """As the plan's file has it, which may have come with the scenario and from no search here."""
    program = old.signal.program
    for logic in reversed(plan.findall("tlLogic")):
        is_its = not program.day_plan or logic.get("programID") == f"{program.id}-{PROGRAM_ID}"
        if logic.get("id") == old.signal.id and is_its and logic.get("programID") != program.id:
            durations_s = [float(phase.attrib["duration"]) for phase in logic.iter("phase")]
            return SignalTiming(old.signal, np.array(durations_s), float(logic.attrib["offset"]))
    return old


def write_recommendation(bench: Workbench, option: Option, found: Assessment) -> None:
    used, path = bench.setup(option, calibrates=True), bench.folder / RECOMMENDED_FILE
    keys = keys_for(used.scenario, path)
    if used.scenario.region is not None and not used.case.why_no_region:
        keys["region"] = {"file": write_region(bench.folder, path.stem, used.case.each_region).name}
    if option.plan == "retimed":
        keys["plan"] = PLAN_NAME
    keys["run"] = {
        "controller": option.controller,
        "penetration": found.penetration,
        "scale": used.settings.scale,
        "settings": {k: _seen_from(path, k, v) for k, v in bench.overrides_of(option).items()},
    }
    write_atomic(path, scenario_text(keys, [found.verdict]))
    # Beside it, the calibration that its runs used, with their pilot study.
    beside = replace(used.scenario, file=path, own_plan=used.scenario.plan).calibration_file
    assert beside is not None
    used.calibration.save(beside)


def _seen_from(file: Path, key: str, value: Any) -> Any:
    is_path = names_a_users_file(key, value)
    return seen_from(file, Path(value).expanduser()) if is_path else value
