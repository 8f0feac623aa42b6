"""A retiming, from its settings to the files that a city could install."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.files.text import read_text, write_atomic
from sumo_perimeter.model.day import MIXED
from sumo_perimeter.network.crossings import find_crossings
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.results.edge_times import EdgeTimes, read_edge_times
from sumo_perimeter.results.folder import write_network
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.prepare import PLAN_NAME, prepare
from sumo_perimeter.scenario.write import keys_for, region_text, scenario_text
from sumo_perimeter.signals.files.fixed_plan import SignalTiming
from sumo_perimeter.simulation.parts.demand_scale import demand_scale
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.out_folder import claimed, earlier_record, keep_earlier
from sumo_perimeter.workflows.records import RETIMING_FILE
from sumo_perimeter.workflows.retime import record
from sumo_perimeter.workflows.retime.corridors import corridors
from sumo_perimeter.workflows.retime.junctions import Cycle, Junction
from sumo_perimeter.workflows.retime.plans import (
    OWN,
    Found,
    Planner,
    home_of,
    name_of,
)
from sumo_perimeter.workflows.retime.record import SCENARIO_FILE, SHEET_FILE
from sumo_perimeter.workflows.retime.sheet import sheet_text
from sumo_perimeter.workflows.seeds import FIRST_FRESH_SEED


def retime(
    settings: RunSettings, out: Path, budget: int, engine: Engine, cycle: Cycle = None
) -> record.Retiming:
    before = earlier_record(out / RETIMING_FILE, record.Retiming, record.FORMAT_VERSION)
    scenario = settings.load_scenario()
    if any(path.resolve().is_relative_to(out.resolve()) for path in scenario.input_files):
        raise InputError(f"{out}: the scenario's own files are here. Choose another --out.")
    planner = Planner(settings, scenario, engine, cycle)
    with claimed(out):
        blank = record.Retiming(scenario=scenario.name, scale=demand_scale(settings, scenario))
        (before or blank).save(out)
        day = planner.usual_days() if settings.day == MIXED else settings.day
        with TemporaryDirectory(prefix="sumo-perimeter-") as homes:
            found = planner.find(budget, day, Path(homes))
            streets = _streets(Path(homes), found)
        text = planner.text(found.kept)
        if (out / PLAN_NAME).is_file() and read_text(out / PLAN_NAME) != text:
            names = [RETIMING_FILE, PLAN_NAME, SHEET_FILE, SCENARIO_FILE, "report.html"]
            keep_earlier(out, names, engine.waiting.say)
        retiming = _described(blank.model_copy(update=streets), planner, found)
        write_atomic(out / PLAN_NAME, text)
        write_atomic(out / SHEET_FILE, sheet_text(retiming))
        _write_scenario(out, planner, retiming)
        write_network(out, planner.setup.perimeter, planner.setup.model.inflow_share)
        retiming.save(out)
    return retiming


def _described(blank: record.Retiming, planner: Planner, found: Found) -> record.Retiming:
    plan, seed, case = found.kept, FIRST_FRESH_SEED, planner.setup.case
    both = [prepare(planner.scenario(each), seed) for each in (OWN, plan)]
    shown = (
        corridors(both[0], both[1], planner.trips, seed, planner.settings.scale)
        if plan != OWN
        else []
    )
    stop_lines_m, roads = defaultdict(list), read_roads(case.net_file)
    for link in (link for link in roads.links if link.signal and link.lane.edge in roads.edges):
        stop_lines_m[link.signal].append(roads.edges[link.lane.edge].shape_m[-1])
    crossings = find_crossings(roads, planner.settings.signals.assume_crossings)
    retimed_ids = dict.fromkeys(each.signal.id for each in planner.junctions)
    described = {
        "without_crossings": tuple(name for name in retimed_ids if not crossings.get(name)),
        "beats_own": found.beats_own,
        "own_is_barred": found.own_is_barred,
        "own": _runs(found.own_runs),
        "best": _runs(found.best_runs),
        "tried": tuple(
            record.Tried(name=name_of(k), recipe=k, runs=_runs(runs)) for k, runs in found.tried
        ),
        "signals": tuple(map(signal_change, planner.junctions, planner.timings(plan))),
        "left_alone": planner.left_alone,
        "positions_m": {k: tuple(np.mean(m, 0).round(1).tolist()) for k, m in stop_lines_m.items()},
        "corridors": tuple(shown),
    }
    retiming = blank.model_copy(update=described)
    verdict = f"{retiming.judgement or ''} {retiming.advice}".strip()
    return retiming.model_copy(update={"verdict": verdict})


def _runs(summaries: Sequence[Summary]) -> tuple[record.Run, ...]:
    return tuple(
        record.Run(**k.model_dump(include=set(record.Run.model_fields))) for k in summaries
    )


def signal_change(junction: Junction, new: SignalTiming) -> record.SignalChange:
    signal, old = junction.signal, junction.in_place
    before, after = (
        record.Timing(offset_s=k.offset_s % k.cycle_s, durations_s=tuple(k.durations_s.tolist()))
        for k in (old, new)
    )
    return record.SignalChange(
        id=signal.id,
        was_actuated=signal.program.actuated,
        phases=signal.order,
        states=tuple(signal.program.phases[index].state for index in signal.order),
        old=before,
        new=after,
        program=signal.program.id if signal.program.day_plan else "",
        least_s=tuple(junction.least_s.tolist()),
        assumed_m=dict(signal.assumed_m),
    )


def _streets(homes: Path, found: Found) -> dict[str, EdgeTimes]:
    seeds = [run.seed for run in record.whole_days(found.best_runs, found.own_runs)[0]]
    return {
        key: read_edge_times(*(home_of(homes, is_new, seed) for seed in seeds))
        for is_new, key in enumerate(("own_streets", "best_streets"))
    }


def _write_scenario(out: Path, planner: Planner, retiming: record.Retiming) -> None:
    setup, path = planner.setup, out / SCENARIO_FILE
    keys = keys_for(setup.scenario, path)
    if retiming.has_new_plan:
        keys["plan"] = PLAN_NAME
    if setup.scenario.region is not None and not setup.case.why_no_region:
        ending, text = region_text(setup.case.each_region)
        write_atomic(out / f"retimed{ending}", text)
        keys["region"] = {"file": f"retimed{ending}"}
    if planner.settings.scale != 1:
        keys["run"] = keys.get("run", {}) | {"scale": planner.settings.scale}
    if not planner.settings.signals.assume_crossings:
        keys.setdefault("run", {}).setdefault("settings", {})["signals.assume_crossings"] = False
    write_atomic(path, scenario_text(keys, [retiming.verdict]))
