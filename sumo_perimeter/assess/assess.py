"""The stages of an assessment: survey, screen, confirm, and other demands."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sumo_perimeter.assess.jams import candidate_regions
from sumo_perimeter.assess.record import (
    ASSESSMENT_FILE,
    NATIVE,
    RECOMMENDED_FILE,
    Assessment,
    Change,
    Option,
    Region,
    read_assessment,
)
from sumo_perimeter.assess.verdict import best_gating, pays, verdict
from sumo_perimeter.assess.workbench import Workbench
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.mpc import Mpc
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.case import Case
from sumo_perimeter.runs.equipment import equipment_for
from sumo_perimeter.runs.result import RunResult
from sumo_perimeter.runs.settings import run_settings
from sumo_perimeter.runs.summary import read_summary
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Proposal, Scenario
from sumo_perimeter.scenario.write import keys_for, scenario_text
from sumo_perimeter.studies.store import Say, open_runner, refuse_foreign
from sumo_perimeter.system.processes import cores

DEFAULT_BUDGET, LEAST_BUDGET = 26, 10  # runs
FIRST_SEED, FIRST_FRESH_SEED = 110, 120  # clear of the calibrations' and the trials'
LIGHT, HEAVY = 0.6, 1.25  # times the demand that is assessed
BROKEN_DOWN = 1.6  # times a trip's time at the light demand
CLEARLY_BEHIND = 10.0  # per cent of the best total: such an option gets no second seed
CALIBRATION_RUNS = 4
_CHOOSING = ("survey", "screen")


@dataclass(frozen=True)
class Allotment:
    """What a budget of runs allows."""

    regions: int
    finalists: int
    fresh_seeds: int
    demand_seeds: int

    @classmethod
    def of(cls, budget: int) -> "Allotment":
        if budget < LEAST_BUDGET:
            raise InputError(
                f"--budget {budget}: this compares too little. Give {LEAST_BUDGET} or more."
            )
        plan = cls(1, 0, 1, 0)
        for larger in _growing():
            if larger.runs > budget:
                break
            plan = larger
        return plan

    @property
    def runs(self) -> int:
        screening = 2 + 2 * self.regions + (self.finalists + 1) * bool(self.finalists)
        return 3 + screening + 2 * self.fresh_seeds + 4 * self.demand_seeds


def _growing() -> Iterator[Allotment]:
    yield from (Allotment(1, 0, 2, 0), Allotment(1, 2, 2, 0), Allotment(2, 2, 2, 0))
    yield from (Allotment(2, 2, 3, 0), Allotment(2, 2, 3, 1), Allotment(2, 2, 3, 2))
    yield from (Allotment(3, 3, seeds, seeds - 1) for seeds in range(3, 31))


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
    may_drive_all = "signals.driven" not in overrides or asked.signals.driven == "all"
    overrides = {key: value for key, value in overrides.items() if key != "signals.driven"}
    scenario, scale = asked.load_scenario(), asked.scale
    found = Assessment(scenario=scenario.name, scale=scale, penetration=asked.penetration)
    _begin(out, found)
    native = Option(name=NATIVE, controller="native")
    loads = [round(scale * share, 3) for share in (LIGHT, HEAVY)]
    runs = allotted.runs + CALIBRATION_RUNS * (allotted.regions + 1)
    say(f"Up to {runs} runs, with the calibrations. The first tells how long that takes.")
    with open_runner(jobs, scheduler, say) as runner:
        bench = Workbench(
            out, runner, say, fields | {"penetration": asked.penetration}, dict(overrides)
        )
        case = prepare(scenario, FIRST_SEED)
        if (asked.region or isinstance(scenario.region, Proposal)) and not case.why_no_region:
            # The runs at other demands must not propose regions of their own.
            bench.fields["region"] = bench.keep_region("own", case.each_region)
        bench.run("survey", [native], [scale, loads[0]], [FIRST_SEED])
        surveyed = RunResult(out / bench.runs[0].folder, read_summary(out / bench.runs[0].folder))
        minutes = runs * surveyed.summary.wall_s / (jobs or cores()) / 60
        say(f"Expect about {minutes:.0f} min, or less if control helps.")
        bench.run("survey", [native], loads[1:], [FIRST_SEED])
        regions = _regions(bench, case, surveyed, allotted.regions, asked.region is not None)
        options, screened = _screen(
            bench, native, regions, scale, allotted.finalists, may_drive_all
        )
        confirmed = _confirm(bench, options, screened, scale, loads, allotted)
    gating = best_gating(options, screened)
    held = bool(confirmed) and pays(confirmed[0])
    failed = confirmed[0].option if confirmed and not held else None
    outcome = {
        "regions": tuple(regions),
        "options": tuple(options),
        "screened": tuple(screened),
        "confirmed": tuple(confirmed),
        "runs": tuple(bench.runs),
        "recommended": confirmed[0].option if held else NATIVE,
        "gating_helps": gating is not None and pays(gating) and gating.option != failed,
        "breakdown_scale": _breakdown_scale(bench),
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


def _screen(
    bench: Workbench,
    native: Option,
    regions: list[Region],
    scale: float,
    finalists: int,
    may_drive_all: bool,
) -> tuple[list[Option], list[Change]]:
    """The options, and their changes with the best first."""
    options = [native, Option(name="SUMO's actuation", controller="actuated")]
    options += [
        Option(
            name=f"{level} gating of {region.name}",
            controller="mpc",
            region=region.name,
            settings=Mpc.trial_levels[level],
        )
        for region in regions
        for level in ("light", "medium")
    ]
    bench.run("screen", options, [scale], [FIRST_SEED])

    def ranked() -> list[Change]:
        changes = (bench.change(each.name, scale, _CHOOSING) for each in options[1:])
        return sorted(
            changes,
            key=lambda each: (bench.drops_trips(each.option, scale), -each.seeds, each.percent),
        )

    if (gating := best_gating(options, ranked())) and may_drive_all:
        region = next(option.region for option in options if option.name == gating.option)
        everywhere = {"signals.driven": "all", **Mpc.trial_levels["light"]}
        options.append(
            Option(name="mpc at all signals", controller="mpc", region=region, settings=everywhere)
        )
        bench.run("screen", options[-1:], [scale], [FIRST_SEED])
    leaders = ranked()[:finalists]
    close = {
        each.option
        for each in leaders
        if 100 + each.percent < (100 + leaders[0].percent) * (1 + CLEARLY_BEHIND / 100)
    }
    if len(close) > 1:
        bench.run(
            "screen",
            [each for each in options if each.name in {NATIVE, *close}],
            [scale],
            [FIRST_SEED + 1],
        )
    return options, ranked()


def _confirm(
    bench: Workbench,
    options: list[Option],
    screened: list[Change],
    scale: float,
    loads: list[float],
    allotted: Allotment,
) -> list[Change]:
    """Of the best option, if it paid: at the assessed demand first."""
    best = screened[0]
    if not pays(best) or bench.drops_trips(best.option, scale):
        return []
    pair = [option for option in options if option.name in (NATIVE, best.option)]
    seeds = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + allotted.fresh_seeds)
    bench.run("confirm", pair, [scale], seeds)
    changes = [bench.change(best.option, scale, ["confirm"])]
    if pays(changes[0]) and allotted.demand_seeds:
        bench.run("demand", pair, loads, seeds[: allotted.demand_seeds])
        changes += [bench.change(best.option, load, ["demand"]) for load in loads]
    return changes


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
    equipment = equipment_for(resolved, choose_controller(resolved.controller, resolved.control))
    used = bench.folder / next(run.folder for run in found.runs if run.option == option.name)
    beside = replace(scenario, file=path, equipment=equipment.for_calibration).calibration_file
    assert beside is not None
    write_atomic(beside, (used / "calibration.json").read_bytes())
