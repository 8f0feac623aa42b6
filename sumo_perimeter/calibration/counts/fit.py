"""Fits a scenario's demand to field counts, and checks the fit in SUMO."""

import csv
import io
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.counts.demand import Target, fit_demand
from sumo_perimeter.calibration.counts.files import Count, Period, read_counts
from sumo_perimeter.files.cells import as_text
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import REGION_SEED, prepare_traffic
from sumo_perimeter.scenario.scenario import Scenario, SumoFiles
from sumo_perimeter.scenario.survey import Trip, survey
from sumo_perimeter.scenario.write import keys_for, refuse_to_overwrite, scenario_text

GOOD_GEH = 5.0
DRAIN_S = 7200  # a count that runs on no longer than this after the demand is of the whole run


@dataclass(frozen=True)
class PlaceFit:
    edge: str
    counted_vph: float
    simulated_vph: float
    geh: float  # of the flows over all periods
    worst_period_geh: float


@dataclass(frozen=True)
class CountFit:
    scenario_file: Path  # uses the fitted demand
    geh_file: Path
    places: tuple[PlaceFit, ...]
    notes: tuple[str, ...]

    @property
    def good_share(self) -> float:
        """Of the places, those with a GEH under 5."""
        return sum(place.geh < GOOD_GEH for place in self.places) / len(self.places)


def geh(simulated_vph: float, counted_vph: float) -> float:
    total_vph = simulated_vph + counted_vph
    return math.sqrt(2 * (simulated_vph - counted_vph) ** 2 / total_vph) if total_vph else 0.0


def fit_counts(
    scenario: Scenario,
    counts_file: Path,
    detectors_file: Path | None,
    out_dir: Path,
    *,
    overwrite: bool = False,
    seed: int = 1,
) -> CountFit:
    """Writes `<name>-fitted.toml`, its two route files and `geh.csv`. `seed` is the check's."""
    if not isinstance(scenario.source, SumoFiles):
        raise InputError(
            f"{scenario.name}: a synthetic grid has no field counts. Set its peak_vph."
        )
    toml_file, geh_file = out_dir / f"{scenario.name}-fitted.toml", out_dir / "geh.csv"
    route_files = [toml_file.with_suffix(end) for end in (".kept.rou.xml", ".rou.xml")]
    if not overwrite:
        refuse_to_overwrite([toml_file, geh_file, *route_files], "Choose another folder.")
    case = prepare_traffic(scenario, REGION_SEED)
    roads = {edge.id for edge in read_roads(case.net_file).edges.values() if edge.road_lanes}
    counts = read_counts(counts_file, roads, detectors_file, case.additional_files)
    trips = list(survey(case, planned=True))
    counted = {count.edge for count in counts}
    unused = sorted(counted.difference(*(trip.edges for trip in trips)))
    if len(unused) == len(counted):
        raise InputError(f"{counts_file}: no route of {scenario.name} passes any counted edge.")
    generated = scenario.source.demand is not None
    targets, notes = _targets(counts, trips, generated, counts_file)
    if unused:
        notes.append(f"No route of the scenario passes these edges: {', '.join(unused)}.")

    for file, text in zip(route_files, fit_demand(case, trips, targets), strict=True):
        write_atomic(file, text)
    keys = keys_for(scenario, toml_file)
    keys.update(_times(case, targets, generated))
    keys.pop("demand", None)
    keys["routes"] = [file.name for file in route_files]
    keys["sumo"] = keys.get("sumo", {}) | {"scale": 1}
    origin = "generated routes" if generated else "the scenario's routes"
    keys["note"] = f"The demand was drawn from {origin} to fit {counts_file.name}."
    write_atomic(toml_file, scenario_text(keys, notes))

    fitted = replace(prepare_traffic(load_scenario(toml_file), seed), end_s=targets[-1].end_s)
    places = _compare(targets, list(survey(fitted, mesoscopic=False, seed=seed)))
    write_atomic(geh_file, _table(places))
    return CountFit(toml_file, geh_file, places, tuple(notes))


def _targets(
    counts: Sequence[Count], trips: Sequence[Trip], generated: bool, path: Path
) -> tuple[list[Target], list[str]]:
    """Set the counts' periods against the time in which the scenario's trips depart."""
    departures_s = [trip.times_s[0] for trip in trips]
    first_s, last_s = min(departures_s) // 60 * 60, max(departures_s) // 60 * 60 + 60
    demand = f"the scenario's demand, from {first_s:g} to {last_s:g} s"
    by_period: dict[Period | None, dict[str, float]] = defaultdict(dict)
    for count in counts:
        by_period[count.period][count.edge] = count.vehicles
    first, *others = by_period
    if first is None or (
        not others
        and not generated
        and first[0] == 0 < first_s
        and 0 <= first[1] - last_s <= DRAIN_S
    ):
        whole = Target(first_s, last_s, by_period[first])
        return [whole], [f"The counts are taken as totals over {demand}."]
    targets = [
        Target(*period, vehicles)
        for period, vehicles in by_period.items()
        if period and (generated or (period[0] < last_s and period[1] > first_s))
    ]
    if not targets:
        raise InputError(
            f"{path}: no period of the counts (the first begins at {first[0]:g} s) meets {demand}. "
            "Give the counts in the scenario's clock time."
        )
    outside = len(by_period) - len(targets)
    return targets, [f"Left out: {outside} periods outside {demand}."] if outside else []


def _times(case: Case, targets: Sequence[Target], generated: bool) -> dict[str, float]:
    """The fitted scenario's begin and end, which take in every period."""
    begin_s = min(targets[0].begin_s, math.inf if generated else case.begin_s)
    if case.end_s is None:
        return {"begin_s": begin_s}
    end_s = targets[-1].end_s + DRAIN_S if generated else max(case.end_s, targets[-1].end_s)
    return {"begin_s": begin_s, "end_s": end_s}


def _compare(targets: Sequence[Target], trips: Sequence[Trip]) -> tuple[PlaceFit, ...]:
    counted = {edge for target in targets for edge in target.vehicles}
    passages = [
        (edge, time_s)
        for trip in trips
        for edge, time_s in zip(trip.edges, trip.times_s, strict=False)
        if edge in counted
    ]
    periods: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for target in targets:
        within = (e for e, time_s in passages if target.begin_s <= time_s < target.end_s)
        simulated, hours = Counter(within), (target.end_s - target.begin_s) / 3600
        for edge, vehicles in target.vehicles.items():
            periods[edge].append((vehicles, simulated[edge], hours))
    return tuple(_place_fit(edge, periods[edge]) for edge in sorted(periods))


def _place_fit(edge: str, periods: Sequence[tuple[float, float, float]]) -> PlaceFit:
    """Each period is vehicles counted, vehicles simulated, and its hours."""
    counted, simulated, hours = map(sum, zip(*periods, strict=True))
    worst = max(geh(ours / span_h, theirs / span_h) for theirs, ours, span_h in periods)
    flows_vph = counted / hours, simulated / hours
    return PlaceFit(edge, *flows_vph, geh(*flows_vph), worst)


def _table(places: Iterable[PlaceFit]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(PlaceFit))
    for place in places:
        edge, *figures = asdict(place).values()
        writer.writerow([as_text(edge), *(f"{figure:.2f}" for figure in figures)])
    return text.getvalue()
