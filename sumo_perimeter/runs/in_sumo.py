"""A run with SUMO as the plant."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.estimation.counting import counted, with_counts
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.reports import Received
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.plants.sumo.plant import SumoPlant
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.plants.sumo.warnings import grouped_warnings
from sumo_perimeter.runs.assembly import Setup
from sumo_perimeter.runs.loop import run_loop
from sumo_perimeter.runs.progress import Progress
from sumo_perimeter.runs.recorder import Recorder
from sumo_perimeter.runs.setup import ORACLE
from sumo_perimeter.runs.tripinfo import TRIPINFO_OPTIONS, trip_totals
from sumo_perimeter.scenario.arguments import (
    asked_options,
    asks_for_emissions,
    deliver_outputs,
    sumo_arguments,
)
from sumo_perimeter.system.install import own_sumo_home


def run_in_sumo(
    setup: Setup, folder: Path, recorder: Recorder, progress: Progress, results: dict[str, Any]
) -> None:
    """Fills `results` with the summary's figures, also when it raises."""
    settings, forced = setup.settings, _forced_options(setup, folder)
    arguments = sumo_arguments(setup.case, folder, (), settings.sumo_options, forced)
    backend = "traci" if own_sumo_home() else settings.backend  # libsumo is always the wheel's
    session = Session(arguments, folder / "sumo.log", backend, settings.gui)
    dropped = 0
    try:
        with session:
            plant = SumoPlant(session, setup.perimeter, setup.sample, settings.gridlock)
            try:
                _control(setup, plant, recorder, progress)
                dropped = plant.ledger.dropped
            finally:
                results |= {"gridlock_time_s": plant.gridlock.since_s, "teleports": plant.teleports}
                results["signals_driven"] = len(plant.bridge.signals.driven)
        results["complete"] = plant.complete
    finally:
        results |= {"sumo_s": session.spent_s, "sumo_version": session.version or None}
        if session.closed_cleanly:
            results |= trip_totals(folder / "tripinfo.xml")
            results["trips_discarded"] += dropped
            results["warnings"] = (*setup.warnings, *_warnings(setup, folder, results))
            deliver_outputs(setup.case, folder, settings.sumo_options, forced)


def _warnings(setup: Setup, folder: Path, results: dict[str, Any]) -> Iterator[str]:
    if discarded := results["trips_discarded"]:
        yield (
            f"SUMO discarded {discarded:,} trips: it gave up inserting them, or removed them on "
            "their way. The total lacks the time that they would have taken."
        )
    told_to_drive = setup.choice.source.law.lower() != "native" and (
        not setup.trial or setup.trial.kept
    )
    if told_to_drive and results.get("signals_driven") == 0:
        actuated = " Actuated gates keep their own programs until the region fills."
        yield (
            f"No gate was driven: {setup.choice.name} asked for the signals' own greens throughout."
            + actuated * bool(setup.model.layout.actuated_gates)
        )
    yield from grouped_warnings(folder / "sumo.log")


def _control(setup: Setup, plant: SumoPlant, recorder: Recorder, progress: Progress) -> None:
    controller, layout = setup.controller(), setup.model.layout
    estimator = setup.estimator(controller.horizon)

    def ask_the_oracle(received: Received) -> Belief:
        truth, belief = plant.truth(), estimator.estimate(received)
        return with_counts(belief, layout, truth.n11, truth.n12, truth.lane_queue_veh, 1.0)

    def record(truth: Truth, belief: Belief, decision: Decision) -> None:
        naive = counted(belief, estimator.census, layout)
        recorder.record(truth, belief, decision, naive, plant.bridge.signals.commanded_s)
        progress.advance(truth, plant.end_s)

    oracle = setup.settings.estimation.estimator == ORACLE
    run_loop(
        plant, ask_the_oracle if oracle else estimator.estimate, Supervisor(controller), record
    )


def _forced_options(setup: Setup, folder: Path) -> dict[str, str]:
    settings = setup.settings
    forced = {
        "seed": str(settings.seed),
        "scale": str(settings.scale),
        "no-step-log": "true",
        "tripinfo-output": str(folder / "tripinfo.xml"),
        **TRIPINFO_OPTIONS,
    }
    if settings.end_s is not None:
        forced["end"] = str(settings.end_s)
    if settings.output.co2_share and not asks_for_emissions(
        asked_options(setup.case, settings.sumo_options)
    ):
        forced["device.emissions.probability"] = str(settings.output.co2_share)
        forced["device.emissions.deterministic"] = "true"  # draws no random number
    return forced
