"""Makes fixed plans for a scenario, searches among them, and tries the best on other days."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.experiments.candidate import Candidate, plain_code
from sumo_perimeter.experiments.comparison import Totals, compare
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.search import Values, search
from sumo_perimeter.experiments.selection import select
from sumo_perimeter.files.cache import cached_folder, code_digest, digest
from sumo_perimeter.files.documents import read_xml_text
from sumo_perimeter.model.day import MIXED, SAME
from sumo_perimeter.model.pilot import SCALE_REACH
from sumo_perimeter.network.perimeter import left_alone_sentences
from sumo_perimeter.plants.sumo.accounting.jams import LOCKED_SHARE
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.days.files import MEANS, NoOtherDays
from sumo_perimeter.scenario.prepare import PLAN_NAME, prepare
from sumo_perimeter.scenario.scenario import Scenario, SignalConfig
from sumo_perimeter.scenario.survey import affordable_share, survey
from sumo_perimeter.signals.files.fixed_plan import SignalTiming, plan_text
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import LEAST_RETIME_BUDGET, RunSettings, SignalSettings
from sumo_perimeter.workflows.retime.junctions import Cycle, read_junctions
from sumo_perimeter.workflows.retime.recipes import WHOLE, Recipe, search_space, usual_cycle_s
from sumo_perimeter.workflows.retime.record import measure_of
from sumo_perimeter.workflows.retime.sumo_tools import SumoTools
from sumo_perimeter.workflows.seeds import FIRST_FRESH_SEED, SEARCH_SEEDS

OWN, WEBSTER, COORDINATED = {"plan": "own"}, {"plan": "webster"}, {"plan": "coordinated"}
SEARCH_LOCK_S = 300  # in place of `gridlock.after_s`: still over two of the longest cycles
_NAMES = {"own": "The plan in place", "webster": "Webster", "coordinated": "Webster, coordinated"}
_HEADING = (
    "<!-- sumo-perimeter: fixed plans, format 1, for the inputs {} at {:g} times the demand -->\n"
)
_MADE_FOR = re.compile(r"fixed plans, format 1, for the inputs (\w+) at ([\d.]+) times")


class NothingToRetime(InputError):
    """No signal can take a fixed plan."""


@dataclass(frozen=True)
class Found:
    best: Values
    tried: list[tuple[Values, list[Summary]]]  # the best first
    own_is_barred: bool  # the plan in place lacks the cycle that the user asked for
    own_runs: Sequence[Summary] = ()  # on days that the search did not see, and last the usual day
    best_runs: Sequence[Summary] = ()
    beats_own: bool = False

    @property
    def kept(self) -> Values:
        return self.best if self.own_is_barred or self.beats_own else OWN


class Planner:
    """A plan is named by `Values`: those of a `Recipe`, or one of OWN, WEBSTER and COORDINATED."""

    def __init__(
        self, asked: RunSettings, scenario: Scenario, engine: Engine, cycle: Cycle = None
    ) -> None:
        self.settings, self._engine = plan_settings(asked, scenario), engine
        self.setup = setup = set_up(self.settings, engine.waiting, scenario)
        share = affordable_share(setup.case, len(setup.perimeter.streets.edge_ids))
        self.trips = list(survey(setup.case, planned=True, share=share))
        self._scale = asked.scale / share
        self.junctions, self.left_alone = read_junctions(setup, self.trips, self._scale, cycle)
        if not self.junctions:
            raise NothingToRetime(
                f"{scenario.name}: it has no signal to retime. "
                + " ".join(left_alone_sentences(self.left_alone) or ["Add some with netedit."])
            )
        self._tools = SumoTools(setup.case.net_file, self.junctions, self.trips, self._scale)
        self._candidates: dict[str, Candidate] = {}

    def timings(self, plan: Values) -> list[SignalTiming]:
        if plan == OWN:
            return [each.in_place for each in self.junctions]
        if plan in (WEBSTER, COORDINATED):
            return self._webster if plan == WEBSTER else self._tools.coordinated(self._webster)
        return Recipe(**plan).timings(self.junctions, self._tools)

    def text(self, plan: Values) -> str:
        """Of its file."""
        heading = _HEADING.format(self.setup.case.fingerprint, self.settings.scale)
        return heading + plan_text(
            [] if plan == OWN else self.timings(plan), self.setup.scenario.plan
        )

    def scenario(self, plan: Values) -> Scenario:
        return _under(self.setup.scenario, self.text(plan)) if plan != OWN else self.setup.scenario

    def usual_days(self) -> str:
        """The kind to search on, unless the user names one."""
        try:
            prepare(self.setup.scenario, SEARCH_SEEDS[0], MIXED)
        except NoOtherDays:
            self._engine.waiting.say(
                "This scenario has no other days, so the search is on its own."
            )
            return SAME
        return MIXED

    def find(self, budget: int, day: str, homes: Path | None = None) -> Found:
        """The runs on fresh days leave their folders in `homes`, as `home_of` names them."""
        if budget < LEAST_RETIME_BUDGET:
            raise InputError(
                f"--budget {budget}: this tries too little. Give {LEAST_RETIME_BUDGET} or more."
            )
        days = min(max(budget // 8, 2), len(SEARCH_SEEDS))
        seeds, ran = SEARCH_SEEDS[:days], dict[tuple[str, int], Summary]()

        def run(wanted: list[tuple[Values, int, float]]) -> list[Totals]:
            jobs = [self._job(plan, day, seed, after_s=SEARCH_LOCK_S) for plan, seed, _ in wanted]
            runs = self._engine.run("Search", jobs)
            ran.update(
                {(str(plan), seed): k for (plan, seed, _), k in zip(wanted, runs, strict=True)}
            )
            return [self._carried_on(each) for each in runs]

        searched = budget - 2 * (days + 1)
        is_barred = any(k.fixed_cycle_s not in (None, k.in_place.cycle_s) for k in self.junctions)
        known = [*[OWN] * (not is_barred), *self._by_sumos_tools()][: max(searched - 2, 2)]
        cycle_s = usual_cycle_s(self.timings(WEBSTER if WEBSTER in known else OWN))
        known = [each.candidate for each in select(known, seeds[:1], run)] if known else []
        starts, ranges = search_space(
            self.junctions,
            cycle_s,
            self.setup.calibration,
            self.settings.scale,
        )
        if not self._can_coordinate:
            starts = [each | {"coordinated": 0} for each in starts]
            ranges = {name: span for name, span in ranges.items() if name != "coordinated"}
        starts = [each for place, each in enumerate(starts) if each not in starts[:place]]
        ranked = search(known + starts, ranges, WHOLE, searched, seeds, run)
        tried = [
            (each.candidate, [ran[str(each.candidate), s] for s in seeds[: len(each.runs)]])
            for each in ranked
        ]
        if (best := ranked[0].candidate) == OWN:
            return Found(best, tried, is_barred)
        fresh = [(day, FIRST_FRESH_SEED + k) for k in range(days)] + [(SAME, FIRST_FRESH_SEED)]
        jobs = [self._job(k, kind, seed) for kind, seed in fresh for k in (OWN, best)]
        if homes:
            jobs[:-2] = (
                replace(job, home=home_of(homes, place % 2, job.seed), user_outputs=False)
                for place, job in enumerate(jobs[:-2])
            )
        runs = self._engine.run("On days that the search did not see", jobs)
        own, new = runs[::2], runs[1::2]
        return Found(best, tried, is_barred, own, new, self._saves(new[:-1], own[:-1]))

    def _saves(self, new: Sequence[Summary], own: Sequence[Summary]) -> bool:
        """Which of two gridlocks came first is mostly chance, and would outweigh all other days."""
        days = list(zip(new, own, strict=True))
        telling = [day for day in days if any(run.complete for run in day)] or days
        ours, theirs = ([*map(self._carried_on, runs)] for runs in zip(*telling, strict=True))
        return compare(ours, theirs).saves

    def _by_sumos_tools(self) -> list[Values]:
        known: list[Values] = []
        try:
            for plan in (WEBSTER, COORDINATED):
                self.timings(plan)
                known.append(plan)
        except RunError as error:
            self._engine.waiting.say(f"The search goes on without '{name_of(plan)}'. {error}")
        return known

    @cached_property
    def _can_coordinate(self) -> bool:
        try:
            self._tools.coordinated(self.timings(OWN))
        except RunError:
            return False
        return True

    @cached_property
    def _webster(self) -> list[SignalTiming]:
        return self._tools.webster()

    def _job(self, plan: Values, day: str, seed: int, **gridlock: float) -> Job:
        """A gridlock takes SUMO ten times as long as a day that flows, so it is stopped early."""
        if (key := f"{plan}{day}{gridlock}") not in self._candidates:
            settings = self.settings.at(day=day, gridlock=gridlock)
            self._candidates[key] = Candidate.of(name_of(plan), settings, self.scenario(plan))
        return Job(self._candidates[key], seed, locked_share=LOCKED_SHARE)

    def _carried_on(self, run: Summary) -> Totals:
        """In people's hours. One that a gridlock stopped is charged as if no more trips end."""
        spent_h = getattr(run, measure_of([run]))
        if run.complete:
            return Totals(**run.model_dump(include=set(Totals._fields)) | {"total_time_h": spent_h})
        due = len(self.trips) * self._scale * MEANS.get(run.day, 1)
        left = max(round(due) - run.trips_finished, run.trips_unfinished)
        last_s = max(trip.times_s[0] for trip in self.trips)
        end_s = self.settings.end_s or self.setup.case.end_s or last_s
        end_s += self.settings.gridlock.clear_within_s
        aboard = spent_h / run.total_time_h if run.total_time_h else 1
        rest_h = aboard * left * max(end_s - (run.end_time_s or 0), 0) / 3600
        return Totals(spent_h + rest_h, True, end_s, run.trips_finished, left)


def home_of(homes: Path, is_new: int, seed: int) -> Path:
    return homes / f"{'new' if is_new else 'own'}-{seed}"


def name_of(plan: Values) -> str:
    return _NAMES[plan["plan"]] if "plan" in plan else Recipe(**plan).name


def plan_settings(asked: RunSettings, scenario: Scenario) -> RunSettings:
    """Of a run's settings, those that a plan is made for."""
    end_s = asked.end_s if prepare(scenario, SEARCH_SEEDS[0]).end_s is None else None
    return RunSettings(
        controller="native",
        seed=SEARCH_SEEDS[0],
        scale=asked.scale,
        end_s=end_s,
        until_clear=True,
        occupancy=asked.occupancy,
        signals=SignalSettings(assume_crossings=asked.signals.assume_crossings),
    )


def retimed(
    asked: RunSettings, scenario: Scenario, engine: Engine, budget: int | None = None
) -> Scenario:
    """Under a plan from beside its file; else under the one that `retime` finds."""
    budget = budget or asked.retime.budget
    scenario = replace(scenario, plan=scenario.own_plan, signal_config=SignalConfig())
    fingerprint = prepare(scenario, SEARCH_SEEDS[0]).fingerprint
    for text in map(read_xml_text, _beside(scenario)):
        made = _MADE_FOR.search(text)
        if made and made[1] == fingerprint and abs(asked.scale / float(made[2]) - 1) < SCALE_REACH:
            return _under(scenario, text)

    def build(folder: Path) -> None:
        engine.waiting.say(f"Retiming {scenario.name}, in up to {budget} runs.")
        planner = Planner(asked, scenario, engine)
        found = planner.find(budget, planner.usual_days())
        (folder / PLAN_NAME).write_text(planner.text(found.kept), "utf-8")

    code = plain_code(), code_digest("workflows/retime/*.py", "experiments/*.py")
    key = digest(fingerprint, plan_settings(asked, scenario), budget, code)
    return _under(scenario, read_xml_text(cached_folder("plan", key, build) / PLAN_NAME))


def _beside(scenario: Scenario) -> Sequence[Path]:
    file = scenario.file
    names = sorted(file.parent.glob(f"*{PLAN_NAME}")) if file else []
    return [path for path in names if file and path.name.startswith(f"{file.stem}.")]


def _under(scenario: Scenario, text: str) -> Scenario:
    return replace(scenario, plan=text if "<tlLogic" in text else scenario.own_plan)
