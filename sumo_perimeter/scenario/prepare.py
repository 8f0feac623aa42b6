"""Makes a scenario ready for SUMO: its files, one seed's traffic and its region."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

from sumo_perimeter.files.cache import cached_folder, code_digest, digest
from sumo_perimeter.model.calibration import read_calibration
from sumo_perimeter.model.day import SAME, kind_on
from sumo_perimeter.network.case import Case, Region
from sumo_perimeter.network.grid.build import GridSpec, build_grid, draw_routes
from sumo_perimeter.scenario.configure_signals import configure_signals
from sumo_perimeter.scenario.scenario import Proposal, Scenario, SignalConfig, SumoFiles
from sumo_perimeter.scenario.sumo.options import (
    catalogue,
    config_text,
    number_option,
    read_config,
    split_list,
    sumo_build,
)
from sumo_perimeter.scenario.sumo.paths import from_cached_folder, sumo_path
from sumo_perimeter.scenario.sumo.staging import CONFIG_NAME, store

REGION_SEED = 0  # the traffic that a region is judged on; no run reports on it
PLAN_NAME = "plans.add.xml"
_TRAFFIC_CODE = ("scenario/demand.py", "scenario/prepare.py")


def prepare(scenario: Scenario, seed: int, day: str = SAME) -> Case:
    """The region and the fingerprint are those of the usual day, whatever `day` is."""
    case = on_day(scenario, _with_region(scenario, seed), seed, day)
    return configure_signals(with_plan(case, scenario.plan), scenario.signal_config)


def with_plan(case: Case, plan: str) -> Case:
    if not plan:
        return case
    file = sumo_path(store({PLAN_NAME: plan.encode()}) / PLAN_NAME)
    return replace(
        case,
        additional_files=(*case.additional_files, file),
        plan_file=file,
        fingerprint=digest(case.fingerprint, plan),
    )


def on_day(scenario: Scenario, case: Case, seed: int, day: str) -> Case:
    if (kind := kind_on(day, seed)) == SAME:
        return case

    def build(folder: Path) -> None:
        from sumo_perimeter.scenario.days.files import write_day

        usual = partial(prepare_traffic, scenario, REGION_SEED)
        files, note = write_day(case, kind, seed, usual, folder)
        options = {name: value for name, value in (_moved_options(case) | files).items() if value}
        (folder / CONFIG_NAME).write_text(config_text(options), encoding="utf-8")
        (folder / "note.txt").write_text(note, encoding="utf-8")

    code = code_digest("scenario/days/*.py", "scenario/sumo/routes.py", "scenario/survey.py")
    key = digest(case.config_file.parent.name, kind, seed, sumo_build(), code)
    folder = cached_folder("day", key, build)
    files = _case(scenario, folder, case.fingerprint)
    return replace(
        case,
        config_file=files.config_file,
        route_files=files.route_files,
        additional_files=files.additional_files,
        notes=(*case.notes, (folder / "note.txt").read_text(encoding="utf-8")),
        day=kind,
    )


def _moved_options(case: Case) -> dict[str, str]:
    """Its options, for a configuration in another folder of the cache."""
    options = read_config(case.config_file)
    for name in filter(catalogue().is_input, options):
        paths = ((case.config_file.parent / item).resolve() for item in split_list(options[name]))
        options[name] = ",".join(map(from_cached_folder, paths))
    return options


def _with_region(scenario: Scenario, seed: int) -> Case:
    case = prepare_traffic(scenario, seed)
    spec = scenario.region
    if spec is None and isinstance(scenario.source, GridSpec):
        return case
    stored = replace(
        scenario, signal_config=SignalConfig(), plan=scenario.own_plan
    ).calibration_file
    if isinstance(spec, Proposal) and spec.regions is None and stored and stored.is_file():
        # A calibration that was made for the quick proposal keeps its region.
        quick = _with_chosen_region(replace(scenario, region=None), case)
        if quick.fingerprint == read_calibration(stored).fingerprint:
            return quick
    return _with_chosen_region(scenario, case)


def _with_chosen_region(scenario: Scenario, case: Case) -> Case:
    def build(folder: Path) -> None:
        from sumo_perimeter.scenario.choose_region import choose_region

        regions, notes, why_none = choose_region(
            prepare_traffic(scenario, REGION_SEED), scenario.region
        )
        record = {"regions": {name: sorted(edges) for name, edges in regions}, "notes": notes}
        (folder / "region.json").write_text(json.dumps(record | {"why_none": why_none}))

    code = code_digest(
        "network/regions/*.py",
        "signals/stages.py",
        "scenario/choose_region.py",
        "scenario/survey.py",
        *_TRAFFIC_CODE,
    )
    key = digest(case.fingerprint, scenario.region, sumo_build(), code)
    region = json.loads((cached_folder("region", key, build) / "region.json").read_text())
    regions = tuple(Region(name, frozenset(edges)) for name, edges in region["regions"].items())
    several = regions * (len(regions) > 1)
    edges = frozenset[str]().union(*(each.edges for each in regions))
    return replace(
        case,
        region_edges=edges,
        regions=several,
        fingerprint=digest(case.fingerprint, edges, *several),
        notes=(*case.notes, *region["notes"]),
        why_no_region=region["why_none"],
    )


def prepare_traffic(scenario: Scenario, seed: int) -> Case:
    """The case before its region is chosen."""
    if isinstance(scenario.source, GridSpec):
        return _grid_case(scenario, scenario.source, seed)
    if scenario.source.demand:
        return _generated_case(scenario, scenario.source, seed)
    return _case(scenario, scenario.source.folder, scenario.source.identity)


def _grid_case(scenario: Scenario, spec: GridSpec, seed: int) -> Case:
    def build_network(folder: Path) -> None:
        files = build_grid(spec, sumo_path(folder / CONFIG_NAME).parent)
        record = [files.net_file.name, files.signals_file.name, sorted(files.region_edges)]
        (folder / "grid.json").write_text(json.dumps(record))

    key = digest(spec, sumo_build(), code_digest("network/grid/*.py"))
    network = cached_folder("grid", key, build_network)
    net_name, signals_name, region_edges = json.loads((network / "grid.json").read_text())

    def build_traffic(folder: Path) -> None:
        draw_routes(spec, sumo_path(network / net_name), seed, sumo_path(folder / "grid.rou.xml"))
        options = {
            "net-file": from_cached_folder(network / net_name),
            "additional-files": from_cached_folder(network / signals_name),
            "route-files": "grid.rou.xml",
            "end": str(spec.end_s),
        }
        (folder / CONFIG_NAME).write_text(config_text(options))

    case = _case(scenario, cached_folder("traffic", digest(key, seed), build_traffic), digest(spec))
    notes = (*case.notes, "The network and its demand are synthetic.")
    return replace(case, region_edges=frozenset(region_edges), notes=notes)


def _generated_case(scenario: Scenario, files: SumoFiles, seed: int) -> Case:
    bare = _case(scenario, files.folder, files.identity)

    def build(folder: Path) -> None:
        from sumo_perimeter.scenario.demand import CLEARANCE_S, generate_demand

        assert files.demand is not None
        note = generate_demand(files.demand, bare, seed, folder / "generated.rou.xml")
        (folder / "note.txt").write_text(note)
        options = _moved_options(bare)
        routes = [*split_list(options.get("route-files", "")), "generated.rou.xml"]
        options["route-files"] = ",".join(routes)
        # Trips are routed as they depart. Travel times every second would take most of the run.
        options.setdefault("device.rerouting.adaptation-interval", "30")
        options.setdefault("device.rerouting.adaptation-steps", "6")
        options.setdefault("end", str(bare.begin_s + files.demand.duration_s + CLEARANCE_S))
        (folder / CONFIG_NAME).write_text(config_text(options), encoding="utf-8")

    key = digest(files.folder.name, files.demand, seed, sumo_build(), code_digest(*_TRAFFIC_CODE))
    folder = cached_folder("traffic", key, build)
    case = _case(scenario, folder, files.identity)
    return replace(case, notes=(*case.notes, (folder / "note.txt").read_text()))


def _case(scenario: Scenario, folder: Path, fingerprint: str) -> Case:
    options = read_config(folder / CONFIG_NAME)

    def paths(name: str) -> tuple[Path, ...]:
        items = split_list(options.get(name, ""))
        return tuple(sumo_path((folder / item).resolve()) for item in items)

    end_s = number_option(options, "end", -1, scenario.name)
    return Case(
        name=scenario.name,
        config_file=sumo_path(folder / CONFIG_NAME),
        net_file=paths("net-file")[0],
        route_files=paths("route-files"),
        additional_files=paths("additional-files"),
        begin_s=number_option(options, "begin", 0, scenario.name),
        end_s=end_s if end_s >= 0 else None,
        step_s=number_option(options, "step-length", 1, scenario.name),
        region_edges=frozenset(),
        fingerprint=fingerprint,
        notes=scenario.notes,
    )
