"""The benchmark suite: a controller beside its rivals on every network at hand."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.comparison import Difference, compare
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.load import CITIES_VARIABLE, load_scenario
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.pilot import ready
from sumo_perimeter.workflows.rivals import parse_rivals, rival

TOWNS = ("actuated", "old-town", "one-way", "permissive", "radial", "twin")
SHIPPED = (*TOWNS, "grid", "zurich", "berlin")
CITY_SCALES = {
    "cologne": (1, 2),
    "ingolstadt": (1, 1.5),
    "bologna": (1, 1.25),
    "luxembourg": (1.4,),
    "dublin": (0.8,),
}
# Every run goes on through a gridlock, so that its total is whole.
_SETTINGS = {"gridlock.stop": False, "output.report": False, "output.co2_share": 0}
# But a gridlock takes SUMO the longest and tells the least, so a rival is stopped early at this
# total, or at twice the controller's if that is more.
LIMIT_H = 5000.0
_FIGURES = {"seed", "day", "total_time_h", "complete", "trips_unfinished", "trips_discarded"}
_FIGURES |= {"mean_delay_s", "teleports", "trial_level", "gridlock_time_s", "solver_fallbacks"}

Say = Callable[[str], None]


@dataclass(frozen=True)
class Standing:
    """One network at one load. The runs are by seed."""

    name: str
    runs: list[Summary]
    rivals: dict[str, list[Summary]]
    measure: str = "total_time_h"  # or mean_delay_s

    def values(self, runs: Sequence[Summary]) -> list[float]:
        return [getattr(run, self.measure) for run in runs]

    def against(self, rival: str) -> Difference:
        return compare(self.runs, self.rivals[rival], self.measure)

    def ratio(self, rival: str) -> float:
        return fmean(self.values(self.runs)) / fmean(self.values(self.rivals[rival]))

    @property
    def line(self) -> str:
        said = (
            f"{self.ratio(name) - 1:+.1%}{' or better' * self.against(name).bound} against {name}"
            for name in self.rivals
        )
        mean, unit = fmean(self.values(self.runs)), self.measure.rpartition("_")[2]
        return ", ".join([f"{self.name}: {mean:,.1f} {unit}", *said])

    def figures(self) -> dict[str, Any]:
        runs = {"runs": self.runs, **self.rivals}
        figures = {name: [k.model_dump(include=_FIGURES) for k in runs[name]] for name in runs}
        ratios = {name: self.ratio(name) for name in self.rivals}
        return {"ratio": ratios.get("native"), "ratios": ratios, **figures}


def measure_control(
    say: Say,
    engine: Engine,
    out: Path,
    networks: Sequence[str] = (),
    seeds: Sequence[int] = (1, 2, 3),
    overrides: Mapping[str, Any] | None = None,
    scales: Sequence[float] = (),
    rivals: str = "native",
    delay: bool = False,
    **fields: Any,
) -> list[Standing]:
    """`fields` and `overrides` are a run's settings. The controller's runs are put in `out`."""
    if not seeds:
        raise InputError("--seeds: give at least one.")
    standings = []
    for network, scale in list(_loads(networks, scales, say)):
        where = {"scenario": network, "scale": scale, "seed": seeds[0]}
        settings = run_settings(_SETTINGS | dict(overrides or {}), **where, **fields)
        names = parse_rivals(rivals, settings)
        if (settings.controller, settings.plan) == ("native", "retimed"):
            # Its totals need no calibration under that plan.
            setup, home = ready(settings.at(plan="own"), engine), None
            judged = replace(rival("retimed", setup, engine), name="native")
        else:
            setup = ready(settings, engine)
            judged, home = Candidate.as_set_up(setup.choice.name, setup), out / setup.scenario.name
        title = setup.scenario.name + f" x{scale:g}" * (scale != 1)
        runs = engine.evaluate(title, [judged], seeds, home)[judged.name]
        # A mean over some of the trips is no bound on that over all.
        limits_h = [math.inf if delay else max(LIMIT_H, 2 * run.total_time_h) for run in runs]
        jobs = [
            Job(candidate, seed, limit_h=limit_h)
            for candidate in (rival(name, setup, engine) for name in names)
            for seed, limit_h in zip(seeds, limits_h, strict=True)
        ]
        theirs = iter(engine.run(f"{title}, rivals", jobs))
        by_rival = {name: [next(theirs) for _ in seeds] for name in names}
        measure = "mean_delay_s" if delay else "total_time_h"
        standings.append(Standing(title, runs, by_rival, measure))
        say(standings[-1].line)
    return standings


def the_towns(standings: Sequence[Standing]) -> list[Standing]:
    """All six, or none."""
    towns = [each for each in standings if each.name in TOWNS]
    return towns if len(towns) == len(TOWNS) else []


def mean_ratio(standings: Sequence[Standing], rival: str) -> float:
    return geometric_mean(each.ratio(rival) for each in standings)


def control_figures(standings: Sequence[Standing]) -> dict[str, Any]:
    figures: dict[str, Any] = {"networks": {each.name: each.figures() for each in standings}}
    for name in standings[0].rivals:
        if towns := the_towns(standings):
            figures[f"towns_over_{name}"] = mean_ratio(towns, name)
        figures[f"worst_over_{name}"] = max(each.ratio(name) for each in standings)
    return figures


def _loads(
    networks: Sequence[str], scales: Sequence[float], say: Say
) -> Iterator[tuple[str, float]]:
    """Without `scales`, a named city has its usual loads and any other scenario its own demand."""
    named = (each for name in networks for each in (TOWNS if name == "towns" else [name]))
    for network in named if networks else (*SHIPPED, *CITY_SCALES):
        folder = Path(os.environ.get(CITIES_VARIABLE, ""), network).expanduser()
        if not networks and network in CITY_SCALES and not folder.is_dir():
            say(f"{network}: left out, as {CITIES_VARIABLE} does not hold it.")
            continue
        load_scenario(network)  # a slip should not wait for the networks before it
        yield from ((network, scale) for scale in scales or CITY_SCALES.get(network, (1,)))
