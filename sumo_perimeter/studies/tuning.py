"""Tunes a controller's `[tune]` ranges on a fixed budget of runs.

On the first seed it tries the current settings and a Latin hypercube, then a second hypercube
round the best so far. The best few then run on the other seeds.
"""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats.qmc import LatinHypercube

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control import registry
from sumo_perimeter.control.registry import ControllerChoice, choose_controller
from sumo_perimeter.files.records import read_record
from sumo_perimeter.files.text import read_text, write_atomic
from sumo_perimeter.files.validation import validate
from sumo_perimeter.runs.settings import RunSettings
from sumo_perimeter.runs.summary import Summary
from sumo_perimeter.scenario.write import scenario_text
from sumo_perimeter.studies.design import parse_seeds
from sumo_perimeter.studies.jobs import Job, prepare_kit
from sumo_perimeter.studies.manifest import FORMAT_VERSION
from sumo_perimeter.studies.store import Say, Store, open_runner, open_store, refuse_foreign
from sumo_perimeter.studies.study import write_table

FIRST_SEED = 100
MARKER_FILE = "tuning.json"
TRIALS_FILE = "trials.csv"
FINAL_SHARE = 0.4  # of the budget, for the other seeds
MOST_FINALISTS = 5
NEAR_SHARE = 0.4  # of the search, for the second hypercube
NEAR_REACH = 0.2  # of each range, to either side of the best

Ranges = Mapping[str, tuple[float, float]]


class _Marker(Options):
    format_version: int
    tuned: str


@dataclass(eq=False)
class _Candidate:
    values: dict[str, Any]
    runs: list[Summary] = field(default_factory=list)

    @property
    def standing(self) -> tuple[int, int, float]:
        """Lowest is best. Of two that were cut short, the one that held out longer is ahead."""
        failures = sum(run.status == "failed" for run in self.runs)
        gridlocks = sum(run.status == "gridlock" for run in self.runs)
        if all(run.complete for run in self.runs):
            return failures, gridlocks, fmean(run.total_time_h for run in self.runs)
        return failures, gridlocks, -fmean(run.end_time_s or 0 for run in self.runs)


def tune(
    settings: RunSettings,
    out: Path,
    budget: int,
    seeds: int | str | Sequence[int] = 3,
    jobs: int | None = None,
    scheduler: str | None = None,
    say: Say = lambda message: None,
) -> Path:
    """Fills the folder `out`, and returns the tuned controller's TOML in it.

    `budget` counts runs. `seeds` is a count from 100, or the seeds; a small budget uses fewer.
    """
    refuse_foreign(out, MARKER_FILE, _read_marker)
    choice = choose_controller(settings.controller, settings.control)
    ranges, seeds = _ranges(choice, settings.controller), _seeds(seeds, budget)
    quiet = settings.output.model_copy(update={"report": False})
    base = Job.of(choice.name, settings).at(output=quiet, seed=seeds[0], trial={"enabled": False})
    later_seeds = len(seeds) - 1
    finalists = min(max(int(FINAL_SHARE * budget / max(later_seeds, 1)), 2), MOST_FINALISTS)
    searched = budget - finalists * later_seeds
    near = int(NEAR_SHARE * searched)
    target = f"{choice.name.removesuffix('-tuned')}-tuned.toml"

    with open_runner(jobs, scheduler, say) as runner:
        kit = prepare_kit([base.settings], say)
        with open_store(out, kit, runner, say) as store:
            marker = {"format_version": FORMAT_VERSION, "tuned": target}
            write_atomic(store.folder / MARKER_FILE, json.dumps(marker))
            candidates = [_Candidate({name: getattr(choice.settings, name) for name in ranges})]
            candidates += _spread(choice, ranges, searched - near - 1, candidates)
            _try(store, "Search", base, candidates, seeds[:1])
            nearby = _spread(choice, _round_about(_best(candidates)[0], ranges), near, candidates)
            _try(store, "Search near the best", base, nearby, seeds[:1])
            candidates += nearby
            final = _best(candidates)[:finalists]
            _try(store, "The best on more seeds", base, final, seeds[1:])
            winner = _best(final)[0]
            _save(store, target, base, choice, candidates, winner)
    return store.folder / target


def _read_marker(folder: Path) -> _Marker:
    return read_record(_Marker, folder / MARKER_FILE, FORMAT_VERSION)


def _seeds(written: int | str | Sequence[int], budget: int) -> list[int]:
    if budget < 2:
        raise InputError(f"A budget of {budget} compares nothing. Give 2 runs or more.")
    seeds = list(dict.fromkeys(parse_seeds(written, FIRST_SEED)))
    if not seeds or min(seeds) < FIRST_SEED:
        raise InputError(
            f"Tune on seeds from {FIRST_SEED} up. The lower ones are kept for reporting results."
        )
    return seeds[: 1 + budget // 4]


def _ranges(choice: ControllerChoice, spec: str) -> Ranges:
    if not choice.source.tune:
        raise InputError(
            f"{spec}: it has nothing to tune. Name a controller TOML with a [tune] table, "
            "such as set_point = [0.5, 1.3]. Its `law` may be a .py file."
        )
    for name, (low, high) in choice.source.tune.items():
        if not low < high:
            raise InputError(f"{spec}: [tune] {name} must be [lowest, highest].")
        for end in (low, high):
            validate(choice.law.Settings, dict(choice.settings) | {name: end}, f"{spec}: [tune]")
    return choice.source.tune


def _spread(
    choice: ControllerChoice, ranges: Ranges, count: int, tried: Sequence[_Candidate]
) -> list[_Candidate]:
    """Up to `count` new candidates, the same each time. Whole settings stay whole."""
    low, high = np.array(list(ranges.values())).T
    cube = LatinHypercube(len(ranges), optimization="random-cd", rng=len(tried))
    fields, fresh = choice.law.Settings.model_fields, list[_Candidate]()
    for point in low + (high - low) * cube.random(count) if count else ():
        values = {
            name: round(value) if fields[name].annotation in (int, int | None) else _short(value)
            for name, value in zip(ranges, point.tolist(), strict=True)
        }
        if all(values != other.values for other in (*tried, *fresh)):
            fresh.append(_Candidate(values))
    return fresh


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _round_about(centre: _Candidate, ranges: Ranges) -> Ranges:
    near = {}
    for name, (low, high) in ranges.items():
        value, reach = centre.values[name], NEAR_REACH * (high - low)
        value = min(max(low if value is None else value, low), high)
        near[name] = (max(value - reach, low), min(value + reach, high))
    return near


def _try(
    store: Store, title: str, base: Job, candidates: Sequence[_Candidate], seeds: Sequence[int]
) -> None:
    trials = [(candidate, seed) for seed in seeds for candidate in candidates]
    jobs = [
        base.at(control=base.settings.control | each.values, seed=seed) for each, seed in trials
    ]
    for (candidate, _), run in zip(
        trials, store.complete(title, jobs) if jobs else (), strict=True
    ):
        candidate.runs.append(run)


def _best(candidates: Sequence[_Candidate]) -> list[_Candidate]:
    """A tie goes to the earlier one, so to the current settings."""
    ranked = sorted(candidates, key=lambda candidate: candidate.standing)
    if failed := [run for run in ranked[0].runs if run.status == "failed"]:
        raise RunError(f"Every candidate failed. The first: {failed[0].message}")
    return ranked


def _save(
    store: Store,
    target: str,
    base: Job,
    choice: ControllerChoice,
    candidates: Sequence[_Candidate],
    winner: _Candidate,
) -> None:
    law = choice.source.law
    if base.law.source is not None:
        with suppress(ValueError):  # on another drive
            law = Path(os.path.relpath(law, store.folder)).as_posix()
    tuned = base.settings.control | winner.values
    keys = {
        "format_version": registry.FORMAT_VERSION,
        "law": law,
        "settings": {name: value for name, value in tuned.items() if value is not None},
        "tune": choice.source.tune,
    }
    rows = [
        {"candidate": number, "chosen": candidate is winner, **candidate.values}
        | run.model_dump(include={"seed", "status", "complete", "total_time_h"})
        for number, candidate in enumerate(candidates)
        for run in candidate.runs
    ]
    heading = (
        f"Tuned on {store.kit.scenario.name} ({base.settings.plant} plant) at "
        f"{100 * base.settings.penetration:g}% connected, in {len(rows)} runs. "
        f"The chosen settings gridlocked on {winner.standing[1]} of {len(winner.runs)} seeds."
    )
    text, path = scenario_text(keys, [heading]), store.folder / target
    if (store.folder / TRIALS_FILE).exists() and not (path.is_file() and read_text(path) == text):
        store.keep_earlier([target, TRIALS_FILE])
    write_atomic(path, text)
    write_table(store.folder / TRIALS_FILE, pd.DataFrame(rows))
    store.say(heading)
