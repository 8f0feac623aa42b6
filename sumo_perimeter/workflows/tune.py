"""Tunes a controller's `[tune]` ranges on a scenario, and saves the result."""

import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control import registry
from sumo_perimeter.control.registry import ControllerChoice, choose_controller
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.search import FIRST_SEED, Ranges, Values, tune_settings
from sumo_perimeter.experiments.selection import Record
from sumo_perimeter.files.text import read_text, write_atomic
from sumo_perimeter.files.validation import validate
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.write import scenario_text
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.out_folder import claimed, earlier_record, keep_earlier
from sumo_perimeter.workflows.study.design import parse_seeds
from sumo_perimeter.workflows.study.run import write_table

FORMAT_VERSION = 1
MARKER_FILE = "tuning.json"
TRIALS_FILE = "trials.csv"


class _Marker(Options):
    format_version: int
    tuned: str


def tune(
    settings: RunSettings, out: Path, budget: int, engine: Engine, seeds_asked: int | str = 3
) -> Path:
    """Fills the folder `out`, and returns the tuned controller's TOML in it.

    `budget` counts runs. `seeds_asked` is a count of seeds from 100, or their list.
    """
    earlier_record(out / MARKER_FILE, _Marker, FORMAT_VERSION)
    choice = choose_controller(settings.controller, settings.control)
    ranges, seeds = _ranges(choice, settings.controller), _seeds(seeds_asked, budget)
    settings = settings.at(seed=seeds[0], trial={"enabled": False})
    base = Candidate.as_set_up(choice.name, set_up(settings, engine.waiting))
    target = f"{choice.name.removesuffix('-tuned')}-tuned.toml"

    def job(values: Values, seed: int) -> Job:
        changed = settings.at(control=base.settings.control | values)
        return Job(Candidate.of(base.name, changed, base.scenario, base.calibration), seed)

    def run(wanted: list[tuple[Values, int, float]]) -> list[Summary]:
        return engine.complete("Tuning", [job(*each[:2]).within(folder) for each in wanted])

    with claimed(out) as folder:
        marker = {"format_version": FORMAT_VERSION, "tuned": target}
        write_atomic(folder / MARKER_FILE, json.dumps(marker))
        ranked = tune_settings(choice.settings, ranges, budget, seeds, run)
        start = {name: getattr(choice.settings, name) for name in ranges}
        winner, candidates = ranked[0], sorted(ranked, key=lambda each: each.candidate != start)
        for failed in (run for run in winner.runs if run.status == "failed"):
            raise RunError(f"Every candidate failed. The first: {failed.message}")
        _save(folder / target, base, choice, candidates, winner, engine.waiting.say)
    return folder / target


def _seeds(written: int | str, budget: int) -> list[int]:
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
    path: Path,
    base: Candidate,
    choice: ControllerChoice,
    candidates: Sequence[Record[Values, Summary]],
    winner: Record[Values, Summary],
    say: Callable[[str], None],
) -> None:
    law = choice.source.law
    if base.law.source is not None:
        with suppress(ValueError):  # on another drive
            law = Path(os.path.relpath(law, path.parent)).as_posix()
    tuned = base.settings.control | winner.candidate
    keys = {
        "format_version": registry.FORMAT_VERSION,
        "law": law,
        "settings": {name: value for name, value in tuned.items() if value is not None},
        "tune": choice.source.tune,
    }
    rows = [
        {"candidate": number, "chosen": record is winner, **record.candidate}
        | run.model_dump(include={"seed", "status", "complete", "total_time_h", "trips_discarded"})
        for number, record in enumerate(candidates)
        for run in record.runs
    ]
    gridlocks = sum(run.status == "gridlock" for run in winner.runs)
    heading = (
        f"Tuned on {base.scenario.name} ({base.settings.plant} plant) at "
        f"{100 * base.settings.penetration:g}% connected, in {len(rows)} runs. "
        f"The chosen settings gridlocked on {gridlocks} of {len(winner.runs)} seeds."
    )
    text, table = scenario_text(keys, [heading]), path.with_name(TRIALS_FILE)
    if table.exists() and not (path.is_file() and read_text(path) == text):
        keep_earlier(path.parent, [path.name, TRIALS_FILE], say)
    write_atomic(path, text)
    write_table(table, pd.DataFrame(rows))
    say(heading)
