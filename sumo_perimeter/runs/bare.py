"""A run that keeps nothing but its totals, for trials and for the proving ground."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from sumo_perimeter.model.trial import Outcome
from sumo_perimeter.network.case import Case
from sumo_perimeter.plants.sumo.bridge import TICK_S
from sumo_perimeter.plants.sumo.ledger import Ledger
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.runs.tripinfo import TRIPINFO_OPTIONS, trip_totals
from sumo_perimeter.scenario.arguments import sumo_arguments

LOOK_EVERY_S = 10.0


class Control(Protocol):
    @property
    def due_s(self) -> float: ...

    def step(self) -> bool: ...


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
        forced = {"seed": str(seed), "scale": str(scale), "no-step-log": "true"}
        forced |= {"tripinfo-output": str(folder / "tripinfo.xml"), **TRIPINFO_OPTIONS}
        arguments = sumo_arguments(case, folder, forced=forced, user_outputs=False)
        with Session(arguments, folder / "sumo.log") as session:
            control = attach(session.sumo) if attach else None
            ledger = Ledger(session.sumo)
            complete, teleports = _drive(session, control, ledger, case.end_s or math.inf, limit_h)
            dropped = ledger.dropped
        totals = trip_totals(folder / "tripinfo.xml")
    return Outcome(
        total_time_h=round(totals["total_time_h"], 2),
        complete=complete,
        trips_unfinished=totals["trips_unfinished"] + totals["trips_discarded"],
        trips_dropped=dropped,
        teleports=teleports,
    )


def _drive(
    session: Session, control: Control | None, ledger: Ledger, end_s: float, limit_h: float
) -> tuple[bool, int]:
    """Whether it reached its end, and its teleports."""
    simulation, spent_h, teleports = session.sumo.simulation, 0.0, 0
    while (now_s := simulation.getTime()) < end_s - TICK_S and not session.has_emptied:
        if spent_h > limit_h:
            return False, teleports
        until_s = min(control.due_s if control else now_s + LOOK_EVERY_S, end_s)
        session.step_to(until_s)
        ledger.notice(simulation.getDepartedIDList())
        if control:
            control.step()
        teleports += simulation.getStartingTeleportNumber()
        vehicles = session.sumo.vehicle.getIDCount() + len(simulation.getPendingVehicles())
        spent_h += vehicles * (until_s - now_s) / 3600
    return True, teleports
