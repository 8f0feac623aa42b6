"""Totals and a user's outputs under SUMO's options, against plain SUMO."""

import pandas as pd
import pytest

import sumo_perimeter as sp
from sumo_perimeter.plants.sumo.accounting.warnings import grouped_warnings
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.survey import survey
from sumo_perimeter.workflows.study.table import compare
from tests import town
from tests.quick_runs import uncalibrated


@pytest.fixture
def native(tiny_scenario, tmp_path):
    def run(*options, **fields):
        out = tmp_path / "run"
        return sp.run(
            tiny_scenario, "native", sumo_options=options, out=out, report=False, **fields
        )

    return run


def test_a_thinned_demand_is_not_called_discarded(native):
    assert native(scale=0.5).summary.trips_discarded == 0


def test_a_trip_that_falls_due_in_the_last_step_is_no_miscount(tmp_path):
    last = '<trip id="last" depart="99.5" from="left1A1" to="C1right1"/>'
    config = town.town(tmp_path, '<end value="100"/>', town.flows(0, 50, 5) + last)
    summary = uncalibrated(config, tmp_path / "run").summary
    assert summary.trips_finished + summary.trips_unfinished == 21
    assert "own statistics" not in " ".join(summary.warnings)


@pytest.mark.parametrize(
    "option", ['<output.format value="csv"/>', '<device.vehroute.probability value="0.1"/>']
)
def test_our_survey_does_not_depend_on_a_users_outputs(tmp_path, option):
    routes = '<vType id="odd" vClass="custom1"/>' + town.flows().replace(
        "<flow", '<flow type="odd"'
    )
    config = town.town(tmp_path, option, routes)
    assert len(list(survey(prepare(load_scenario(config), 1)))) == 80


def test_sumos_warnings_are_grouped_by_kind(tmp_path):
    jams = [
        f"Warning: Teleporting vehicle 'v{n}'; waited too long (jam), time={n}.00." for n in (1, 2)
    ]
    log = town.write(
        tmp_path / "sumo.log", "\n".join([*jams, "Step", "Warning: Route file unsorted."])
    )
    assert grouped_warnings(log) == [
        f"SUMO warned 2 times, first: {jams[0].removeprefix('Warning: ')}",
        "SUMO warned once: Route file unsorted.",
    ]


def test_a_study_gives_no_better_that_rests_on_discarded_trips():
    rows = [
        {"controller": name, "seed": seed, "total_time_h": hours + seed, "trips_discarded": dropped}
        for name, hours, dropped in (("native", 100, 0), ("starve", 50, 400), ("fair", 90, 0))
        for seed in (1, 2, 3)
    ]
    same = {"scale": 1, "penetration": 0.1, "status": "finished", "complete": True}
    table = compare(
        pd.DataFrame(rows).assign(
            trips_finished=1000, trips_unfinished=0, end_time_s=0, teleports=0, **same
        ),
        "native",
    )
    assert table[["controller", "verdict"]].values.tolist() == [
        ["fair", "better"],
        ["native", "reference"],
        ["starve", "fewer trips"],
    ]
