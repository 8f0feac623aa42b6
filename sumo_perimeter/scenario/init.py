"""Starts a scenario file: its TOML, its region and a map."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.perimeter import Perimeter, read_perimeter
from sumo_perimeter.network.regions.graph import read_graph
from sumo_perimeter.scenario.choose_region import surveyed_traffic
from sumo_perimeter.scenario.prepare import REGION_SEED, prepare
from sumo_perimeter.scenario.scenario import Proposal, Scenario, SumoFiles
from sumo_perimeter.scenario.write import keys_for, refuse_to_overwrite, region_text, scenario_text


@dataclass(frozen=True)
class Started:
    region_file: Path
    map_file: Path
    notes: tuple[str, ...]


def start_scenario(
    scenario: Scenario,
    toml_file: Path,
    draw_region: Callable[[Perimeter, str, Mapping[str, float], str], bytes],
    overwrite: bool = False,
) -> Started:
    if toml_file.suffix.lower() != ".toml" or toml_file.is_dir():
        raise InputError(f"{toml_file}: --out names the scenario file to write, such as city.toml.")
    map_file, *region_files = map(
        toml_file.with_suffix, (".map.png", ".region.txt", ".regions.xml")
    )
    if not overwrite:
        mend = "Choose another --out, or add --force to replace it."
        refuse_to_overwrite((toml_file, *region_files, map_file), mend)
    case = prepare(scenario, REGION_SEED)
    ending, text = region_text(case.each_region)
    region_file = toml_file.with_suffix(ending)
    perimeter = read_perimeter(case)
    perimeter.require_gates()
    left_alone = (
        f"Signal {id_} is left alone: {why}." for id_, why in perimeter.left_alone.items()
    )
    notes = (*case.notes, *left_alone)
    keys = keys_for(scenario, toml_file)
    if isinstance(scenario.source, SumoFiles) and scenario.source.demand:
        keys["demand"] = scenario.source.demand.model_dump(exclude_none=True)
    keys["region"] = {"file": region_file.name}
    graph = read_graph(case.net_file, case.additional_files)
    proposal = scenario.region if isinstance(scenario.region, Proposal) else None
    delay_h = surveyed_traffic(case, graph, proposal)[0].edge_delay_s / 3600
    survey = (
        f"a run at {proposal.scale:g} times the demand"
        if proposal
        else "a quick, mesoscopic survey"
    )
    by_edge = dict(zip(graph.edge_ids, delay_h, strict=True))
    write_atomic(map_file, draw_region(perimeter, case.name, by_edge, f"Delay in {survey}"))
    write_atomic(region_file, text)
    heading = (f"A scenario for sumo-perimeter. {map_file.name} shows its region.", *notes)
    write_atomic(toml_file, scenario_text(keys, heading))
    return Started(region_file, map_file, notes)
