from dataclasses import replace

import numpy as np
import pytest

from sumo_perimeter.calibration.mfd_fit import fit_mfd
from sumo_perimeter.model.calibration import MfdPoints
from sumo_perimeter.model.mfd import Mfd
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


def points_of(*runs):
    """Each run is a list of (accumulation, production). A trip is 1 km, unless it is teleported."""
    rows = [(index, n, production) for index, run in enumerate(runs) for n, production in run]
    run, n, production = zip(*rows, strict=True)
    completion = [p + max(veh - 500, 0) * 8 for veh, p in zip(n, production, strict=True)]
    return MfdPoints(
        run=run, accumulation_veh=n, completion_vph=completion, production_vkmph=production
    )


def rising(size=1.0):
    return [(n * size, 3400 * size * min(n / 300, 1) ** 0.8) for n in range(30, 331, 30)]


def test_a_jam_that_passes_in_three_points_is_seen_though_teleports_complete_its_trips():
    jam = [*rising(), (343, 3353), (487, 2394), (606, 1076), (763, 876)]
    fit = fit_mfd(points_of(rising()[:6] * 8, rising() * 3, jam))
    assert fit.w_per_h > 0 and fit.critical_veh == pytest.approx(300, rel=0.2)
    assert fit.curve.completion_vph(600) < 0.5 * fit.curve.capacity_vph


def test_a_branch_is_seen_where_a_heavier_demand_has_a_higher_curve():
    def falling(size):
        return [*rising(size), (420 * size, 2900 * size), (480 * size, 2200 * size)]

    fit = fit_mfd(points_of(rising()[:5], falling(1), falling(1.3), falling(1.7)))
    assert fit.w_per_h > 0 and fit.critical_veh == pytest.approx(390, rel=0.2)


def test_a_branch_that_one_point_shows_is_kept():
    """The runs of a small district from OpenStreetMap, which fills within minutes."""
    fit = fit_mfd(
        points_of(
            [(43, 1196), (74, 1754), (82, 1804), (60, 1318)],
            [(76, 1868), (150, 2730), (176, 2766), (174, 2361), (24, 458)],
            [(133, 2535), (343, 3353), (487, 2394)],
            [(221, 3115), (592, 2522)],
        )
    )
    assert fit.w_per_h > 0 and not fit.note
    assert fit.curve.completion_vph(487) < 0.85 * fit.curve.capacity_vph


def test_a_flat_top_gives_a_critical_accumulation_at_its_start_and_says_so():
    fit = fit_mfd(points_of(rising(), [*rising(), *((n, 3400) for n in range(360, 700, 30))]))
    assert fit.w_per_h == 0 and fit.critical_veh == pytest.approx(300, rel=0.15)
    assert "levels off" in fit.note


def test_a_region_that_empties_slowly_has_no_branch():
    fit = fit_mfd(points_of([*rising()[:9], (250, 1500), (150, 600), (50, 200)]))
    assert fit.critical_veh is None
