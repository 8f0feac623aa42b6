import contextlib
import json
import shlex

import pytest

import sumo_perimeter as sp
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.cli.assess import assess
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.assess.budget import LEAST_BUDGET, Allotment
from sumo_perimeter.workflows.assess.record import (
    NATIVE,
    Assessment,
    Change,
    Option,
    Region,
    Run,
    read_assessment,
)
from sumo_perimeter.workflows.assess.verdict import verdict
from tests.quick_runs import run_in_this_process
from tests.tiny import write_xml


@pytest.mark.slow
def test_an_assessment_resumes_and_its_recommendation_repeats(
    tiny_scenario, tmp_path, monkeypatch, capsys
):
    performed, out = run_in_this_process(monkeypatch), tmp_path / "Ann's $out"
    lane = set_up(run_settings(scenario=str(tiny_scenario)), Waiting()).model.layout.lane_ids[0]
    loop = f'<inductionLoop id="a" lane="{lane}" pos="-9"/>'
    write_xml(tmp_path / "field" / "my loops.xml", "additional", loop)
    monkeypatch.chdir(tmp_path / "field")
    command = {"budget": LEAST_BUDGET, "scale": 1.5, "jobs": 1, "detectors": "my loops.xml"}
    assess(str(tiny_scenario), out, **command)
    suggested = shlex.split(capsys.readouterr().out.splitlines()[-1])[-1]
    found, count = read_assessment(out), len(performed)
    assert count == len(found.runs) <= LEAST_BUDGET
    assert found.recommended == found.confirmed[0].option == found.screened[0].option
    assert f"{-found.confirmed[0].percent:.0f}% less" in found.verdict
    assert found.verdict.split(":")[0] in (out / "report.html").read_text()

    choosing, fresh = (
        {r.seed for r in found.runs if (r.stage == "confirm") == is_fresh}
        for is_fresh in (False, True)
    )
    assert fresh and choosing.isdisjoint(fresh)
    confirmed = next(r for r in found.runs if (r.stage, r.option) == ("confirm", found.recommended))
    with contextlib.chdir(tmp_path):
        again = sp.run(suggested, seed=confirmed.seed, out=tmp_path / "run", report=False)
    assert again.summary.total_time_h == confirmed.total_time_h
    assert "loop detectors of my loops.xml" in again.summary.sensors

    before = json.loads((out / "assessment.json").read_text())
    assess(str(tiny_scenario), out, **command)
    assert len(performed) == count and json.loads((out / "assessment.json").read_text()) == before
    with pytest.raises(sp.InputError, match=r"1\.5 times the demand"):
        assess(str(tiny_scenario), out, scale=2)


def test_no_budget_is_passed():
    assert all(Allotment.of(budget).runs <= budget for budget in range(LEAST_BUDGET, 200))
    assert Allotment.of(100).runs > 90


@pytest.mark.parametrize(
    ("breakdown", "share", "reason"),
    [
        (None, 0.9, "does not break down"),
        (1, 0.2, "only 20% of the delay"),
        (1, 0.9, "queues at the gates"),
    ],
)
def test_a_verdict_against_gating_gives_its_reason(breakdown, share, reason):
    counts = dict.fromkeys(
        ("seed", "total_time_h", "trips", "trips_unfinished", "trips_discarded", "teleports"), 1
    )
    found = Assessment(
        scenario="town",
        scale=1,
        penetration=0.1,
        recommended=NATIVE,
        breakdown_scale=breakdown,
        regions=[Region(name="r", file="", delay_share=share)],
        options=[Option(name="gating", controller="mpc", region="r")],
        screened=[Change(option="gating", scale=1, seeds=1, percent=4, half_width=None)],
        runs=[Run(option=NATIVE, stage="survey", scale=1.25, folder="", **counts)],
    )
    said = verdict(found)
    assert said.startswith("Gating does not help here") and reason in said and "4% more" in said
