"""A study, from its design to its folder."""

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.experiments.jobs import Job, prepare_kit
from sumo_perimeter.experiments.store import Say, Store, open_runner, open_store, refuse_foreign
from sumo_perimeter.files.cells import as_text
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.results.folder import RESULTS
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.simulation.execute import Reporter
from sumo_perimeter.workflows.study.design import Design, contenders, reference_of
from sumo_perimeter.workflows.study.manifest import MANIFEST_FILE, Entry, Manifest, read_manifest

if TYPE_CHECKING:
    import pandas as pd

    from sumo_perimeter.workflows.study.result import StudyResult

MACRO_SEEDS = 3
_TABLES = ("runs", "comparison", "macro_runs")
_DERIVED = (*(f"{name}.csv" for name in _TABLES), "report.html", "validation.json", "figures")


def run_study(
    design: Design,
    out: Path | None,
    processes: int | None = None,
    scheduler: str | None = None,
    report: Reporter | None = None,
    say: Say = lambda message: None,
) -> "StudyResult":
    """Runs what `out` lacks. It raises for failed runs only if no run succeeded."""
    out = out.expanduser() if out else RESULTS / f"{Path(design.scenario).stem}-study"
    refuse_foreign(out, MANIFEST_FILE, read_manifest)
    named = contenders(design)
    reference = reference_of(design, list(named))
    bases = [Job.of(name, settings) for name, settings in named.items()]
    # Seed by seed, so that a study that is cut short holds pairs.
    jobs = [
        base.at(seed=seed, scale=scale, penetration=penetration)
        for seed, scale, penetration, base in product(
            design.seeds, design.scales, design.penetrations, bases
        )
    ]
    macro_seeds = design.seeds[:MACRO_SEEDS] if design.macro and design.plant == "sumo" else ()
    macro_jobs = [
        job.at(plant="macro")
        for job in jobs
        if job.settings.seed in macro_seeds and job.signal_config == SignalConfig()
    ]

    with open_runner(processes, scheduler, say) as runner:
        kit = prepare_kit([j.settings for j in jobs if j.settings.seed == design.seeds[0]], say)
        with open_store(out, kit, runner, say) as store:
            manifest = Manifest(
                scenario=kit.scenario.name,
                plant=design.plant,
                reference=reference,
                runs=tuple(_entry(store, job) for job in jobs),
                macro_runs=tuple(_entry(store, job) for job in macro_jobs),
            )
            _announce(store, manifest)
            try:
                summaries = store.complete("Runs", jobs)
                if all(summary.status == "failed" for summary in summaries):
                    raise RunError(f"Every run failed. The first: {summaries[0].message}")
                if macro_jobs:
                    store.complete("The same on the macroscopic plant", macro_jobs)
            finally:
                result = _write_tables(store.folder, manifest)
            if report:
                asking = (job for job in jobs + macro_jobs if job.settings.output.report)
                for folder in {store.folder / store.place(job) for job in asking}:
                    report(folder)
                report(store.folder)
    return result


def _entry(store: Store, job: Job) -> Entry:
    where = job.settings.model_dump(include={"penetration", "seed", "scale"})
    return Entry(controller=job.name, folder=store.place(job), **where)


def _announce(store: Store, manifest: Manifest) -> None:
    """Replace the folder's manifest. Tables with runs that the new one lacks are kept aside."""
    folder = store.folder
    if (folder / MANIFEST_FILE).is_file() and (before := read_manifest(folder)) != manifest:
        if not set(before.runs) <= set(manifest.runs):
            store.keep_earlier([MANIFEST_FILE, *_DERIVED])
        store.discard(_DERIVED)
    manifest.save(folder)


def _write_tables(folder: Path, manifest: Manifest) -> "StudyResult":
    from sumo_perimeter.workflows.study.result import StudyResult

    result = StudyResult(folder, manifest)
    for name in _TABLES:
        if len(table := getattr(result, name)):
            write_table(folder / f"{name}.csv", table)
    return result


def write_table(path: Path, table: "pd.DataFrame") -> None:
    """As CSV in which a spreadsheet finds no formula."""
    safe = table.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    write_atomic(path, safe.to_csv(index=False, lineterminator="\n"))
