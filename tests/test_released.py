"""What earlier releases wrote still opens, whole."""

import json
import re
import shutil
from pathlib import Path

import pytest

import sumo_perimeter as sp
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.report.page import write_report
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.workflows.assess.record import read_assessment
from sumo_perimeter.workflows.paper.experiments import QUICK
from sumo_perimeter.workflows.paper.folder import PaperFolder, read_outcome
from sumo_perimeter.workflows.retime.record import read_retiming
from tests.quick_runs import uncalibrated

TESTS = Path(__file__).parent


RELEASES = ["4c66461", "d87b1da", "57f00c2", "e295fe0"]
before_streets = pytest.mark.parametrize("stored", RELEASES[:2], indirect=True)
since_streets = pytest.mark.parametrize("stored", RELEASES[2:], indirect=True)


@pytest.fixture(params=RELEASES)
def stored(request, tmp_path):
    """All in it was written by that commit, or shipped with it."""
    shutil.unpack_archive(TESTS / "released" / f"{request.param}.tar.xz", tmp_path)
    return tmp_path


@since_streets
def test_a_calibration_is_used_as_it_is_and_keeps_its_pilot_study(stored, performed):
    """That study was of other levels, so it decides nothing."""
    before = json.loads((beside := stored / "tiny.calibration.json").read_text())
    options = {"calibration": beside, "end_s": 60, "report": False}
    result = sp.run(stored / "tiny.toml", out=stored / "new", **options)
    used = result.calibration.model_dump(mode="json")
    before["trials"] = [{"day": "same"} | each for each in before["trials"]]
    assert used["blocking"]["ids"]
    assert all(used[key] == before[key] for key in before if key != "format_version")
    assert "not been tried" in result.summary.warnings[0] and not performed


@since_streets
def test_an_assessment_opens_and_its_recommendation_runs(stored):
    found = read_assessment(folder := stored / "assessment")
    page = write_report(folder).read_text(encoding="utf-8")
    assert found.verdict.split(":")[0] in page
    assert f"<td>{found.screened[0].percent:+.0f}" in page  # in its table of the options
    was = next(k for k in found.runs if (k.stage, k.option) == ("confirm", found.recommended))
    now = sp.run(folder / "recommended.toml", seed=was.seed, out=stored / "new", report=False)
    assert now.summary.total_time_h == was.total_time_h
    assert choose_controller(str(stored / "tuning" / "pid-tuned.toml")).source.law == "pid"


@before_streets
def test_a_calibration_keeps_its_figures_and_a_controller_file_its_settings(stored, capsys):
    text = (beside := stored / "tiny.calibration.json").read_text()
    law, options = stored / "controllers" / "mpc.toml", {"report": False, "verbose": True}
    result = sp.run(
        stored / "tiny.toml", law, settings={"caution": 1}, end_s=120, out=stored / "new", **options
    )
    used, before = result.calibration.model_dump(mode="json"), json.loads(text)
    assert all(used[key] == before[key] for key in before if key != "format_version")
    assert used["streets"] and beside.read_text() == text
    assert "lacks measurements of the streets" in capsys.readouterr().out

    summary = result.summary
    assert summary.status == "finished" and summary.settings["control"]["horizon"] == 20
    assert "exit_weight" in summary.warnings[0] and "horizon" not in summary.warnings[0]


def test_every_controller_file_loads(stored):
    names = {choose_controller(str(path)).name for path in stored.glob("controllers/*.*")}
    assert names >= {"smpc", "smpc-paper", "pid", "fading-green", "fading_green"}


def test_a_scenario_keeps_its_region(stored):
    listed = set(re.findall(r"edge:(\S+)", (stored / "town.region.txt").read_text()))
    assert prepare(load_scenario(stored / "town.toml"), 1).region_edges == listed != set()


def test_a_run_opens_and_gives_its_report(stored):
    result = sp.load(stored / "run")
    written = json.loads((stored / "run" / "summary.json").read_text())
    assert result.summary.model_dump(mode="json", exclude_unset=True) == written
    assert len(result.cycles) == 4 and len(result.greens) and len(result.predictions)
    assert result.trips.time_s.sum() / 3600 == pytest.approx(result.summary.total_time_h)
    assert write_report(stored / "run").stat().st_size > 10_000


def test_a_retiming_opens_and_its_plan_runs(tmp_path):
    shutil.unpack_archive(TESTS / "released" / "e295fe0-retiming.tar.xz", tmp_path)
    found = read_retiming(folder := tmp_path / "retiming")
    written = json.loads((folder / "retiming.json").read_text())
    assert found.model_dump(mode="json", exclude_unset=True) == written and found.has_new_plan
    assert "What changes?" in write_report(folder).read_text(encoding="utf-8")
    was = found.best[-1]
    now = uncalibrated(folder / "retimed.toml", tmp_path / "new", seed=was.seed)
    assert now.summary.total_time_h == was.total_time_h


def test_a_study_opens_and_gives_its_report(stored):
    study = sp.load(stored / "study")
    assert set(study.comparison.controller) == {"native", "pid"}
    assert len(study.run("pid").cycles) == 3
    assert write_report(stored / "study", figures=False).stat().st_size > 10_000


def test_a_folder_of_the_papers_runs_is_taken_up(stored):
    (before,) = (stored / "paper" / "runs").iterdir()
    (stored / "paper" / "results.md").write_text("then")
    PaperFolder(stored / "paper", QUICK, Engine())
    assert read_outcome(before).total_time_h > 1000
    assert {path.read_text() for path in stored.glob("paper/**/results.md")} == {"then"}


def test_a_law_still_finds_the_inner_lane_groups(tiny_scenario, tmp_path):
    seen = []

    class Reader(sp.Controller):
        def decide(self, belief):
            inner = self.model.inner
            seen.append((belief.inner_queue.mean.shape, inner.storage_veh.shape, inner.use.shape))
            return self.model.layout.native_green

    result = sp.run(tiny_scenario, Reader, end_s=60, out=tmp_path, report=False)
    inner = len(result.calibration.streets.ids) - len(result.calibration.streams.ids)
    count = seen[0][0][0]
    assert 32 <= count <= inner and seen[0][1:] == ((count,), (64 + 2, count))
