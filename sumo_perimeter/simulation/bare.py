"""A run that keeps nothing but its totals, for trials and for the proving ground."""

import math
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from sumo_perimeter.model.pilot import Outcome
from sumo_perimeter.network.case import Case
from sumo_perimeter.plants.sumo.accounting.step_counters import TICK_S
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.results.tripinfo import TRIPINFO_FILE, trip_totals
from sumo_perimeter.scenario.sumo.arguments import asked_options, sumo_arguments, traffic_options
from sumo_perimeter.simulation.tripinfo_output import TripinfoOutput

LOOK_EVERY_S = 10.0


class Control(Protocol):
    @property
    def due_s(self) -> float: ...

    def after_step(self, departed: Sequence[str], arrived: Sequence[str]) -> bool: ...


def bare_run(
    case: Case,
    seed: int,
    scale: float,
    attach: Callable[[Any], Control] | None = None,
    limit_h: float = math.inf,
) -> Outcome:
    """Without `attach` it is plain SUMO. It gives up once its total has passed `limit_h`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tripinfo = TripinfoOutput(asked_options(case, ()), folder, user_outputs=False)
        forced = traffic_options(seed, scale) | tripinfo.options
        arguments = sumo_arguments(case, folder, forced=forced, user_outputs=False)
        with Session(arguments, folder / "sumo.log") as session:
            control, counters = attach(session.sumo) if attach else None, tripinfo.open(session)
            end_s = case.end_s or math.inf
            while counters.spent_h <= limit_h:
                if complete := counters.time_s > end_s - TICK_S or session.has_emptied:
                    break
                due_s = control.due_s if control else counters.time_s + LOOK_EVERY_S
                moved = counters.step_to(min(due_s, end_s))
                if control:
                    control.after_step(*moved)
            dropped = counters.dropped
            tripinfo.close()
        tripinfo.write()
        totals = trip_totals(folder / TRIPINFO_FILE)
    return Outcome(
        total_time_h=round(totals["total_time_h"], 2),
        complete=complete,
        trips_unfinished=totals["trips_unfinished"] + totals["trips_discarded"],
        trips_dropped=dropped,
        teleports=counters.teleports,
    )
