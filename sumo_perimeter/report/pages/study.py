"""What the report of a study says."""

import filecmp
from dataclasses import replace
from pathlib import Path

from sumo_perimeter.report import comparison
from sumo_perimeter.report.comparison import Standings, comparisons, winners_of
from sumo_perimeter.report.content import MACRO_FLAG, Group, Report, Section, counted
from sumo_perimeter.report.questions import (
    equity,
    estimation,
    gates,
    mfd,
    oracle,
    predictions,
    ranking,
)
from sumo_perimeter.report.recording import Recording
from sumo_perimeter.report.timelines import compared_timelines
from sumo_perimeter.workflows.study.manifest import read_manifest
from sumo_perimeter.workflows.study.result import StudyResult
from sumo_perimeter.workflows.study.run import LATEX_FILE

MOST_SEEDS = 10  # whose tables are read for the validation
_TABLES = f"Every measure is compared in measures.csv, and as tables for LaTeX in {LATEX_FILE}."


def study_report(folder: Path) -> Report:
    study = StudyResult(folder, read_manifest(folder))
    manifest, ended = study.manifest, len(study.runs)
    unfinished = f"This study is unfinished: {ended} of {len(manifest.runs)} runs have ended."
    flags = {unfinished: ended < len(manifest.runs), MACRO_FLAG: manifest.plant != "sumo"}
    report = Report(
        kind="study",
        title=f"{manifest.scenario} · a study of {counted(study.runs['folder'].nunique(), 'run')}",
        verdict="No run has ended yet. Repeat the study's command to resume it.",
        flags=[text for text, applies in flags.items() if applies],
        about=manifest.model_dump(include={"scenario", "plant", "reference"}),
    )
    return _filled(report, study) if ended else report


def _filled(report: Report, study: StudyResult) -> Report:
    standings = Standings(study)
    focus, groups = standings.in_focus(standings.rows), _groups(study, standings)
    every_cell = [comparison.table(standings, standings.rows)] * (len(focus) < len(standings.rows))
    charts, same_seed = comparison.charts(standings), _same_seed(groups)
    if same_seed:
        seed = same_seed[0].runs[0].summary.seed
        charts += compared_timelines(same_seed, f"Seed {seed}, {standings.conditions}.")
    oracle_flag = "ORACLE marks a controller that was given the true state, which no city has."
    warnings = (
        text
        for group in _modelled(groups)
        for run in group.runs
        for text in run.summary.warnings
        if not text.lower().startswith("sumo")
    )
    # Where they differ in more than their law, a reader must know.
    used = {group.label: group.runs[0].summary for group in groups}
    equipped = [
        f"{label}: {run.conditions}."
        for label, run in used.items()
        if run.signals == "all" or any("detectors" in each for each in run.sensors)
    ]
    reference = standings.labels.get(standings.reference)
    has_tables = (study.folder / LATEX_FILE).is_file()
    return replace(
        report,
        judgement=comparison.verdict(standings),
        verdict=standings.days,
        flags=[
            *report.flags,
            *[oracle_flag] * bool(standings.oracles),
            *equipped,
            *dict.fromkeys(warnings),
        ],
        tables=[comparison.table(standings, focus)],
        results=[
            Section("comparison", "The comparison", charts=charts, tables=every_cell),
            *_winners(standings),
        ],
        validation=_validation(study, standings, groups) if groups else [],
        scope=f"With {standings.conditions}, pooled over up to {MOST_SEEDS} days.",
        replayed=[g for g in same_seed if g.label == reference or g is same_seed[-1]],
        notes=[*(groups[0].runs[0].summary.notes if groups else ()), *[_TABLES] * has_tables],
        about={**report.about, "scale": standings.focus[0], "penetration": standings.focus[1]},
    )


def _winners(standings: Standings) -> list[Section]:
    """The best challenger beside the reference."""
    if standings.best is None or standings.study.manifest.plant != "sumo":
        return []
    names = standings.best.controller, standings.reference
    own, theirs = standings.pairs(names[0])
    labels = [standings.labels.get(name, name) for name in names]
    return [winners_of(labels[0], labels[1], own, theirs)] if own else []


def _groups(study: StudyResult, standings: Standings) -> list[Group]:
    """The runs in focus that hold a whole cycle, at one set of gates. The best is last."""
    best = (standings.best or standings.in_focus(standings.rows)[0]).controller
    groups: list[Group] = []
    seen: list[Recording] = []  # one for each network, which its like then share
    for name in sorted(standings.colours, key=lambda name: name != best):
        runs = []
        for path in standings.runs_in_focus(name)["folder"].head(MOST_SEEDS):
            network = study.folder / path / "network.json"
            if not network.is_file():
                continue
            like = next((k for k in seen if filecmp.cmp(network, k.folder / network.name)), None)
            run = Recording(network.parent, like.network if like else None)
            seen += [run] * (like is None)
            if run.network.has_the_gates_of(seen[0].network):
                runs.append(run)
        if runs := [run for run in runs if run.cycle_count > 1]:
            groups.append(Group(standings.labels[name], standings.colours[name], tuple(runs)))
    return groups[1:] + groups[:1]


def _modelled(groups: list[Group]) -> list[Group]:
    """Those under one calibration. A fixed plan may have none, and then tests nothing."""
    calibrated = [group for group in groups if group.runs[0].calibration.seeds] or groups
    return [k for k in calibrated if k.runs[0].network is calibrated[-1].runs[0].network]


def _same_seed(groups: list[Group]) -> list[Group]:
    """With only the first seed of the last group."""
    seed = groups[-1].runs[0].summary.seed if groups else None
    return [
        replace(group, runs=(run,))
        for group in groups
        for run in group.runs
        if run.summary.seed == seed
    ]


def _validation(study: StudyResult, standings: Standings, groups: list[Group]) -> list[Section]:
    whole = [replace(g, runs=tuple(r for r in g.runs if r.summary.complete)) for g in groups]
    left_out = sum(len(g.runs) for g in groups) - sum(len(g.runs) for g in whole)
    partial = (
        f"Left out, as cut short: {counted(left_out, 'run')}. This flatters their controllers."
    )
    groups = _modelled(groups)
    estimating = [group for group in groups if not group.runs[0].oracle]
    return [
        mfd.answer(groups),
        predictions.answer(groups),
        gates.answer(groups),
        _ranking(study, standings),
        oracle.with_cost(estimation.answer(estimating or groups), study, standings),
        equity.answer([group for group in whole if group.runs], partial * bool(left_out)),
    ]


def _ranking(study: StudyResult, standings: Standings) -> Section:
    keys = ["controller", "penetration", "scale", "seed"]
    if study.macro_runs.empty:
        return ranking.answer([], [], {})
    both = study.runs[keys].merge(study.macro_runs[keys])
    sumo, macro = (
        standings.in_focus(comparisons(runs.merge(both), standings.reference))
        for runs in (study.runs, study.macro_runs)
    )
    return ranking.answer(sumo, macro, standings.labels)
