import html
import json
import shutil

import pytest
from pytest import approx

from tests.report.folders import edit_json, figures, replay, reported, verdict


def head(page):
    return html.unescape(page.partition("<header>")[2].partition("</header>")[0])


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
    assert (
        "On 2 runs of the usual day, against the signals' own plans, mpc saved 20% of the total "
        "time (95% interval 16% to 24%), or 20.0 h a day: 80.0 h against 100 h."
    ) in head(page)
    assert "replay one day's trips" in head(page) and "best of 2 challengers" not in head(page)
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
        ("mpc", (110, 112.1), False, "mpc lost 11% of the total time"),
        ("mpc", (80, 110), False, "no clear difference between mpc and"),
        ("mpc", (1, 1), True, "the run with mpc stopped early on 2 of the 2 days"),
        ("native", (99, 101), True, "saved at least 20%"),
        ("native", (1, 1), True, "mpc cannot be set against the signals' own plans"),
    ],
)
def test_the_verdict_claims_no_more_than_was_shown(scored, variant, hours, locked, said):
    ending = {"status": "gridlock", "complete": False} if locked else {}
    set_totals(scored, f"sumo-{variant}-fused", hours, **ending)
    page, numbers = reported(scored)
    assert said in head(page)
    assert ("gridlocks" in figures(page)) == locked == (variant not in numbers["equity"])


def test_several_penetrations_give_a_curve(study):
    runs = json.loads((study / "study.json").read_text())["runs"]
    edit_json(study / "study.json", runs=[*runs, *(run | {"penetration": 0.5} for run in runs)])
    page, _ = reported(study)
    assert "penetration" in figures(page) and verdict(page).endswith("for 10% connected.")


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
    assert "stopped early on 2 of the 2 days" in head(reported(study)[0])


def test_a_best_plan_with_no_calibration_stands_beside_the_others_and_tests_no_model(study):
    """As `retimed` does: its gates have other cycles."""
    set_totals(study, "sumo-native-fused", [0.1, 0.1], warnings=["It rests on nominal values."])
    for folder in study.glob("runs/sumo-native-*"):
        edit_json(folder / "calibration.json", seeds=[], scales=[])
        gates = json.loads((folder / "network.json").read_text())["gates"]
        edit_json(folder / "network.json", gates=gates | {"cycle_s": [52] * len(gates["id"])})
    edit_json(study / "study.json", reference="mpc")
    page, numbers = reported(study)
    assert [run["label"] for run in replay(page)["runs"]] == ["mpc", "native"]
    assert {"native", "mpc"} <= {*numbers["equity"]} and "nominal values" not in page
    assert "native" not in numbers["mfd"] and "mpc" in numbers["predictions"]
