"""The days before the one that is judged, and what a feed of GPS points counted on them."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.model.calibration import Calibration, EntryCount
from sumo_perimeter.model.day import MIXED, OTHER_DAYS, SAME, kind_on
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.piloted import OWN_SIGNALS
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.seeds import FIRST_SEED_UNDER_A_PLAN

COUNTED_DAYS = ("heavy", "shift", "redraw", "incident", "light")
COUNTED_PART = 1 / 3  # of a day's entries. Later, a jam may keep vehicles off the map


def earlier_days(setup: Setup, kinds: Sequence[str]) -> tuple[str, list[int]]:
    """The first seeds after the calibration's that give these days, if the scenario has them."""
    first = max(setup.calibration.seeds) + 1
    if setup.scenario.plan:  # it won its search by luck too, so those days would flatter it
        first = max(first, FIRST_SEED_UNDER_A_PLAN)
    seed_of = {kind_on(MIXED, seed): seed for seed in range(first, first + len(OTHER_DAYS))}
    seeds = [seed_of[kind] for kind in kinds]
    try:
        prepare(setup.scenario, seed_of["incident"], MIXED)
    except InputError:
        return SAME, seeds
    return MIXED, seeds


def count_feed(engine: Engine, setup: Setup) -> EntryCount:
    """One day cannot tell a small share from light traffic. Over several, the levels even out."""
    asked, (day, seeds) = setup.settings, earlier_days(setup, COUNTED_DAYS)
    settings = RunSettings(
        day=day,
        penetration=asked.penetration,
        end_s=_counted_until_s(setup.calibration),
        reports=asked.reports,
        signals=asked.signals,
        detectors=asked.detectors,
    )
    watched = Candidate.of("native", settings, setup.scenario, setup.calibration, OWN_SIGNALS)
    with tempfile.TemporaryDirectory(prefix="sumo-perimeter-") as scratch:
        # Only a run that keeps its tables has an estimator under the native signals.
        jobs = [Job(watched, seed, Path(scratch, str(seed)), user_outputs=False) for seed in seeds]
        runs = engine.run("Count of the GPS feed on earlier days", jobs)
    counts = [run.entry_count for run in runs if run.entry_count]
    return EntryCount(
        connected=round(sum(each.connected for each in counts), 1),
        usual=round(sum(each.usual for each in counts), 1),
    )


def _counted_until_s(calibration: Calibration) -> float:
    assert calibration.streets is not None
    entered = np.sum(calibration.streets.entries_vph, axis=1).cumsum()
    bins = int(np.searchsorted(entered, COUNTED_PART * entered[-1])) + 1
    return calibration.history.begin_s + bins * calibration.history.bin_s
