"""A run with SUMO as the plant."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.estimation.counting import counted, with_counts
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.reports import Received
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.plants.sumo.accounting.warnings import grouped_warnings
from sumo_perimeter.plants.sumo.plant import SumoPlant
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.results.recorder import Recorder
from sumo_perimeter.results.tripinfo import TRIPINFO_FILE, is_whole, read_tripinfo, trip_totals
from sumo_perimeter.scenario.sumo.arguments import INPUTS_FOLDER, asked_options, sumo_arguments
from sumo_perimeter.scenario.sumo.features import asks_for_outputs
from sumo_perimeter.simulation.loop import run_loop
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.setup import ORACLE
from sumo_perimeter.simulation.progress import Progress
from sumo_perimeter.simulation.tripinfo_output import TripinfoOutput
from sumo_perimeter.system.faults import FULL_DISK_MEND
from sumo_perimeter.system.install import own_sumo_home


def run_in_sumo(
    setup: Setup, folder: Path, recorder: Recorder, progress: Progress, results: dict[str, Any]
) -> None:
    """Fills `results` with the summary's figures cycle by cycle, and also when it raises."""
    settings, asked = setup.settings, asked_options(setup.case, setup.settings.sumo_options)
    tripinfo = TripinfoOutput(asked, folder, settings.output.co2_share, setup.user_outputs)
    forced = settings.forced_options | tripinfo.options
    arguments = sumo_arguments(
        setup.case, folder, (), settings.sumo_options, forced, user_outputs=setup.user_outputs
    )
    gridlock = settings.gridlock.model_copy(update={"stop": setup.stops_at_gridlock})
    backend = "traci" if own_sumo_home() else settings.backend  # libsumo is always the wheel's
    session = Session(arguments, folder / "sumo.log", backend, settings.gui)
    dropped, trips_by_sumo = 0, None
    try:
        with session:
            counters = tripinfo.open(session)
            plant = SumoPlant(
                session, setup.perimeter, setup.sample, gridlock, counters, setup.limit
            )
            try:
                _control(setup, plant, recorder, progress, results)
                dropped, trips_by_sumo = counters.dropped, counters.trips_by_sumo
            finally:
                with suppress(*session.errors):
                    tripinfo.close()
            has_outputs = asks_for_outputs(asked) or (folder / INPUTS_FOLDER).is_dir()
            if has_outputs and plant.complete and counters.time_s < plant.end_s < math.inf:
                session.step_to(plant.end_s)  # plain SUMO writes them up to its end
        results["complete"] = plant.complete
    finally:
        results |= {"sumo_s": session.spent_s, "sumo_version": session.version or None}
        if session.closed_cleanly:
            tripinfo.write()
        if session.closed_cleanly and is_whole(folder / TRIPINFO_FILE):
            results |= trip_totals(folder / TRIPINFO_FILE)
            mismatch = _mismatch(folder, setup.case.step_s, trips_by_sumo)
            results["trips_discarded"] += dropped
            results["warnings"] = (*setup.warnings, *mismatch, *_warnings(setup, folder, results))
    if not is_whole(folder / TRIPINFO_FILE):  # SUMO says nothing of failed writes
        raise RunError(
            f"{folder / TRIPINFO_FILE}: SUMO could not write all of it. {FULL_DISK_MEND}"
        )


def _mismatch(folder: Path, step_s: float, trips_by_sumo: int | None) -> list[str]:
    trips = read_tripinfo(folder / TRIPINFO_FILE)
    # SUMO has not yet counted a trip that fell due within the last step.
    ours = sum(trip.finished or trip.time_s >= step_s for trip in trips)
    if trips_by_sumo in (None, ours):
        return []
    return [
        f"The total covers {ours:,} trips, but SUMO's own statistics count {trips_by_sumo:,}. "
        "Do not compare it with those of other runs."
    ]


def _warnings(setup: Setup, folder: Path, results: dict[str, Any]) -> Iterator[str]:
    if discarded := results["trips_discarded"]:
        yield (
            f"SUMO discarded {discarded:,} trips: it gave up inserting them, or removed them on "
            "their way. The total lacks the time that they would have taken."
        )
    if setup.meters and results.get("signals_driven") == 0:
        actuated = " Actuated gates keep their own programs until a jam builds."
        yield (
            f"No gate was driven: {setup.choice.name} asked for the signals' own greens throughout."
            + actuated * bool(setup.model.layout.actuated_gates)
        )
    yield from grouped_warnings(folder / "sumo.log")


def _control(
    setup: Setup, plant: SumoPlant, recorder: Recorder, progress: Progress, results: dict[str, Any]
) -> None:
    controller, layout = setup.controller(), setup.model.layout
    estimator = setup.estimator(controller.horizon)

    def knowing(belief: Belief, truth: Truth) -> Belief:
        known = with_counts(belief, layout, truth.n11, truth.n12, truth.lane_queue_veh, 1.0)
        return replace(known, onward_veh=truth.onward_veh)

    def ask_the_oracle(received: Received) -> Belief:
        truth, belief = plant.truth(), estimator.estimate(received)
        return knowing(belief, truth).made_of([*map(knowing, belief.regions, truth.regions)])

    def record(truth: Truth, belief: Belief, decision: Decision) -> None:
        naive = counted(belief, estimator.census, layout)
        recorder.record(truth, belief, decision, naive, plant.bridge.signals.commanded_s)
        results.update(
            total_time_h=plant.counters.spent_h,
            trips_finished=plant.counters.arrivals,
            trips_unfinished=plant.counters.under_way,
            teleports=plant.counters.teleports,
            signals_driven=len(
                setup.case.actuated_by_us
                | setup.case.retimed
                | {layout.gate_ids[gate] for gate in plant.bridge.signals.driven}
            ),
            gridlock_time_s=plant.gridlock.since_s,
            entry_count=estimator.entry_count,
        )
        recorder.on_cycle()
        progress.advance(truth, plant.end_s)

    oracle = setup.settings.estimation.estimator == ORACLE
    run_loop(
        plant, ask_the_oracle if oracle else estimator.estimate, Supervisor(controller), record
    )
