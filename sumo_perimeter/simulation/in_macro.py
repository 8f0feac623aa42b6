"""A run with the macroscopic model as the plant, built from the scenario's calibration."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.supervisor import Decision, Supervisor
from sumo_perimeter.estimation.demand import profile_at
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.layout import Layout
from sumo_perimeter.plants.macro.case import MacroCase
from sumo_perimeter.plants.macro.plant import MacroPlant
from sumo_perimeter.results.recorder import Recorder
from sumo_perimeter.results.summary import ending
from sumo_perimeter.simulation.loop import run_loop
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.simulation.parts.setup import ORACLE
from sumo_perimeter.simulation.progress import Progress


def macro_case(setup: Setup) -> MacroCase:
    calibration = setup.calibration
    regions = (
        replace(_case(setup, own, model.layout), onward_share=np.array(fit.onward_share))
        for fit, own, model in zip(
            calibration.regions, calibration.by_region, setup.model.regions, strict=True
        )
    )
    return replace(_case(setup, calibration, setup.model.layout), regions=tuple(regions))


def _case(setup: Setup, calibration: Calibration, layout: Layout) -> MacroCase:
    history = calibration.history
    recorded_to_s = history.begin_s + history.bin_s * len(history.demand_vph)
    end_s = setup.settings.end_s or setup.case.end_s or recorded_to_s
    times_s = np.arange(history.begin_s, end_s, layout.interval_s) + layout.interval_s / 2
    arrivals_vph, demand_vph = (
        setup.calibrated_scale
        * profile_at(np.array(by_bin), history.begin_s, history.bin_s, times_s)
        for by_bin in (history.arrivals_vph, history.demand_vph)
    )
    return MacroCase(
        model=calibration.model(layout),
        arrivals_vph=arrivals_vph,
        demand_vph=demand_vph,
        outflow_share=np.array(calibration.streams.outflow_share),
        begin_s=history.begin_s,
        end_s=end_s,
        through_share=history.through_share,
    )


def macro_plant(setup: Setup, horizon: int) -> MacroPlant:
    settings = setup.settings
    share = 1.0 if settings.estimation.estimator == ORACLE else settings.penetration
    case = macro_case(setup)
    return MacroPlant(case, settings.macro, seed=settings.seed, horizon=horizon, penetration=share)


def run_in_macro(
    setup: Setup, folder: Path, recorder: Recorder, progress: Progress, results: dict[str, Any]
) -> None:
    controller, layout = setup.controller(), setup.model.layout
    plant = macro_plant(setup, controller.horizon)

    def seconds_of(green: Array) -> Array:
        return green * layout.cycle_s[layout.stage_gate]

    def record(belief: Belief, decision: Decision) -> None:
        truth = plant.truth()
        recorder.record(truth, belief, decision, belief, seconds_of)
        progress.advance(truth, plant.case.end_s)
        if plant.gridlocked:
            results.setdefault("gridlock_time_s", truth.time_s)

    run_loop(plant, lambda belief: belief, Supervisor(controller), record)
    totals, locked_s = plant.totals, results.get("gridlock_time_s")
    results |= {
        **ending(locked_s, complete=True),
        "ends_in_jam": bool(plant.gridlocked),
        "total_time_h": totals.total_time_h,
        "region_time_h": totals.region_time_h,
        "perimeter_delay_h": totals.perimeter_delay_h,
        "trips_finished": round(totals.trips_finished),
        "trips_unfinished": round(totals.trips_unfinished),
    }
