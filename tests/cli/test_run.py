import json
import shutil
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from sumo_perimeter import __version__
from sumo_perimeter.cli.main import app
from sumo_perimeter.results.summary import read_summary
from sumo_perimeter.system.faults import DEBUG_VARIABLE
from sumo_perimeter.system.install import OWN_SUMO_VARIABLE, binary, sumo_home
from tests.command import QUICK, finish, start
from tests.quick_runs import run_in_this_process
from tests.town import flows, net_text, snapshot, town, write


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(OWN_SUMO_VARIABLE, "")  # so that --sumo-home is undone afterwards
    monkeypatch.delenv(DEBUG_VARIABLE, raising=False)


def call(code, *arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


@pytest.fixture
def run(tiny_scenario):
    def short_run(code, *options, scenario=tiny_scenario):
        usual = ("--controller", "native", "--end", 60, "--out", "run", *QUICK)
        return call(code, "run", scenario, *usual, *options)

    return short_run


def test_version():
    assert call(0, "--version") == f"sumo-perimeter {__version__}\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--penetration", "150%"], "penetration"),
        (["--scale", "nan"], "scale"),
        (["--seed", "-1"], "seed"),
        (["--end", "0"], "--end 0"),
        (["--controller", "pdi"], "pid"),
        (["--backend", "socket"], "traci"),
        (["--set", "horizon"], "KEY=VALUE"),
        (["--region", "none.geojson"], "no such file"),
        (["--sumo-home", "."], "no bin/sumo"),
        (["--out", "x" * 300], "--out"),
        (["--", "--no-such-option"], "SUMO has no option"),
        (["second.toml"], "one word too many"),
    ],
)
def test_bad_input_gets_one_line_and_no_folder(run, options, words):
    last_line = run(2, *options).splitlines()[-1]
    assert last_line.startswith("Error: ") and words in last_line
    assert not list(Path().iterdir())


def test_force_replaces_the_run_and_nothing_else(run):
    detector = '<additional><edgeData id="all" file="flows.xml"/></additional>'
    outputs = ("--fcd-output", "fcd.xml", "-a", write(Path("my.add.xml"), detector))
    run(0, "--", *outputs)
    assert Path("run/fcd.xml").exists() and Path("run/flows.xml").exists()
    mine = [write(Path("run") / name, "mine") for name in ("notes.txt", "plots/a.csv")]
    assert "--force" in run(2)
    run(0, "--force", "--seed", 2)
    assert read_summary(Path("run")).seed == 2
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert not [*Path("run").glob("f*.xml"), *Path("run").glob(".*")]


def test_force_keeps_the_earlier_run_if_the_new_one_is_refused(run):
    run(0, "--", "--fcd-output", "fcd.xml")
    before = snapshot(Path("run"))
    bad = write(Path("bad.add.xml"), '<additional><busStop id="b" lane="nowhere"/></additional>')
    assert "is kept" in run(2, "--force", "--", "--fcd-output", "fcd.xml", "-a", bad)
    run(2, "--force", "--set", "no_such_setting=1")
    assert "this input is part of the run" in run(2, "--force", scenario="run/run.sumocfg")
    assert snapshot(Path("run")) == before


def test_force_refuses_a_folder_that_is_no_run(run):
    mine = write(Path("run/summary.json"), "mine")
    assert "not a run's folder" in run(2, "--force")
    assert snapshot(Path("run")) == {mine: b"mine"}


def test_newer_formats_are_refused_by_name(run, tiny_scenario):
    newer = json.dumps({"format_version": 99})
    write(Path("law.toml"), 'format_version = 99\nlaw = "pid"')
    assert "law.toml: format_version 99 is newer" in run(2, "--controller", "law.toml")
    shutil.copy(tiny_scenario, "copy.toml")
    write(Path("copy.calibration.json"), newer)
    assert "copy.calibration.json: format_version 99 is newer" in run(2, scenario="copy.toml")
    write(Path("run/summary.json"), newer).with_name("sumo.log").touch()
    assert "summary.json: format_version 99 is newer" in run(2, "--force")


def test_a_network_without_signals_still_gets_its_mfd(monkeypatch):
    run_in_this_process(monkeypatch)
    scenario = town(Path(), routes=flows(end=600, number=80), net=net_text(""))
    output = call(0, "calibrate", scenario)
    assert "nothing can be metered" in output and "Capacity" in output
    assert "Saturation" not in output


@pytest.mark.slow
def test_a_pilot_study_for_gps_is_made_on_points_and_serves_no_other_run(tiny_scenario, performed):
    call(0, "calibrate", tiny_scenario, "--reports", "gps", "--save", "gps.json")
    metered = [job for job in performed if not job.candidate.is_plain]
    assert {job.settings.reports.kind for job in metered} == {"gps"}
    short = ("run", tiny_scenario, "--calibration", "gps.json", "--end", 60, *QUICK)
    assert "has not been tried" not in call(0, *short, "--reports", "gps")
    assert "has not been tried" in call(0, *short)


def test_the_socket_is_used_even_where_traci_stands_for_libsumo(tiny_scenario):
    options = ("--controller", "native", "--end", 60, "--backend", "traci", "--out", "run", *QUICK)
    finish(start("run", tiny_scenario, *options, LIBSUMO_AS_TRACI="1"), 0)
    assert read_summary(Path("run")).end_time_s == 60


def test_a_run_and_doctor_tell_of_two_releases_of_sumo(run, monkeypatch):
    write(
        Path("site/eclipse_sumo-1.99.0.dist-info/METADATA"), "Name: eclipse-sumo\nVersion: 1.99.0"
    )
    monkeypatch.syspath_prepend(Path("site").absolute())
    run(0)
    assert "SUMO's programs are 1.99.0" in read_summary(Path("run")).warnings[0]
    assert "pip install eclipse-sumo==" in call(1, "doctor")


def test_a_bug_gets_one_line_and_a_way_to_the_traceback(run, monkeypatch):
    monkeypatch.setattr("sumo_perimeter.workflows.run.ready", None)
    output = run(1)
    assert DEBUG_VARIABLE in output.splitlines()[-1] and "Traceback" not in output
    monkeypatch.setenv(DEBUG_VARIABLE, "1")
    assert "Traceback" in run(1)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a shell and Linux's loader")
class TestOwnSumo:
    @pytest.fixture(autouse=True)
    def all_but_sumo(self, elsewhere):
        Path("own/bin").mkdir(parents=True)
        Path("own/data").symlink_to(sumo_home() / "data")
        for program in ("netconvert", "duarouter"):
            Path("own/bin", program).symlink_to(binary(program))

    def test_it_is_the_one_that_runs(self, run):
        script = (
            f'#!/bin/sh\necho "my own SUMO"\nSUMO_HOME={sumo_home()} exec {binary("sumo")} "$@"'
        )
        write(Path("own/bin/sumo"), script).chmod(0o755)
        run(0, "--sumo-home", "own")
        assert "my own SUMO" in Path("run/sumo.log").read_text()

    def test_a_missing_library_is_named_by_run_and_doctor(self, run):
        shutil.copy(binary("sumo"), "own/bin")  # away from the libraries that came with it
        assert " is missing. Install the system package" in run(1, "--sumo-home", "own")
        assert "FAIL SUMO     The library lib" in call(1, "doctor", "--sumo-home", "own")


def test_doctor_passes_all_but_an_unwritable_cache(monkeypatch):
    monkeypatch.setenv("SUMO_PERIMETER_CACHE", str(write(Path("a-file"), "") / "cache"))
    lines = call(1, "doctor").splitlines()[1:5]
    assert [line.split()[0] for line in lines] == ["ok", "ok", "ok", "FAIL"]
    assert "set SUMO_PERIMETER_CACHE" in lines[3]
