"""The stages of an assessment: survey, screen, confirm, and other demands."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.experiments.store import Say, open_runner, refuse_foreign
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.case import Case
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.results.summary import read_summary
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Proposal, Scenario
from sumo_perimeter.scenario.write import keys_for, scenario_text
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.simulation.signal_config import signal_config_for
from sumo_perimeter.system.processes import cores
from sumo_perimeter.workflows.assess.budget import Allotment
from sumo_perimeter.workflows.assess.jams import candidate_regions
from sumo_perimeter.workflows.assess.record import (
    ASSESSMENT_FILE,
    NATIVE,
    OWN_PLAN,
    RECOMMENDED_FILE,
    Assessment,
    Change,
    Region,
    read_assessment,
)
from sumo_perimeter.workflows.assess.screen import FIRST_SEED, Screen
from sumo_perimeter.workflows.assess.verdict import best_gating, pays, verdict
from sumo_perimeter.workflows.assess.workbench import Workbench

FIRST_FRESH_SEED = 120
LIGHT, HEAVY = 0.6, 1.25  # times the demand that is assessed
BROKEN_DOWN = 1.6  # times a trip's time at the light demand
LEAST_WON = 0.8  # of its seeds: a gain in the mean can come of one lucky run
_OF_ALL_SIGNALS = {"signals.driven", "signals.cycle_scale"}


def assess(
    out: Path,
    budget: int,
    overrides: Mapping[str, Any],
    jobs: int | None,
    scheduler: str | None,
    say: Say,
    **fields: Any,
) -> Assessment:
    """Runs what `out` lacks. `fields` and `overrides` are a run's settings."""
    refuse_foreign(out, ASSESSMENT_FILE, read_assessment)
    allotted, asked = Allotment.of(budget), run_settings(overrides, controller="native", **fields)
    all_signals = {"signals.driven": "all"} | {
        key: value for key, value in overrides.items() if key in _OF_ALL_SIGNALS
    }
    may_drive_all = "signals.driven" not in overrides or asked.signals.driven == "all"
    overrides = {key: value for key, value in overrides.items() if key not in _OF_ALL_SIGNALS}
    scenario, scale = asked.load_scenario(), asked.scale
    found = Assessment(scenario=scenario.name, scale=scale, penetration=asked.penetration)
    _begin(out, found)
    loads = [round(scale * share, 3) for share in (LIGHT, HEAVY)]
    runs = allotted.runs_with_calibrations
    say(f"Up to {runs} runs, with the calibrations. The first tells how long that takes.")
    with open_runner(jobs, scheduler, say) as runner:
        bench = Workbench(
            out, runner, say, fields | {"penetration": asked.penetration}, dict(overrides)
        )
        case = prepare(scenario, FIRST_SEED)
        if (asked.region or isinstance(scenario.region, Proposal)) and not case.why_no_region:
            # The runs at other demands must not propose regions of their own.
            bench.fields["region"] = bench.keep_region("own", case.each_region)
        bench.run("survey", [OWN_PLAN], [scale, loads[0]], [FIRST_SEED])
        surveyed = RunResult(out / bench.runs[0].folder, read_summary(out / bench.runs[0].folder))
        minutes = runs * surveyed.summary.wall_s / (jobs or cores()) / 60
        say(f"Expect about {minutes:.0f} min, or less if control helps.")
        bench.run("survey", [OWN_PLAN], loads[1:], [FIRST_SEED])
        regions = _regions(bench, case, surveyed, allotted.regions, asked.region is not None)
        screen, breakdown_scale = Screen(bench, scale, allotted), _breakdown_scale(bench)
        jams = breakdown_scale is not None and breakdown_scale <= scale
        screen.run(regions, all_signals if may_drive_all else None, jams)
        options, screened = screen.options, screen.ranked()
        confirmed, failed = _confirm(screen, loads)
    gating = best_gating(options, screened)
    held = bool(confirmed) and confirmed[0].option not in failed
    outcome = {
        "regions": tuple(regions),
        "options": tuple(options),
        "screened": tuple(screened),
        "confirmed": tuple(confirmed),
        "runs": tuple(bench.runs),
        "recommended": confirmed[0].option if held else NATIVE,
        "gating_helps": gating is not None and pays(gating) and gating.option not in failed,
        "breakdown_scale": breakdown_scale,
    }
    found = found.model_copy(update=outcome)
    found = found.model_copy(update={"verdict": verdict(found)})
    _recommend(bench, scenario, found)
    found.save(out)
    return found


def _begin(out: Path, blank: Assessment) -> None:
    if not (out / ASSESSMENT_FILE).is_file():
        blank.save(out)
        return
    before, asked = read_assessment(out), {"scenario", "scale", "penetration"}
    if before.model_dump(include=asked) != blank.model_dump(include=asked):
        raise InputError(
            f"{out}: it holds an assessment of {before.scenario} at {before.scale:g} times the "
            f"demand and {before.penetration:.0%} connected. Choose another --out."
        )


def _regions(
    bench: Workbench, case: Case, surveyed: RunResult, count: int, insists: bool
) -> list[Region]:
    regions = []
    for number, (parts, share) in enumerate(candidate_regions(case, surveyed, count, insists), 1):
        name = f"region {number}" if len(parts) == 1 else f"the {len(parts)} regions"
        bench.own_region = name if parts == case.each_region else bench.own_region
        regions.append(
            Region(name=name, file=bench.keep_region(name, parts).name, delay_share=share)
        )
    return regions


def _confirm(screen: Screen, loads: list[float]) -> tuple[list[Change], list[str]]:
    """The changes on fresh seeds of the last option tried, and the options whose gain was lost."""
    bench, scale, allotted = screen.bench, screen.scale, screen.allotted
    paying = [
        k.option for k in screen.ranked() if pays(k) and not bench.drops_trips(k.option, scale)
    ]
    seeds = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + allotted.fresh_seeds)
    changes: list[Change] = []
    failed: list[str] = []
    for name in paying[: allotted.candidates]:
        pair = [option for option in screen.options if option.name in (NATIVE, name)]
        bench.run("confirm", pair, [scale], seeds)
        changes = [bench.change(name, scale, ["confirm"])]
        is_steady = bench.share_won(name, scale) >= LEAST_WON and not bench.drops_trips(name, scale)
        if pays(changes[0]) and is_steady:
            if allotted.demand_seeds:
                bench.run("demand", pair, loads, seeds[: allotted.demand_seeds])
                changes += [bench.change(name, load, ["demand"]) for load in loads]
            break
        failed.append(name)
    return changes, failed


def _breakdown_scale(bench: Workbench) -> float | None:
    surveys = sorted(
        (run.scale, run.total_time_h / max(run.trips, 1))
        for run in bench.runs
        if run.stage == "survey"
    )
    return next((scale for scale, each_h in surveys if each_h > BROKEN_DOWN * surveys[0][1]), None)


def _recommend(bench: Workbench, scenario: Scenario, found: Assessment) -> None:
    option = next(each for each in found.options if each.name == found.recommended)
    path = bench.folder / RECOMMENDED_FILE
    keys = keys_for(scenario, path)
    is_own = option.region in ("", bench.own_region)
    if file := bench.fields.get("region") if is_own else bench.region_files[option.region]:
        keys["region"] = {"file": file.name}
    settings = (
        bench.overrides | option.settings | ({"trial.enabled": False} if option.region else {})
    )
    keys["run"] = {
        "controller": option.controller,
        "penetration": found.penetration,
        "scale": found.scale,
        "settings": settings,
    }
    write_atomic(path, scenario_text(keys, [found.verdict]))
    # Beside it, the calibration that its runs used.
    resolved = run_settings(scenario=str(path))
    signal_config = signal_config_for(
        resolved, choose_controller(resolved.controller, resolved.control)
    )
    used = bench.folder / next(run.folder for run in found.runs if run.option == option.name)
    beside = replace(
        scenario, file=path, signal_config=signal_config.for_calibration
    ).calibration_file
    assert beside is not None
    write_atomic(beside, (used / "calibration.json").read_bytes())
