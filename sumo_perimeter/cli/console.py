"""The progress bar and the table that a run shows."""

import math
import sys
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console
from rich.table import Table

from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.workflows.run_verdict import run_verdict

if TYPE_CHECKING:
    from sumo_perimeter.results.summary import Summary

LINE_EVERY_S = 5  # where there is no terminal to draw a bar on


class ConsoleProgress(Progress):
    """Drawn only between SUMO's steps, as its output goes to the log during them."""

    def __init__(self) -> None:
        super().__init__(lambda message: self._console.print(message))
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._bar = bars.Progress(
            bars.BarColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}"),
            console=self._console,
            auto_refresh=False,
            transient=True,
            disable=not sys.stderr.isatty(),
        )
        self._task = self._bar.add_task("Preparing the scenario", total=None)
        self._begin_s: float | None = None
        self._line_at_s = -math.inf

    def __enter__(self) -> "ConsoleProgress":
        self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def tick(self, done: int, total: int) -> None:
        text = f"{done} of {total} runs have ended"
        self._show(text, done, total)

    def advance(self, truth: Truth, end_s: float) -> None:
        if self._begin_s is None:
            self._begin_s = truth.time_s
        text = (
            f"{truth.time_s:.0f} s: {truth.accumulation_veh:.0f} vehicles in the region, "
            f"{truth.vehicles:.0f} under way"
        )
        total = end_s - self._begin_s if end_s < math.inf else None
        self._show(text, truth.time_s - self._begin_s, total)

    def _show(self, text: str, done: float, total: float | None) -> None:
        self._bar.tasks[0].total = total  # `update` cannot take a total away
        self._bar.update(self._task, description=text, completed=done, refresh=True)
        if self._bar.disable and time.monotonic() > self._line_at_s + LINE_EVERY_S:
            self._line_at_s = time.monotonic()
            self._console.print(text)


def print_table(title: str, rows: dict[str, str]) -> None:
    table = Table(show_header=False)
    table.add_column()
    table.add_column(justify="right")
    for row in rows.items():
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(title, soft_wrap=True)
    console.print(table)


def print_summary(summary: "Summary", folder: Path) -> None:
    level = summary.trial_level
    print_table(
        f"{summary.scenario}, {summary.controller}, {summary.conditions}, seed {summary.seed}",
        {
            "Status": summary.status,
            **(
                {"Holds, by the pilot study": "never" if level == "native" else level}
                if level
                else {}
            ),
            "Total time spent": f"{summary.total_time_h:,.1f} h",
            "In the region": f"{summary.region_time_h:,.1f} h",
            "Queuing at gates, also off the map": f"{summary.perimeter_delay_h:,.1f} h",
            "Waiting to enter the map": f"{summary.waiting_to_enter_h:,.1f} h",
            "Trips finished": f"{summary.trips_finished:,}",
            "Trips unfinished": f"{summary.trips_unfinished:,}",
            "Trips discarded": f"{summary.trips_discarded:,}",
            "Teleports": f"{summary.teleports:,}",
            "Signals driven": f"{summary.signals_driven:,}",
            "Solver fallbacks": f"{summary.solver_fallbacks:,}",
            "Wall time (in SUMO)": f"{summary.wall_s:.1f} s ({summary.sumo_s:.1f} s)",
        },
    )
    if summary.status == "gridlock":
        stopped = "" if summary.complete else " The run stopped early, so its totals are partial."
        print(summary.message + stopped)
        if summary.plant == "sumo" and summary.only_moved_splits:
            retimed = ", or --plan retimed" * (summary.plan == "own")
            print(f"The gates may have held back too little. Try --late-start{retimed}.")
    report = folder / "report.html"
    print(f"Report: {report}" if report.is_file() else f"Results: {folder}")
    for sentence in run_verdict(summary).sentences:
        print(sentence)


def to_stderr() -> Waiting:
    """For a command whose every run gets a line."""
    return Waiting(partial(print, file=sys.stderr, flush=True))
