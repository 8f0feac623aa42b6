"""What earlier releases wrote still opens, whole."""

import json
import shutil
from pathlib import Path

import pytest

import sumo_perimeter as sp
from tests.conftest import TINY_GRID

RELEASED = Path(__file__).with_name("released")


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_calibration_keeps_its_figures_and_gains_the_streets(tmp_path, version, capsys):
    stored = json.loads((RELEASED / "tiny.calibration-2.json").read_text())
    if version == 1:
        stored = {key: stored[key] for key in stored if key != "inner"} | {"format_version": 1}
    (beside := tmp_path / "tiny.calibration.json").write_text(text := json.dumps(stored))
    (tmp_path / "tiny.toml").write_text(TINY_GRID)
    options = {"settings": {"trial.enabled": False}, "report": False, "verbose": True}
    result = sp.run(tmp_path / "tiny.toml", end_s=120, out=tmp_path / "run", **options)
    used = result.calibration.model_dump(mode="json")
    assert all(used[key] == stored[key] for key in stored if key != "format_version")
    assert used["streets"] and beside.read_text() == text
    assert "lacks the streams" in capsys.readouterr().out


def test_an_earlier_controller_file_runs_and_names_the_keys_that_no_longer_act(
    tiny_scenario, tmp_path
):
    file = RELEASED / "mpc-d87b1da.toml"
    summary = sp.run(tiny_scenario, file, end_s=120, out=tmp_path, report=False).summary
    assert summary.status == "finished" and summary.settings["control"]["set_point"] == 0.83
    assert "lane_toll" in summary.warnings[0] and "horizon" not in summary.warnings[0]


def test_an_earlier_run_opens_and_gives_its_report(tmp_path):
    from sumo_perimeter.report.page import write_report

    shutil.unpack_archive(RELEASED / "run-d87b1da.tar.gz", tmp_path)
    result = sp.load(tmp_path / "run")
    assert result.summary.format_version == 1 and result.summary.warnings == ()
    assert len(result.cycles) == 4 and result.calibration.inner is not None
    write_report(tmp_path / "run")
    assert (tmp_path / "run" / "report.html").stat().st_size > 10_000


def test_a_law_still_finds_the_inner_streams(tiny_scenario, tmp_path):
    seen = []

    class Reader(sp.Controller):
        def decide(self, belief):
            inner = self.model.inner
            seen.append((belief.inner_queue.mean.shape, inner.storage_veh.shape, inner.use.shape))
            assert belief.relative_stay.shape == belief.queue.mean.shape
            return self.model.layout.native_green

    result = sp.run(tiny_scenario, Reader, end_s=60, out=tmp_path, report=False)
    inner = len(result.calibration.streets.ids) - len(result.calibration.streams.ids)
    count = seen[0][0][0]
    assert 32 <= count <= inner and seen[0][1:] == ((count,), (64 + 2, count))
