"""The proving ground: a controller beside `native` on every network at hand."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.experiments.jobs import Job, prepare_kit
from sumo_perimeter.experiments.store import open_runner, open_store
from sumo_perimeter.model.pilot import Outcome, total_h
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.load import CITIES_VARIABLE, load_scenario
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.bench.natives import native_outcomes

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

Say = Callable[[str], None]


@dataclass(frozen=True)
class Standing:
    """One network at one load. Both lists are by seed."""

    name: str
    native: list[Outcome]
    runs: list[Summary]

    @property
    def ratio(self) -> float:
        return fmean(run.total_time_h for run in self.runs) / total_h(self.native)

    @property
    def line(self) -> str:
        def both(*names: str) -> str:
            ours, theirs = (
                fmean(sum(getattr(run, name, 0) for name in names) for run in runs)
                for runs in (self.runs, self.native)
            )
            return f"{ours:,.0f} against {theirs:,.0f}"

        unfinished = both("trips_unfinished", "trips_discarded", "trips_dropped")
        bound = "" if all(outcome.complete for outcome in self.native) else " or better"
        return (
            f"{self.name}: {self.ratio - 1:+.1%}{bound} ({both('total_time_h')} h), "
            f"unfinished {unfinished}, teleports {both('teleports')}, "
            f"level {self.runs[0].trial_level or 'untried'}"
        )

    def figures(self) -> dict[str, Any]:
        kept = {
            *Outcome.model_fields,
            "seed",
            "trips_discarded",
            "trial_level",
            "gridlock_time_s",
            "solver_fallbacks",
        }
        return {
            "ratio": self.ratio,
            "runs": [run.model_dump(include=kept) for run in self.runs],
            "native": [outcome.model_dump() for outcome in self.native],
        }


def measure_control(
    say: Say,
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
        job = Job.of(Path(settings.controller).stem, settings)
        kit = prepare_kit([job.settings], lambda message: None)
        name = kit.scenario.name + f" x{scale:g}" * (scale != 1)
        with (
            open_runner(None, None, say) as runner,
            open_store(out / kit.scenario.name, kit, runner, lambda message: None) as store,
        ):
            runs = store.complete(name, [job.at(seed=seed) for seed in seeds])
        for failed in (run for run in runs if run.status == "failed"):
            raise RunError(f"{name}, seed {failed.seed}: {failed.message}")
        standings.append(
            Standing(name, native_outcomes(kit.scenario, scale, seeds, out / "native"), runs)
        )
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
