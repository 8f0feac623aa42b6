"""The benchmark suite: a controller beside `native` on every network at hand."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.comparison import compare
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.load import CITIES_VARIABLE, load_scenario
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.pilot import ready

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
# A gridlocked network takes SUMO the longest and tells the least, so a rival is given up here.
LIMIT_H = 5000.0

Say = Callable[[str], None]


@dataclass(frozen=True)
class Standing:
    """One network at one load. Both lists are by seed."""

    name: str
    native: list[Summary]
    runs: list[Summary]

    @property
    def ratio(self) -> float:
        return 1 + compare(self.runs, self.native).change_percent / 100

    @property
    def line(self) -> str:
        def both(*names: str) -> str:
            ours, theirs = (
                fmean(sum(getattr(run, name, 0) for name in names) for run in runs)
                for runs in (self.runs, self.native)
            )
            return f"{ours:,.0f} against {theirs:,.0f}"

        unfinished = both("trips_unfinished", "trips_discarded")
        bound = "" if all(outcome.complete for outcome in self.native) else " or better"
        return (
            f"{self.name}: {self.ratio - 1:+.1%}{bound} ({both('total_time_h')} h), "
            f"unfinished {unfinished}, teleports {both('teleports')}, "
            f"level {self.runs[0].trial_level or 'untried'}"
        )

    def figures(self) -> dict[str, Any]:
        kept = {"seed", "total_time_h", "complete", "trips_unfinished", "trips_discarded"}
        kept |= {"teleports", "trial_level", "gridlock_time_s", "solver_fallbacks"}
        return {
            "ratio": self.ratio,
            "runs": [run.model_dump(include=kept) for run in self.runs],
            "native": [run.model_dump(include=kept) for run in self.native],
        }


def measure_control(
    say: Say,
    engine: Engine,
    out: Path,
    networks: Sequence[str] = (),
    seeds: Sequence[int] = (1, 2, 3),
    overrides: Mapping[str, Any] | None = None,
    scales: Sequence[float] = (),
    **fields: Any,
) -> dict[str, Any]:
    """Runs what `out` lacks. `fields` and `overrides` are a run's settings."""
    if not seeds:
        raise InputError("--seeds: give at least one.")
    standings = []
    for network, scale in list(_loads(networks, scales, say)):
        settings = run_settings(
            _SETTINGS | dict(overrides or {}),
            scenario=network,
            scale=scale,
            seed=seeds[0],
            **fields,
        )
        setup = ready(settings, engine)
        name = setup.scenario.name + f" x{scale:g}" * (scale != 1)
        judged = Candidate.as_set_up(Path(settings.controller).stem, setup)
        native = Candidate.of(
            "native", settings.at(controller="native", control={}), setup.scenario
        )
        jobs = [Job(judged, seed).within(out / setup.scenario.name) for seed in seeds]
        runs = engine.run(name, jobs + [Job(native, seed, limit_h=LIMIT_H) for seed in seeds])
        standings.append(Standing(name, runs[len(seeds) :], runs[: len(seeds)]))
        say(standings[-1].line)
    figures: dict[str, Any] = {"networks": {each.name: each.figures() for each in standings}}
    if len(towns := [each.ratio for each in standings if each.name in TOWNS]) == len(TOWNS):
        figures["towns_over_native"] = geometric_mean(towns)
    return figures | {"worst_over_native": max(each.ratio for each in standings)}


def _loads(
    networks: Sequence[str], scales: Sequence[float], say: Say
) -> Iterator[tuple[str, float]]:
    """Without `scales`, a named city has its usual loads and any other scenario its own demand."""
    for network in networks or (*SHIPPED, *CITY_SCALES):
        folder = Path(os.environ.get(CITIES_VARIABLE, ""), network).expanduser()
        if not networks and network in CITY_SCALES and not folder.is_dir():
            say(f"{network}: left out, as {CITIES_VARIABLE} does not hold it.")
            continue
        load_scenario(network)  # a slip should not wait for the networks before it
        yield from ((network, scale) for scale in scales or CITY_SCALES.get(network, (1,)))
