"""Totals and a user's outputs under SUMO's options, against plain SUMO."""

from xml.etree import ElementTree

import pandas as pd
import pytest

import sumo_perimeter as sp
from sumo_perimeter.plants.sumo.warnings import grouped_warnings
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.survey import survey
from sumo_perimeter.studies.statistics import compare
from sumo_perimeter.system.install import run_tool
from tests import town


@pytest.fixture
def native(tiny_scenario, tmp_path):
    def run(*options, **fields):
        out = tmp_path / "run"
        return sp.run(
            tiny_scenario, "native", sumo_options=options, out=out, report=False, **fields
        )

    return run


@pytest.mark.parametrize(
    "options",
    [("--max-depart-delay", "3"), ("--time-to-teleport", "10", "--time-to-teleport.remove")],
)
def test_every_loaded_trip_is_finished_unfinished_or_discarded(native, options):
    result = native(*options, "--statistic-output", "all.xml", scale=3, end_s=600)
    summary, vehicles = (
        result.summary,
        ElementTree.parse(result.folder / "all.xml").find("vehicles"),
    )
    assert summary.trips_discarded > 20
    assert summary.trips_unfinished == int(vehicles.get("running")) + int(vehicles.get("waiting"))
    counted = summary.trips_finished + summary.trips_unfinished + summary.trips_discarded
    assert counted == int(vehicles.get("loaded"))
    assert any(f"discarded {summary.trips_discarded:,} trips" in text for text in summary.warnings)


def test_a_thinned_demand_is_not_called_discarded(native):
    assert native(scale=0.5).summary.trips_discarded == 0


def test_a_users_devices_neither_thin_our_totals_nor_are_thinned(native, tiny_scenario, tmp_path):
    options = ("--device.tripinfo.probability", "0.1", "--emission-output", "em.xml", "--seed", "7")
    result = native(*options, end_s=120)
    plain = ["--emission-output", tmp_path / "em.xml", "--end", "120"]
    run_tool([*sp.sumo_command(tiny_scenario), *plain])
    ours, theirs = (
        [row.attrib for row in ElementTree.parse(folder / "em.xml").iter("vehicle")]
        for folder in (result.folder, tmp_path)
    )
    assert ours == theirs
    trips = result.summary.trips_finished + result.summary.trips_unfinished
    assert trips >= len({row["id"] for row in theirs})
    assert "seed 7 is replaced by 1" in result.summary.warnings[0]


def test_a_run_waits_for_a_calibrators_late_traffic(native, tmp_path):
    late = '<flow begin="840" end="860" route="late" vehsPerHour="900" speed="13"/>'
    body = f'<route id="late" edges="x0y2-x1y2"/><calibrator id="c" edge="x0y2-x1y2" pos="9">{late}'
    file = town.write(tmp_path / "c.add.xml", f"<additional>{body}</calibrator></additional>")
    assert native("-a", str(file), scale=0.1).trips.vehicle.str.startswith("c").sum() >= 4


@pytest.mark.parametrize(
    "option", ['<output.format value="csv"/>', '<device.vehroute.probability value="0.1"/>']
)
def test_our_survey_does_not_depend_on_a_users_outputs(tmp_path, option):
    routes = '<vType id="odd" vClass="custom1"/>' + town.flows().replace(
        "<flow", '<flow type="odd"'
    )
    config = town.town(tmp_path, option, routes)
    assert len(list(survey(prepare(load_scenario(config), 1)))) == 80


def test_the_mesoscopic_model_is_refused_by_name(tmp_path):
    with pytest.raises(sp.InputError, match=r"town\.sumocfg: mesosim"):
        load_scenario(town.town(tmp_path, '<mesosim value="true"/>'))


def test_a_refusal_counts_the_signals_of_each_kind_that_is_left_alone(tmp_path):
    net = town.net_text().replace('duration="42"', 'duration="1000000"')
    with pytest.raises(
        sp.InputError, match="'A1' and 8 like it are left alone: its cycle lasts 2,0"
    ):
        prepare(load_scenario(town.town(tmp_path, net=net)), 1)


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
    table = compare(pd.DataFrame(rows).assign(trips_finished=1000, **same), "native")
    assert table[["controller", "verdict"]].values.tolist() == [
        ["fair", "better"],
        ["native", "reference"],
        ["starve", "fewer trips"],
    ]
