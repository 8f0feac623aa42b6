"""Tunes a controller's `[tune]` ranges on a scenario, and saves the result."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean

import pandas as pd

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control import registry
from sumo_perimeter.control.registry import ControllerChoice, choose_controller
from sumo_perimeter.experiments.jobs import Job, prepare_kit
from sumo_perimeter.experiments.search import FIRST_SEED, Candidate, Ranges, Values, search
from sumo_perimeter.experiments.store import Say, Store, open_runner, open_store, refuse_foreign
from sumo_perimeter.files.records import read_record
from sumo_perimeter.files.text import read_text, write_atomic
from sumo_perimeter.files.validation import validate
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.write import scenario_text
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.study.design import parse_seeds
from sumo_perimeter.workflows.study.manifest import FORMAT_VERSION
from sumo_perimeter.workflows.study.run import write_table

MARKER_FILE = "tuning.json"
TRIALS_FILE = "trials.csv"


class _Marker(Options):
    format_version: int
    tuned: str


def _standing(runs: list[Summary]) -> tuple[int, int, float]:
    """Lowest is best. Of two that were cut short, the one that held out longer is ahead."""
    failures = sum(run.status == "failed" for run in runs)
    gridlocks = sum(run.status == "gridlock" for run in runs)
    if all(run.complete for run in runs):
        return failures, gridlocks, fmean(run.total_time_h for run in runs)
    return failures, gridlocks, -fmean(run.end_time_s or 0 for run in runs)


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
    target = f"{choice.name.removesuffix('-tuned')}-tuned.toml"

    with open_runner(jobs, scheduler, say) as runner:
        kit = prepare_kit([base.settings], say)
        with open_store(out, kit, runner, say) as store:
            marker = {"format_version": FORMAT_VERSION, "tuned": target}
            write_atomic(store.folder / MARKER_FILE, json.dumps(marker))

            def run(title: str, trials: list[tuple[Values, int]]) -> list[Summary]:
                jobs = [
                    base.at(control=base.settings.control | values, seed=seed)
                    for values, seed in trials
                ]
                return store.complete(title, jobs)

            candidates, winner = search(choice.settings, ranges, budget, seeds, run, _standing)
            for failed in (run for run in winner.runs if run.status == "failed"):
                raise RunError(f"Every candidate failed. The first: {failed.message}")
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


def _save(
    store: Store,
    target: str,
    base: Job,
    choice: ControllerChoice,
    candidates: Sequence[Candidate[Summary]],
    winner: Candidate[Summary],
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
    gridlocks = _standing(winner.runs)[1]
    heading = (
        f"Tuned on {store.kit.scenario.name} ({base.settings.plant} plant) at "
        f"{100 * base.settings.penetration:g}% connected, in {len(rows)} runs. "
        f"The chosen settings gridlocked on {gridlocks} of {len(winner.runs)} seeds."
    )
    text, path = scenario_text(keys, [heading]), store.folder / target
    if (store.folder / TRIALS_FILE).exists() and not (path.is_file() and read_text(path) == text):
        store.keep_earlier([target, TRIALS_FILE])
    write_atomic(path, text)
    write_table(store.folder / TRIALS_FILE, pd.DataFrame(rows))
    store.say(heading)
