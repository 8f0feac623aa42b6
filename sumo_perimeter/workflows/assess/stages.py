"""The stages of an assessment: survey, screen, confirm, and other demands."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.experiments.comparison import Difference, compare
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.case import Case
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.scenario.load import names_a_users_file
from sumo_perimeter.scenario.prepare import PLAN_NAME, prepare
from sumo_perimeter.scenario.scenario import Proposal, Scenario
from sumo_perimeter.scenario.write import keys_for, scenario_text, seen_from
from sumo_perimeter.simulation.parts.demand_scale import demand_scale
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.assess.budget import Allotment
from sumo_perimeter.workflows.assess.jams import candidate_regions
from sumo_perimeter.workflows.assess.options import screen
from sumo_perimeter.workflows.assess.record import (
    FORMAT_VERSION,
    NATIVE,
    OWN_PLAN,
    RECOMMENDED_FILE,
    Assessment,
    Change,
    Option,
    Region,
)
from sumo_perimeter.workflows.assess.verdict import verdict
from sumo_perimeter.workflows.assess.workbench import Workbench
from sumo_perimeter.workflows.out_folder import claimed, earlier_record
from sumo_perimeter.workflows.records import ASSESSMENT_FILE
from sumo_perimeter.workflows.retime.plans import NothingToRetime, retimed
from sumo_perimeter.workflows.seeds import FIRST_FRESH_SEED, SURVEY_SEED

LIGHT, HEAVY = 0.6, 1.25  # times the demand that is assessed
BROKEN_DOWN = 1.6  # times a trip's time at the light demand
_OF_ALL_SIGNALS = {"signals.driven", "signals.cycle_scale"}


def assess(
    out: Path, budget: int, overrides: Mapping[str, Any], engine: Engine, **fields: Any
) -> Assessment:
    """`fields` and `overrides` are a run's settings."""
    before = earlier_record(out / ASSESSMENT_FILE, Assessment, FORMAT_VERSION)
    allotted, asked = Allotment.of(budget), run_settings(overrides, controller="native", **fields)
    all_signals = {"signals.driven": "all"} | {
        key: value for key, value in overrides.items() if key in _OF_ALL_SIGNALS
    }
    if "signals.driven" in overrides and asked.signals.driven != "all":
        all_signals = {}
    overrides = {key: value for key, value in overrides.items() if key not in _OF_ALL_SIGNALS}
    scenario = asked.load_scenario()
    scale = demand_scale(asked, scenario)
    found = Assessment(
        scenario=scenario.name, scale=scale, penetration=asked.penetration, day=asked.day
    )
    case_of = {"scenario", "scale", "penetration", "day"}
    if before and before.model_dump(include=case_of) != found.model_dump(include=case_of):
        raise InputError(
            f"{out}: it holds an assessment of {before.scenario} at {before.scale:g} times the "
            f"demand, {before.penetration:.0%} connected and --day {before.day}. "
            "Choose another --out."
        )
    loads = [round(scale * share, 3) for share in (LIGHT, HEAVY)]
    runs, say = allotted.runs_with_calibrations + budget * allotted.retimes, engine.waiting.say
    with claimed(out):
        (before or found).save(out)
        say(
            f"Up to {runs} runs, with calibration and retiming. The first tell how long that takes."
        )
        bench = Workbench(out, engine, fields | {"penetration": asked.penetration}, dict(overrides))
        bench.own_scale = scale / asked.scale
        case = prepare(scenario, SURVEY_SEED)
        if (asked.region or isinstance(scenario.region, Proposal)) and not case.why_no_region:
            # The runs at other demands must not propose regions of their own.
            bench.fields["region"] = bench.keep_region("own", case.each_region)
        survey = bench.run("survey", [(OWN_PLAN, load, SURVEY_SEED) for load in (scale, *loads)])
        minutes = runs * survey[0].wall_s / engine.jobs / 60
        say(f"Expect about {minutes:.0f} min, or less if control helps.")
        surveyed = RunResult(out / bench.runs[0].folder, survey[0])
        regions = _regions(bench, case, surveyed, allotted.regions, asked.region is not None)
        breakdown_scale = _breakdown_scale(bench)
        jams = breakdown_scale is not None and breakdown_scale <= scale
        if allotted.retimes:
            own_setup = bench.setup(OWN_PLAN, scale)
            with suppress(NothingToRetime):
                planned = retimed(own_setup.settings, own_setup.scenario, engine, budget)
                bench.retimed_plan = planned.plan * (planned.plan != planned.own_plan)
        ranked = screen(bench, scale, allotted, regions, all_signals, jams)
        own = next(each.runs for each in ranked if each.candidate == OWN_PLAN)
        screened = [
            (each.candidate, compare(each.runs, own[: len(each.runs)]))
            for each in ranked
            if each.candidate != OWN_PLAN
        ]
        outcome = {
            "regions": tuple(regions),
            "options": (OWN_PLAN, *(option for option, _ in screened)),
            "screened": tuple(_change(*each, scale) for each in screened),
            "breakdown_scale": breakdown_scale,
            **_confirm(bench, screened, allotted, scale, loads),
        }
        found = found.model_copy(update=outcome | {"runs": tuple(bench.runs)})
        found = found.model_copy(update={"verdict": verdict(found)})
        _recommend(bench, scenario, found)
        found.save(out)
    return found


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


def _confirm(
    bench: Workbench,
    screened: Sequence[tuple[Option, Difference]],
    allotted: Allotment,
    scale: float,
    loads: Sequence[float],
) -> dict[str, Any]:
    """The best option and the best gating meet the own plan on seeds that did not choose them."""

    def fresh(stage: str, option: Option, load: float, count: int) -> Difference:
        seeds = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + count)
        runs = bench.run(stage, [(k, load, seed) for seed in seeds for k in (option, OWN_PLAN)])
        return compare(runs[::2], runs[1::2])

    gating = [each for each in screened if each[0].is_gating][:1]
    hopeful = {k.name: k for k, first in (screened[0], *gating) if first.change_percent < 0}
    held = [(k, fresh("confirm", k, scale, allotted.fresh_seeds)) for k in hopeful.values()]
    best = next((each for each in held if each[1].beats_baseline), None)
    confirmed = [_change(*(best or held[0]), scale)] if held else []
    if best and (count := allotted.demand_seeds):
        confirmed += [_change(best[0], fresh("demand", best[0], k, count), k) for k in loads]
    gated = next((each for each in held if each[0].is_gating), None)
    return {
        "confirmed": tuple(confirmed),
        "recommended": best[0].name if best else NATIVE,
        "gating": gated and _change(*gated, scale),
        "gating_helps": gated is not None and gated[1].beats_baseline,
    }


def _change(option: Option, difference: Difference, scale: float) -> Change:
    percent, pairs = difference.change_percent, difference.pairs
    half = difference.high_percent - percent if pairs > 1 else None
    return Change(option=option.name, scale=scale, seeds=pairs, percent=percent, half_width=half)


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
    if option.plan == "retimed":
        write_atomic(path.with_name(PLAN_NAME), bench.retimed_plan)
        keys["plan"] = PLAN_NAME
    settings = (
        bench.overrides | option.settings | ({"trial.enabled": False} if option.region else {})
    )
    keys["run"] = {
        "controller": option.controller,
        "penetration": found.penetration,
        "scale": bench.asked_scale(found.scale),
        "settings": {k: _from_its_folder(k, value, path) for k, value in settings.items()},
    }
    write_atomic(path, scenario_text(keys, [found.verdict]))
    # Beside it, the calibration that its runs used.
    used = bench.setup(option, found.scale)
    config = used.signal_config.for_calibration
    beside = replace(scenario, file=path, signal_config=config).calibration_file
    assert beside is not None
    used.calibration.save(beside)


def _from_its_folder(key: str, value: Any, file: Path) -> Any:
    is_path = names_a_users_file(key, value)
    return seen_from(file, Path(value).expanduser()) if is_path else value
