import re
import shutil

import pytest
from typer.testing import CliRunner

import sumo_perimeter as sp
from sumo_perimeter.cli.main import app
from tests.command import ROOT
from tests.town import flows, town


@pytest.mark.slow
def test_the_tutorials_commands_lead_to_their_reports(tmp_path, monkeypatch, performed):
    """One tiny town stands for the built-in one and the user's, with the smallest search."""
    shutil.copy(town(tmp_path, '<end value="450"/>', flows(0, 300, 40)), tmp_path / "city.sumocfg")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    for line in re.findall(r"```sh\nsumo-perimeter (.*)\n```", page):
        # The built-in town ships with its pilot studies.
        line = line.replace("one-way", "city.sumocfg --set trial.enabled=false")
        line += " --set retime.budget=10" * ("retimed" in line)
        done = CliRunner().invoke(app, line.split())
        assert done.exit_code == 0, done.output
    for path in re.findall(r"`([\w/]+\.html|city\.\w+\.\w+)`", page):
        assert (tmp_path / path).is_file()
    assert "the signals&#39; own plans" in (tmp_path / "first" / "report.html").read_text()
    assert sp.load("retimed").summary.rivals.keys() == {"retimed"}
    assert sp.load("comparison").runs.day.nunique() == 6
