"""One candidate on one seed: how it is found in the store, or run and put there."""

import json
import math
import re
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sumo_perimeter import __version__
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.control.registry import choose_controller, law_module
from sumo_perimeter.experiments import store
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.runners import RunFailed, Runner
from sumo_perimeter.files.cache import digest
from sumo_perimeter.files.plugins import watch_reading
from sumo_perimeter.model.day import SAME, kind_on
from sumo_perimeter.plants.sumo.course import Limit
from sumo_perimeter.results.summary import SUMMARY_FILE, Summary, read_summary
from sumo_perimeter.simulation.execute import execute, totals_of
from sumo_perimeter.simulation.measured import plain_totals
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.demand_scale import demand_scale
from sumo_perimeter.simulation.parts.setup import choose_estimator, set_up
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.simulation.settings import RunSettings

RUNS_FOLDER = "runs"


@dataclass(frozen=True, eq=False)
class Job:
    candidate: Candidate
    seed: int
    home: Path | None = None  # for the run's folder. Without it, only the totals are kept
    limit_h: float = math.inf  # it is stopped early at this total
    locked_share: float = math.inf  # or once this share of the vehicles is in a gridlock
    user_outputs: bool = True  # those that the scenario asks SUMO for, if it has a home
    is_brief = False

    def within(self, out: Path) -> "Job":
        """At home among the runs of a study. The folder's name ends in the key."""
        candidate, settings = self.candidate, self.candidate.settings
        words = [
            re.sub(r"\W+", "-", candidate.name, flags=re.ASCII)[:40].strip("-"),
            "macro" if settings.plant == "macro" else "",
            "" if candidate.reads_no_report else f"p{100 * settings.penetration:g}",
            "" if settings.scale == 1 else f"x{settings.scale:g}",
            "" if self._day == SAME else self._day,
            f"s{self.seed}",
            digest(self._key(store.RUNS), settings.gridlock.stop, candidate.name)[:12],
        ]
        return replace(self, home=out / RUNS_FOLDER / "-".join(filter(None, words)))

    @property
    def place(self) -> str:
        """Its home, as a study's files name it."""
        return f"{RUNS_FOLDER}/{self.home.name}" if self.home else ""

    @property
    def identity(self) -> object:
        return self.home or (self.candidate.name, self._limited_key)

    @property
    def settings(self) -> RunSettings:
        return self.candidate.settings.model_copy(update={"seed": self.seed})

    @property
    def scale(self) -> float:
        return demand_scale(self.candidate.settings, self.candidate.scenario)

    def find(self) -> Summary | None:
        with suppress(InputError):  # missing or damaged
            if self.home and store.is_current(self.home):
                summary = read_summary(self.home)
                if summary.status in ("finished", "gridlock"):
                    return summary
        kind = self._kind
        folder = store.find(kind, self._limited_key)
        if self.home or self.locked_share == math.inf:  # else the answer would depend on the store
            folder = store.find(kind, self._key(kind)) or folder
        return self._deliver(folder) if folder else None

    def make(self, runner: Runner) -> Summary:
        try:
            folder = runner.stored(self._kind, self._limited_key, self)
        except RunFailed as failure:
            return self._failed(str(failure))
        self.share([path for path in folder.iterdir() if not path.name.startswith(".")])
        return self._deliver(folder)

    def share(self, files: list[Path]) -> None:
        """Stores a run for every job that it answers, whatever limit or tables that asks for."""
        if (summary := read_summary(files[0].parent)).complete:
            totals = [path for path in files if path.name in (SUMMARY_FILE, store.READ_FILE)]
            store.keep(store.TOTALS, self._key(store.TOTALS), totals)
            if self.home:
                never_stops = replace(self, limit_h=math.inf, locked_share=math.inf)._limited_key
                is_clear = summary.status == "finished"
                store.keep(store.RUNS, self._key(store.RUNS) if is_clear else never_stops, files)

    def salvage(self, folder: Path) -> None:
        if self.home:
            store.copy_out(folder, self.home, lambda draft: None)

    def perform(self, folder: Path, at_home: bool) -> None:
        """Run into an empty folder. `at_home`: on the machine that made the job."""
        started, candidate = time.perf_counter(), self.candidate
        limit = Limit(self.limit_h, self.locked_share)
        read = watch_reading() if candidate.law.source or candidate.estimator.source else {}
        with tempfile.TemporaryDirectory(prefix="sumo-perimeter-") as name:
            scratch = Path(name)
            if self._is_plain:
                scenario = replace(candidate.scenario, signal_config=candidate.signal_config)
                figures = plain_totals(self.settings, scenario, scratch, limit)
                figures["wall_s"] = time.perf_counter() - started
                summary = self._blank().model_copy(update=figures)
            else:
                outputs = bool(self.home) and self.user_outputs
                setup = replace(self._set_up(scratch, at_home), limit=limit, user_outputs=outputs)
                if self.home:
                    summary = execute(setup, folder, Progress(), started)
                else:
                    summary = totals_of(setup, scratch, started)
        summary.save(folder)
        if read:
            (folder / store.READ_FILE).write_text(json.dumps(read))
        if self.home:
            store.make_movable(folder / "run.sumocfg", folder / "run.sumocfg")

    @property
    def modules(self) -> list[str]:
        laws = [] if self._is_plain else [law_module(self.candidate.law.spec)]
        in_process = (self.settings.plant, self.settings.backend) == ("sumo", "libsumo")
        return [*filter(None, laws), *["libsumo"] * in_process]

    def _set_up(self, scratch: Path, at_home: bool) -> Setup:
        candidate, settings = self.candidate, self.settings
        law = candidate.law.place(scratch, at_home)
        return set_up(
            settings,
            Waiting(),
            candidate.scenario,
            candidate.calibration,
            replace(choose_controller(law, settings.control), name=candidate.name),
            choose_estimator(candidate.estimator.place(scratch, at_home)),
            arrangement=candidate.arrangement,
            pilot=candidate.pilot,
            calibrates=candidate.calibration is not None,
            loops=candidate.signal_config.loops,
        )

    @property
    def _is_plain(self) -> bool:
        return self.candidate.is_plain and not self.home

    def describe(self, run: Summary) -> str:
        settings, name = self.settings, self.candidate.name
        share = f", {100 * settings.penetration:g}%" * (not self.candidate.reads_no_report)
        scale = f", demand x{self.scale:g}" * (self.scale != 1)
        total = f"{'over ' * (not run.complete)}{run.total_time_h:,.1f} h."
        said = "Failed:" if run.status == "failed" else total
        scale += f", {self._day}" * (self._day != SAME)
        return f"{name}{share}, seed {self.seed}{scale}: {said} {run.message}".rstrip()

    @property
    def _day(self) -> str:
        return kind_on(self.candidate.settings.day, self.seed)

    @property
    def _kind(self) -> str:
        return store.RUNS if self.home else store.TOTALS

    def _key(self, kind: str) -> str:
        own = self.candidate
        decides = (own.tables_key, self.user_outputs) if kind == store.RUNS else own.totals_key
        return digest(decides, self.seed, self._day)

    @property
    def _limited_key(self) -> str:
        """With what may stop it early. A run that nothing could have stopped has `_key` too."""
        stops = bool(self.home) and self.settings.gridlock.stop
        return digest(self._key(self._kind), self.limit_h, self.locked_share, stops)

    def _deliver(self, folder: Path) -> Summary:
        """Under this job's names. A total beyond the limit reads the same however it was found."""
        summary, settings = read_summary(folder), self.settings
        names = settings.model_dump(
            mode="json", include={"scenario", "controller", "day", "plan", "gridlock"}
        )
        own = {"controller": self.candidate.name, "scenario": self.candidate.scenario.name}
        own["plan"] = settings.plan
        summary = summary.model_copy(update=own | {"settings": summary.settings | names})
        has_stopped = summary.status == "interrupted"
        if self.home:
            store.copy_out(folder, self.home, summary.save)
        elif summary.total_time_h > self.limit_h or (has_stopped and self.limit_h < math.inf):
            stopped = {"status": "interrupted", "total_time_h": self.limit_h}
            return self._blank().model_copy(update=stopped)
        return summary

    def _failed(self, message: str) -> Summary:
        summary = self._blank()
        with suppress(InputError):  # it may have failed before it wrote its own
            summary = read_summary(self.home) if self.home else summary
        ending = {"status": "failed", "complete": False, "message": message}
        summary = summary.model_copy(update=ending)
        if self.home:
            summary.save(self.home)
        return summary

    def _blank(self) -> Summary:
        settings = self.settings
        return Summary(
            scenario=self.candidate.scenario.name,
            controller=self.candidate.name,
            estimator=settings.estimation.estimator,
            settings=settings.model_dump(mode="json"),
            day=self._day,
            version=__version__,
            scale=self.scale,
            **settings.model_dump(include={"plant", "penetration", "seed"}),
        )
