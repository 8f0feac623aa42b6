import json

import pytest

import sumo_perimeter as sp
from sumo_perimeter.cli.assess import assess
from sumo_perimeter.workflows.assess.budget import DEFAULT_BUDGET, LEAST_BUDGET, Allotment
from sumo_perimeter.workflows.assess.record import (
    NATIVE,
    Assessment,
    Change,
    Option,
    Region,
    Run,
    read_assessment,
)
from sumo_perimeter.workflows.assess.screen import FIRST_SEED, Screen
from sumo_perimeter.workflows.assess.verdict import verdict
from sumo_perimeter.workflows.assess.workbench import Workbench
from tests.quick_runs import run_in_this_process


def test_an_assessment_resumes_and_its_recommendation_repeats(tiny_scenario, tmp_path, monkeypatch):
    performed, out = run_in_this_process(monkeypatch), tmp_path / "out"
    command = {"budget": LEAST_BUDGET, "scale": 1.5, "jobs": 1}
    assess(str(tiny_scenario), out, **command)
    found, count = read_assessment(out), len(performed)
    assert count == len(found.runs) <= LEAST_BUDGET
    assert found.recommended == min(found.screened, key=lambda each: each.percent).option
    assert found.verdict.split(":")[0] in (out / "report.html").read_text()

    choosing, fresh = (
        {r.seed for r in found.runs if (r.stage == "confirm") == is_fresh}
        for is_fresh in (False, True)
    )
    assert fresh and choosing.isdisjoint(fresh)
    confirmed = next(r for r in found.runs if (r.stage, r.option) == ("confirm", found.recommended))
    again = sp.run(
        out / "recommended.toml", seed=confirmed.seed, out=tmp_path / "run", report=False
    )
    assert again.summary.total_time_h == confirmed.total_time_h

    before = json.loads((out / "assessment.json").read_text())
    assess(str(tiny_scenario), out, **command)
    assert len(performed) == count and json.loads((out / "assessment.json").read_text()) == before
    with pytest.raises(sp.InputError, match=r"1\.5 times the demand"):
        assess(str(tiny_scenario), out, scale=2)


def screened(totals, teleports=0):
    """The seeds on which each option ran, given its totals from the first seed on."""
    bench = Workbench(None, None, None, {}, {})
    bench.other_timings = lambda option: []

    def run(stage, options, scales, seeds):
        done = {(each.option, each.seed) for each in bench.runs}
        for name in (each.name for each in options if (each.name, seeds[0]) not in done):
            hours = totals.get(name, [900] * 3)[seeds[0] - FIRST_SEED]
            counts = {"trips": 1, "trips_unfinished": 0, "trips_discarded": 0}
            where = {"option": name, "stage": stage, "scale": 1, "seed": seeds[0], "folder": ""}
            bench.runs.append(Run(total_time_h=hours, teleports=teleports, **where, **counts))

    bench.run = run
    screen = Screen(bench, 1, Allotment.of(DEFAULT_BUDGET))
    screen.run([Region(name="r", file="", delay_share=1)], {"signals.driven": "all"}, True)
    return {each.option: each.seeds for each in screen.ranked()}


@pytest.mark.parametrize(
    ("teleports", "best", "seeds"), [(0, "mpc at all signals", 1), (100, "SUMO's actuation", 3)]
)
def test_where_runs_lock_one_lucky_seed_does_not_choose(teleports, best, seeds):
    totals = {
        NATIVE: [400] * 3,
        "SUMO's actuation": [260, 180, 200],
        "mpc at all signals": [170, 190, 600],
    }
    ran = screened(totals, teleports)
    assert next(iter(ran.items())) == (best, seeds) and ran["light gating of r"] == 1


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
