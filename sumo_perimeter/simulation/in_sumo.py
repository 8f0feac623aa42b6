"""A run with SUMO as the plant."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.estimation.counting import counted, with_counts
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.layout import Layout
from sumo_perimeter.model.reports import Received
from sumo_perimeter.model.truth import Truth
from sumo_perimeter.plants.sumo.bridge import Bridge
from sumo_perimeter.plants.sumo.plant import SumoPlant
from sumo_perimeter.plants.sumo.stepper import Stepper
from sumo_perimeter.results.recorder import Recorder
from sumo_perimeter.simulation.loop import run_loop
from sumo_perimeter.simulation.measured import Measured
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.responder import StageResponder
from sumo_perimeter.simulation.parts.setup import ORACLE
from sumo_perimeter.simulation.progress import Progress


def run_in_sumo(
    setup: Setup,
    folder: Path,
    recorder: Recorder | None,
    progress: Progress,
    results: dict[str, Any],
) -> None:
    """Fills `results` with the summary's figures cycle by cycle, and also when it raises.

    With no `recorder`, nobody looks at the truth unless the controller is an oracle.
    """
    keeps = recorder is not None, setup.user_outputs
    measured = Measured(setup.case, setup.settings, folder, setup.limit, *keeps, results)
    controller = setup.controller()
    answering = setup.answering(controller)
    try:
        with measured.running() as (session, counters):
            if recorder or setup.settings.estimation.estimator == ORACLE:
                plant: Stepper = SumoPlant(
                    session, setup.perimeter, setup.sample, measured.ending, counters, answering
                )
            else:
                bridge = Bridge(
                    session.sumo, setup.perimeter, setup.sample, not session.in_process, answering
                )
                plant = Stepper(session, bridge, counters, measured.ending)
            measured.course = plant
            responder = answering.responder if answering else None
            _control(setup, plant, controller, responder, measured, recorder, progress)
    finally:
        results["warnings"] = (*setup.warnings, *results.get("warnings", ()))
    if setup.meters and results["signals_driven"] == 0:
        actuated = " Actuated gates keep their own programs until a jam builds."
        results["warnings"] += (
            f"No gate was driven: {setup.choice.name} asked for the signals' own greens throughout."
            + actuated * bool(setup.model.layout.actuated_gates),
        )


def _control(
    setup: Setup,
    plant: Stepper,
    controller: Controller,
    responder: StageResponder | None,
    measured: Measured,
    recorder: Recorder | None,
    progress: Progress,
) -> None:
    layout, results = setup.model.layout, measured.figures
    estimator = setup.estimator(controller.horizon)
    estimate: Callable[[Received], Belief] = estimator.estimate
    if isinstance(plant, SumoPlant) and setup.settings.estimation.estimator == ORACLE:
        estimate = _oracle(estimate, plant.truth, layout)

    def record(belief: Belief, decision: Decision) -> None:
        measured.note_progress()
        if responder:
            responder.believe(belief)
        results.update(
            signals_driven=len(setup.case.actuated_by_us | plant.bridge.driven),
            entry_count=estimator.entry_count,
            solver_fallbacks=results.get("solver_fallbacks", 0) + decision.fallback,
            decide_s=results.get("decide_s", 0.0) + decision.decide_s,
        )
        if recorder and isinstance(plant, SumoPlant):
            truth, naive = plant.truth(), counted(belief, estimator.census, layout)
            recorder.record(truth, belief, decision, naive, plant.bridge.signals.commanded_s)
            recorder.on_cycle()
            progress.advance(truth, plant.last_s if truth.time_s > plant.end_s else plant.end_s)

    run_loop(plant, estimate, Supervisor(controller), record)
    if recorder and isinstance(plant, SumoPlant):
        results["longest_gate_wait_s"] = plant.gate_waits.longest_s()


def _oracle(
    estimate: Callable[[Received], Belief], true_state: Callable[[], Truth], layout: Layout
) -> Callable[[Received], Belief]:
    def knowing(belief: Belief, truth: Truth) -> Belief:
        known = with_counts(belief, layout, truth.n11, truth.n12, truth.lane_queue_veh, 1.0)
        return replace(known, onward_veh=truth.onward_veh)

    def ask(received: Received) -> Belief:
        truth, belief = true_state(), estimate(received)
        return knowing(belief, truth).made_of([*map(knowing, belief.regions, truth.regions)])

    return ask
