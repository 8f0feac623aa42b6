"""An assessment, question by question. Each answer decides which runs the next one needs."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.comparison import compare
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.model.day import MIXED, SAME
from sumo_perimeter.network.perimeter import read_signals
from sumo_perimeter.results.edge_times import read_edge_times
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.scenario.days.files import MEANS
from sumo_perimeter.scenario.prepare import PLAN_NAME
from sumo_perimeter.simulation.parts.demand_scale import demand_scale
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.assess import answers, files, jams
from sumo_perimeter.workflows.assess.budget import Allotment
from sumo_perimeter.workflows.assess.entries import weak_entries
from sumo_perimeter.workflows.assess.options import (
    ACTUATION,
    RETIMED,
    cheapest_unbeaten,
    clearly_beats,
    live,
    may_pay,
    total_h,
)
from sumo_perimeter.workflows.assess.record import (
    FORMAT_VERSION,
    IDEAL,
    NATIVE,
    OWN_PLAN,
    QUESTIONS,
    Assessment,
    Change,
    Option,
    Region,
    Run,
)
from sumo_perimeter.workflows.assess.workbench import Workbench
from sumo_perimeter.workflows.ideal import most_vehicles
from sumo_perimeter.workflows.out_folder import claimed, earlier_record, keep_earlier
from sumo_perimeter.workflows.records import ASSESSMENT_FILE
from sumo_perimeter.workflows.retime.plans import NothingToRetime, retimed
from sumo_perimeter.workflows.retime.record import SHEET_FILE
from sumo_perimeter.workflows.rivals import rival
from sumo_perimeter.workflows.seeds import FIRST_FRESH_SEED, SURVEY_SEED
from sumo_perimeter.workflows.study.days import if_possible


def assess(
    out: Path, budget: int, overrides: Mapping[str, Any], engine: Engine, **fields: Any
) -> Assessment:
    """`fields` and `overrides` are a run's settings."""
    before = earlier_record(out / ASSESSMENT_FILE, Assessment, FORMAT_VERSION)
    allotted, asked = Allotment.of(budget), run_settings(overrides, controller="mpc", **fields)
    choose_controller(asked.controller, asked.control)  # a slip should not wait for the runs
    scenario = asked.load_scenario()
    if any(path.resolve().is_relative_to(out.resolve()) for path in scenario.input_files):
        raise InputError(f"{out}: the scenario's own files are here. Choose another --out.")
    if fields.get("day") is None:
        usual = before.day if before else if_possible(MIXED, scenario, SURVEY_SEED, engine.waiting)
        asked = asked.at(day=usual)
    fields |= asked.model_dump(include={"day", "penetration"})
    blank = Assessment(
        scenario=scenario.name,
        scale=demand_scale(asked, scenario),
        penetration=asked.penetration,
        day=asked.day,
    )
    _require_the_same(before or blank, blank, out)
    all_signals = "signals.driven" not in overrides or asked.signals.driven == "all"
    common = {key: value for key, value in overrides.items() if key != "signals.driven"}
    seeds = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + allotted.days)
    with claimed(out):
        if before and before.recommended and before.format_version < FORMAT_VERSION:
            keep_earlier(out, [path.name for path in out.glob("[!.]*.*")], engine.waiting.say)
        (before or blank).save(out)
        bench = Workbench(out, engine, fields, common, seeds)
        found = _Inquiry(bench, blank, allotted.regions, all_signals).answered()
        found.save(out)
    return found


def _require_the_same(before: Assessment, now: Assessment, out: Path) -> None:
    case_of = {"scenario", "scale", "penetration", "day"}
    if before.model_dump(include=case_of) != now.model_dump(include=case_of):
        raise InputError(
            f"{out}: it holds an assessment of {before.scenario} at {before.scale:g} times the "
            f"demand, {before.penetration:.0%} connected and --day {before.day}. "
            "Choose another --out."
        )


class _Inquiry:
    """Each question notes what it finds in the record, and returns its answer."""

    def __init__(
        self, bench: Workbench, blank: Assessment, regions: int, all_signals: bool
    ) -> None:
        self._bench, self._results, self._found = bench, bench.results, blank
        self._most_regions, self._all_signals = regions, all_signals
        self._own = bench.setup(OWN_PLAN)
        self._jammed: list[RunResult] = []  # by an incident only if by nothing else
        self._names: dict[str, str] = {}  # of the streets, by edge
        self._base = OWN_PLAN  # the better fixed plan, on which the controller works
        self._gatings: list[Option] = []  # also those that their pilot study turned down
        self._gating: Option | None = None  # the best that has run
        self._needs_gates = False

    def answered(self) -> Assessment:
        """The first answers are told at once, as they may be all that the user wants to know."""
        bench, said = self._bench, []
        for question, ask in zip(QUESTIONS, (self._on_jams, self._on_metering), strict=False):
            said.append(ask())
            bench.engine.waiting.say(f"{question} {said[-1]}")
        said += self._on_options(), self._on_entries()
        self._note(answers=tuple(said), options=tuple(bench.options), runs=tuple(bench.runs))
        return self._found

    def _on_jams(self) -> str:
        bench, own = self._bench, self._own
        settings = own.settings.at(scale=round(jams.LIGHT * own.settings.scale, 9), day=SAME)
        survey = Job(Candidate.of(NATIVE, settings, own.scenario), SURVEY_SEED)
        bench.judge("Does it jam", [OWN_PLAN])
        bench.run("In light traffic", [survey], "survey")
        *days, self._light = bench.runs
        jammed = self._jammed_days(NATIVE)
        by_seed = {run.seed: run for run in self._results[NATIVE]}
        usual = [day for day in jammed if day.day != jams.INCIDENT] or jammed
        self._jammed = [RunResult(bench.folder / k.folder, by_seed[k.seed]) for k in usual]
        times = read_edge_times(*(bench.folder / day.folder for day in days))
        self._names = {edge: name for edge, (name, _) in times.items()}
        lightest = min((MEANS.get(day.day or SAME, 1) for day in jammed), default=None)
        self._note(
            jammed_seeds=tuple(day.seed for day in jammed),
            breakdown_scale=lightest and round(lightest * self._found.scale, 3),
            junctions=tuple(jams.worst_junctions(own.case, self._jammed, self._names)),
        )
        return answers.on_jams(days, jammed, self._light, self._found.junctions)

    def _on_metering(self) -> str:
        """On every day: those on which the own plan jammed by chance would flatter any rival."""
        bench = self._bench
        if self._jammed:
            ideal = replace(rival("ideal", self._own, bench.engine), name=IDEAL)
            jobs = [Job(ideal, seed) for seed in bench.seeds]
            self._results[IDEAL] = bench.run("Can metering help", jobs)
            self._note(
                metering=self._change(IDEAL),
                max_num_vehicles=most_vehicles(ideal),
                metering_helps=may_pay(self._results[IDEAL], self._results[NATIVE]),
            )
        return answers.on_metering(
            self._results, self._found.max_num_vehicles, self._found.junctions
        )

    def _on_options(self) -> str:
        bench, results = self._bench, self._results
        cautions = self._try_fixed_plans()
        self._needs_gates = bool(self._found.metering_helps and self._jammed_days(self._base.name))
        of_gating = self._try_gating() if self._needs_gates else ""
        self._try_all_signals()
        chosen = cheapest_unbeaten(bench.options, results)
        self._note(
            verdict=answers.advice(chosen),
            recommended=chosen.name,
            confirmed=tuple(self._change(each.name) for each in bench.options[1:]),
            gating=self._gating and self._change(self._gating.name),
            gating_helps=self._gating is not None
            and clearly_beats(results[self._gating.name], results[self._base.name]),
        )
        harms, evidence = answers.evidence(chosen, results)
        self._note(harms=harms, evidence=evidence, cautions=cautions)
        files.write_recommendation(bench, chosen, self._found)
        return answers.on_options(chosen, bench.options, results, of_gating)

    def _on_entries(self) -> str:
        if not self._found.metering_helps:
            return "That does not matter here, as holding traffic back has nothing to gain."
        if not self._needs_gates:
            return "That does not matter here: the retimed plan ends the jams without gates."
        results, gating = self._results, self._gating
        if (
            gating
            and may_pay(results[gating.name], results[self._base.name])
            and not may_pay(results[IDEAL], results[gating.name])
        ):
            return "None that matters: gating does about as well as ideal metering, or better."
        tried = gating or next(iter(self._gatings), OWN_PLAN)
        entries, inside_share = weak_entries(self._bench.setup(tried), self._names)
        self._note(weak_entries=tuple(entries))
        return answers.on_entries(entries, inside_share)

    def _try_fixed_plans(self) -> str:
        """And actuation. Returns what to know before the retimed plan is installed."""
        bench, own = self._bench, self._own
        with suppress(NothingToRetime):  # as `retime` searches, so that they share every run
            planned = retimed(own.settings, own.scenario, bench.engine)
            bench.retimed_plan = planned.plan * (planned.plan != planned.own_plan)
        for name in (PLAN_NAME, SHEET_FILE):
            (bench.folder / name).unlink(missing_ok=True)
        has_signals = bool(read_signals(own.case))
        bench.judge("Options", [*[RETIMED] * bool(bench.retimed_plan), *[ACTUATION] * has_signals])
        if not bench.retimed_plan:
            return ""
        if compare(self._results[RETIMED.name], self._results[NATIVE]).saves:
            self._base = RETIMED
        return files.write_plan(bench)

    def _try_gating(self) -> str:
        """Returns how it fared."""
        bench, regions = self._bench, self._regions()
        if not regions:
            return "Gating could not be tried: no signal that can be driven lies on the ways in."
        for region in regions:
            what = f"gating of {region.name}" if regions[1:] else "gating"
            self._gatings.append(live(what, self._base, region=region.name))
        kept = [each for each in self._gatings if bench.setup(each).meters]
        if not kept:
            return "Gating is left out: in trial runs on other days, it did not pay."
        holding = [each for each in kept if self._caution(each)]
        splits = [
            each.model_copy(update={"name": each.name.replace("gating", "live green times", 1)})
            for each in kept
            if each not in holding
        ]
        bench.judge("Gating", [*holding, *splits])
        if not holding:
            return "In trial runs on other days, holding traffic at the gates did not pay."
        self._gating = min(holding, key=lambda each: total_h(self._results[each.name]))
        return answers.saving(self._gating.name, self._base.name, self._results)

    def _try_all_signals(self) -> None:
        """It holds traffic as the best gating does, if any does."""
        bench, gating = self._bench, self._gating
        if not self._all_signals or (self._own.perimeter.why_no_gate and not gating):
            return
        caution = self._caution(gating) if gating else 0.0
        settings = {"signals.driven": "all", "caution": caution, "trial.enabled": False}
        region = gating.region if gating else ""
        option = live("live control everywhere", self._base, settings=settings, region=region)
        bench.judge("All signals", [option])

    def _regions(self) -> Sequence[Region]:
        """From the mildest jam: a gridlock smears the delay over the map."""
        bench, case, regions = self._bench, self._own.case, []
        day = min(self._jammed, key=lambda k: k.summary.total_time_h)
        insists = self._own.settings.region is not None
        proposed = jams.candidate_regions(case, day, self._most_regions, insists)
        for number, (parts, share) in enumerate(proposed, 1):
            name = f"region {number}" if len(parts) == 1 else f"the {len(parts)} regions"
            path = files.write_region(bench.folder, name, parts)
            if parts != case.each_region:
                bench.region_files[name] = path
            regions.append(Region(name=name, file=path.name, delay_share=share))
        self._note(regions=tuple(regions))
        return regions

    def _caution(self, gating: Option) -> float:
        """As its pilot study chose it. At 0 it only moves the splits."""
        return self._bench.setup(gating).choice.settings.model_dump()["caution"]

    def _jammed_days(self, name: str) -> list[Run]:
        days = [run for run in self._bench.runs if (run.option, run.stage) == (name, "confirm")]
        return jams.jammed_days(days, self._light)

    def _change(self, name: str) -> Change:
        return Change.of(
            name, self._found.scale, compare(self._results[name], self._results[NATIVE])
        )

    def _note(self, **found: Any) -> None:
        self._found = self._found.model_copy(update=found)
