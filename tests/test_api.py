import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sumo_perimeter as sp
from sumo_perimeter.results.tripinfo import read_tripinfo
from tests.quick_runs import run_in_this_process

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def result(tiny_scenario, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return sp.run(tiny_scenario, "pid", 0.3, 2, settings={"set_point": 0.3}, out=out, report=False)


@pytest.fixture
def copy(result, tmp_path):
    return shutil.copytree(result.folder, tmp_path / "copy")


def test_importing_is_light_and_every_name_exists():
    code = (
        "import sys, sumo_perimeter; assert 'numpy' not in sys.modules;"
        "import sumo_perimeter.simulation.execute; assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
    assert all(getattr(sp, name) for name in sp.__all__)


def test_the_trips_add_up_to_the_summary(result):
    trips = result.trips
    assert trips.time_s.sum() / 3600 == pytest.approx(result.summary.total_time_h)
    assert trips.finished.sum() == result.summary.trips_finished > 100
    assert set(trips.gate) - {""} == set(result.network["gates"]["id"])


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_attach_gives_the_trips_of_run(result, tiny_scenario, tmp_path, backend):
    sumo, trips = pytest.importorskip(backend), tmp_path / "trips.xml"
    sumo.start([*sp.sumo_command(tiny_scenario, 2), "--tripinfo-output", str(trips)])
    try:
        control = sp.attach(sumo, tiny_scenario, "pid", 0.3, 2, settings={"set_point": 0.3})
        while sumo.simulation.getTime() < result.summary.end_time_s:
            sumo.simulationStep()
            for vehicle in sumo.simulation.getDepartedIDList():  # the user's own subscription
                sumo.vehicle.subscribe(vehicle, [sumo.constants.VAR_ANGLE])
            control.step()
    finally:
        sumo.close()
    expected = result.trips[result.trips.finished].set_index("vehicle").time_s.to_dict()
    assert {trip.vehicle: trip.time_s for trip in read_tripinfo(trips)} == expected
    assert result.greens.commanded_s.nunique() > 4


def test_a_laws_setting_needs_no_default(tiny_scenario, tmp_path):
    class Needed(sp.Options):
        inflow_vph: float

    class Cap(sp.Controller):
        Settings = Needed

        def decide(self, belief):
            return sp.Meter(self.model, belief).admit(self.settings.inflow_vph).green

    options = {"end_s": 60, "out": tmp_path, "report": False}
    result = sp.run(tiny_scenario, Cap, settings={"inflow_vph": 600}, **options)
    assert result.summary.settings["control"] == {"inflow_vph": 600}


def test_ids_stay_text(copy):
    ids = ["NA", "007", "'-1e3", "''x", "null"]
    rows = "".join(f"0,{each},1,\n" for each in ids)
    (copy / "edges.csv").write_text(f"time_s,edge,vehicles,speed_mps\n{rows}")
    edges = sp.load(copy).edges
    assert list(edges.edge) == ["NA", "007", "-1e3", "'x", "null"] and edges.speed_mps.isna().all()


def test_a_killed_run_is_read_to_its_last_whole_cycle(result, copy):
    lines = (copy / "cycles.csv").read_text().splitlines(keepends=True)
    (copy / "cycles.csv").write_text("".join(lines[:4]) + lines[4][:20])
    (copy / "tripinfo.xml").write_bytes((copy / "tripinfo.xml").read_bytes()[:20_000])
    cut, times = sp.load(copy), list(result.cycles.time_s[:3])
    pd.testing.assert_frame_equal(cut.cycles, result.cycles[:3])
    assert list(cut.queues.time_s.unique()) == times
    assert list(cut.greens.time_s.unique()) == times[:2]
    assert 0 < cut.trips.finished.sum() < len(cut.trips)

    for path in [*copy.glob("*.csv"), copy / "tripinfo.xml"]:
        path.unlink()
    early = sp.load(copy)
    assert early.cycles.empty and early.queues.empty and early.trips.empty


def test_a_newer_format_and_a_wrong_folder_are_refused(copy):
    with pytest.raises(sp.InputError, match="holds no summary"):
        sp.load(copy.parent)
    for name in ("summary.json", "study.json"):
        (copy / name).write_text(json.dumps({"format_version": 99}))
        with pytest.raises(sp.InputError, match=f"{name}: format_version 99"):
            sp.load(copy)


def test_wrong_classes_get_a_clear_message(tiny_scenario):
    with pytest.raises(sp.InputError, match="lacks decide"):
        sp.run(tiny_scenario, sp.Controller)
    with pytest.raises(sp.InputError, match="subclass of"):
        sp.run(tiny_scenario, sp.Estimator)
    with pytest.raises(sp.InputError, match="Save it in a"):
        sp.study(tiny_scenario, [sp.Controller])


def test_the_examples_in_the_manual_run(tiny_scenario, tmp_path, monkeypatch):
    for suffix in (".toml", ".calibration.json"):
        shutil.copy(tiny_scenario.with_suffix(suffix), tmp_path / f"town{suffix}")
    monkeypatch.chdir(tmp_path)
    run_in_this_process(monkeypatch)
    page = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("python.md", "gym.md"))
    names = {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, names)
    assert set(names["sweep"].runs.status) == {"finished"}
    assert names["mine"].summary.controller == "Cap"
    assert names["mine"].summary.total_time_h != names["result"].summary.total_time_h
    assert (names["cautious"].cycles.n_est != names["result"].cycles.n_est).any()
    assert names["control"].belief.time_s > 0 and names["info"]["total_time_h"] > 0
