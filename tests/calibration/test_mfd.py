from dataclasses import replace

import numpy as np
import pytest

from sumo_perimeter.calibration.mfd import Mfd
from sumo_perimeter.calibration.mfd_fit import fit_mfd
from sumo_perimeter.calibration.record import MfdPoints
from sumo_perimeter.plants.macro.paper_case import paper_case
from sumo_perimeter.plants.macro.plant import MacroPlant

KNOWN = Mfd.triangle(5, 2.5, 3000)


def points_from_the_plant(scales):
    case, rows = paper_case(), []
    for run, scale in enumerate(scales):
        loaded = replace(
            case,
            true_mfd=KNOWN.completion_vph,
            arrivals_vph=scale * case.arrivals_vph,
            demand_vph=scale * case.demand_vph,
            initial_n11=10.0,
            initial_n12=0.0,
        )
        plant = MacroPlant(loaded, seed=100 + run)
        while not plant.finished:
            before = plant.truth().accumulation_veh
            plant.advance(case.model.layout.native_green)
            rows.append((run, before, plant.truth().completion_vph))
    run, n, flow = zip(*rows, strict=True)
    return MfdPoints(run=run, accumulation_veh=n, completion_vph=flow, production_vkmph=flow)


def test_the_fit_recovers_the_macroscopic_plants_mfd():
    fit = fit_mfd(points_from_the_plant([0.6, 1.0, 1.3, 1.7]))
    assert (fit.v_per_h, fit.w_per_h, fit.critical_veh) == pytest.approx((5, 2.5, 3000), rel=0.05)
    assert fit.critical_interval[0] <= fit.critical_veh <= fit.critical_interval[1]
    assert 0.02 < fit.scatter < 0.07  # the plant scatters evenly by 10%


def test_no_congested_branch_is_invented():
    fit = fit_mfd(points_from_the_plant([0.3, 0.5]))
    assert fit.critical_veh is None and fit.w_per_h is None
    assert fit.v_per_h == pytest.approx(5, rel=0.05)
    assert np.all(fit.curve.slopes >= 0) and np.all(fit.triangle.slopes >= 0)


def test_the_triangle_is_the_papers():
    assert KNOWN.completion_vph([1000, 3000, 5000, 9000, 9500]) == pytest.approx(
        [5000, 15000, 10000, 0, 0]
    )
    assert KNOWN.reaches_veh(0.5) == pytest.approx(1500)
