"""A study, from its design to its folder."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.files.cells import as_text
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.model.day import SAME
from sumo_perimeter.results.folder import RESULTS
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.simulation.parts.setup import choose_estimator
from sumo_perimeter.simulation.parts.signal_config import signal_config_for
from sumo_perimeter.workflows.out_folder import claimed, earlier_record, keep_earlier
from sumo_perimeter.workflows.pilot import ready
from sumo_perimeter.workflows.records import MANIFEST_FILE
from sumo_perimeter.workflows.rivals import rival
from sumo_perimeter.workflows.run import Reporter
from sumo_perimeter.workflows.study.days import if_possible, to_the_end
from sumo_perimeter.workflows.study.design import Contender, Design, contenders, reference_of
from sumo_perimeter.workflows.study.manifest import FORMAT_VERSION, Entry, Manifest

if TYPE_CHECKING:
    import pandas as pd

    from sumo_perimeter.workflows.study.result import StudyResult

MACRO_SEEDS = 3
_AS_USUAL = (SAME, "redraw")  # the kinds of day whose mean demand the macroscopic plant has
_TABLES = ("runs", "comparison", "measures", "macro_runs")
LATEX_FILE = "measures.tex"
_DERIVED = [f"{name}.csv" for name in _TABLES]
_DERIVED += [LATEX_FILE, "report.html", "validation.json", "figures"]


def run_study(
    design: Design, out: Path | None, engine: Engine, report: Reporter | None = None
) -> "StudyResult":
    """It raises for failed runs only if no run succeeded."""
    out = out.expanduser() if out else RESULTS / f"{Path(design.scenario).stem}-study"
    before = earlier_record(out / MANIFEST_FILE, Manifest, FORMAT_VERSION)
    design = _with_its_days(design, before, engine)
    named = contenders(design)
    reference = reference_of(design, list(named))
    candidates = dict(_candidates(design, named, engine))
    with claimed(out) as folder:
        # Seed by seed, so that a study that is cut short holds pairs.
        planned = [Job(each, seed).within(folder) for seed in design.seeds for each in candidates]
        jobs = [job for job in planned if job.settings.plant == design.plant]
        repeats = [k for k in planned if k not in jobs and k.seed in design.seeds[:MACRO_SEEDS]]
        manifest = Manifest(
            scenario=jobs[0].candidate.scenario.name,
            plant=design.plant,
            reference=reference,
            day=design.day,
            runs=tuple(_entry(job, candidates[job.candidate]) for job in jobs),
            macro_runs=tuple(_entry(job, candidates[job.candidate]) for job in repeats),
        )
        if before and before != manifest:
            _clear_tables(folder, not set(before.runs) <= set(manifest.runs), engine)
        manifest.save(folder)
        try:
            summaries = engine.complete("Runs", jobs)
            if all(summary.status == "failed" for summary in summaries):
                raise RunError(f"Every run failed. The first: {summaries[0].message}")
            engine.complete("The same on the macroscopic plant", repeats)
        finally:
            result = _write_tables(folder, manifest)
        if report:
            asking = {job.place for job in jobs + repeats if job.settings.output.report}
            for place in (*asking, ""):
                report(folder / place)
    return result


def _with_its_days(design: Design, before: Manifest | None, engine: Engine) -> Design:
    """Unless it names others, a study that is resumed keeps the days that it began with."""
    days: dict[str, Any] = {}
    if before and before.runs:
        days = {"day": before.day, "seeds": tuple(dict.fromkeys(k.seed for k in before.runs))}
    if design.plant == "macro":
        days["day"] = SAME
    given = design.model_fields_set
    design = design.model_copy(update={k: value for k, value in days.items() if k not in given})
    if "day" in {*given, *days}:
        return design
    scenario = next(iter(contenders(design).values())).settings.load_scenario()
    day = if_possible(design.day, scenario, design.seeds[0], engine.waiting)
    return design.model_copy(update={"day": day})


def _candidates(
    design: Design, named: dict[str, Contender], engine: Engine
) -> Iterator[tuple[Candidate, float]]:
    """Each is calibrated and has had its pilot study. Those for the macroscopic plant too.

    With it comes the penetration at which it is compared, which a blind one does not have itself.
    """
    for settings, _ in named.values():
        choose_estimator(settings.estimation.estimator)
        if settings.gui:
            raise InputError("A study has no GUI. Watch one of its runs with `run --gui`.")
        for name in settings.input_options:
            raise InputError(
                f"SUMO options: --{name} names an input, and a study takes those from its "
                "scenario alone. List it in the scenario's file."
            )
    scenario = None
    for scale, penetration, name in product(design.scales, design.penetrations, named):
        settings, its_rival = named[name]
        settings = settings.at(seed=design.seeds[0], scale=scale, penetration=penetration)
        scenario = scenario or settings.load_scenario()
        setup = to_the_end(ready(settings, engine, scenario=scenario))
        if its_rival:
            yield replace(rival(its_rival, setup, engine), name=name), penetration
            continue
        for warning in setup.warnings:
            engine.waiting.say(warning)
        yield Candidate.as_set_up(name, setup), penetration
        is_modelled = signal_config_for(settings, setup.choice) == SignalConfig()
        is_modelled &= penetration > 0 and settings.reports.kind != "gps"
        if design.macro and design.plant == "sumo" and is_modelled and design.day in _AS_USUAL:
            modelled = settings.at(plant="macro", day=SAME, until_clear=False)
            setup = ready(modelled, engine, scenario=scenario, calibration=setup.calibration)
            yield Candidate.as_set_up(name, setup), penetration


def _entry(job: Job, penetration: float) -> Entry:
    name, seed, scale = job.candidate.name, job.seed, job.scale
    return Entry(controller=name, penetration=penetration, seed=seed, scale=scale, folder=job.place)


def _clear_tables(folder: Path, has_other_runs: bool, engine: Engine) -> None:
    if has_other_runs:
        keep_earlier(folder, [MANIFEST_FILE, *_DERIVED], engine.waiting.say)
    for path in (folder / name for name in _DERIVED):
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


def _write_tables(folder: Path, manifest: Manifest) -> "StudyResult":
    from sumo_perimeter.workflows.study.measures import latex
    from sumo_perimeter.workflows.study.result import StudyResult

    result = StudyResult(folder, manifest)
    for name in _TABLES:
        if len(table := getattr(result, name)):
            write_table(folder / f"{name}.csv", table)
    if len(result.measures):
        write_atomic(folder / LATEX_FILE, latex(result.measures, result.runs, manifest.scenario))
    return result


def write_table(path: Path, table: "pd.DataFrame") -> None:
    """As CSV in which a spreadsheet finds no formula."""
    safe = table.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    write_atomic(path, safe.to_csv(index=False, lineterminator="\n"))
