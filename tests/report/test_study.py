import json
import shutil

import pytest
from pytest import approx

from tests.report.folders import edit_json, figures, replay, reported, verdict


def set_totals(study, variant, hours, **changes):
    for seed, total in enumerate(hours, 1):
        edit_json(study / f"runs/{variant}-{seed}/summary.json", total_time_h=total, **changes)


@pytest.fixture
def scored(study):
    set_totals(study, "sumo-native-fused", (99, 101))
    set_totals(study, "sumo-mpc-fused", (79.5, 80.5))
    set_totals(study, "sumo-mpc-oracle", (63.5, 64.5))
    return study


def test_the_verdict_passes_over_the_oracle(scored):
    page, numbers = reported(scored)
    # The logs of the ratios are -0.2194 and -0.2269, and Student's t is 12.706.
    assert verdict(page) == (
        "With 10% connected, mpc does best: against native it takes 20.0% less total time "
        "(95% interval -23.7% to -16.1%, 2 seeds)."
    )
    assert numbers["estimation"]["mpc"]["against_oracle"][0]["change_percent"] == approx(25)
    assert all(numbers.values()) and len(numbers) == 6
    assert {"comparison", "ranking", "estimation-cost"} <= figures(page)
    assert [run["label"] for run in replay(page)["runs"]] == ["native", "mpc"]


def test_the_plants_are_compared_pair_by_pair(scored):
    for variant, total in (("native-fused", 50), ("mpc-fused", 60), ("mpc-oracle", 40)):
        set_totals(scored, f"macro-{variant}", (total, total))
    ranking = reported(scored)[1]["ranking"]["all"]
    assert (ranking["pairs_agreeing"], ranking["pairs"]) == (2, 3)


@pytest.mark.parametrize(
    ("variant", "hours", "locked", "said"),
    [
        ("mpc", (110, 112.1), False, "mpc, loses to native"),
        ("mpc", (80, 110), False, "mpc, is not shown to beat native"),
        ("mpc", (1, 1), True, "native does best: mpc was cut short in 2 of 2 runs"),
        ("native", (99, 101), True, "at least 20.0% less"),
        ("native", (1, 1), True, "Gridlocks: 0 of 2 runs, against 2 of 2 for native."),
    ],
)
def test_the_verdict_claims_no_more_than_was_shown(scored, variant, hours, locked, said):
    ending = {"status": "gridlock", "complete": False} if locked else {}
    set_totals(scored, f"sumo-{variant}-fused", hours, **ending)
    page, numbers = reported(scored)
    assert said in verdict(page)
    assert ("gridlocks" in figures(page)) == locked == (variant not in numbers["equity"])


def test_several_penetrations_give_a_curve(study):
    runs = json.loads((study / "study.json").read_text())["runs"]
    edit_json(study / "study.json", runs=[*runs, *(run | {"penetration": 0.5} for run in runs)])
    page, _ = reported(study)
    assert "penetration" in figures(page) and verdict(page).startswith("With 10% connected")


@pytest.mark.parametrize("kept", [[], ["sumo-native-fused-1"], ["sumo-mpc-oracle-2"]])
def test_an_unfinished_study_says_so(study, kept):
    for folder in (study / "runs").iterdir():
        if folder.name not in kept:
            shutil.rmtree(folder)
    assert f"unfinished: {len(kept)} of 6 runs" in reported(study)[0]


def test_a_study_whose_runs_all_failed_is_reported(study):
    for path in list(study.glob("runs/*/*")):
        if path.name == "summary.json":
            edit_json(path, status="failed", complete=False)
        else:
            path.unlink()
    assert "no controller finished every run" in verdict(reported(study)[0])
