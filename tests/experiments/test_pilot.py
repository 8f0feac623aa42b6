"""Real pilot studies on the tiny grid."""

import json

import pytest

import sumo_perimeter as sp
from sumo_perimeter.experiments.comparison import Totals
from sumo_perimeter.experiments.selection import Record
from sumo_perimeter.files.shipped import shipped_folder
from sumo_perimeter.simulation.parts.piloted import Arrangement
from sumo_perimeter.workflows.pilot import insures, with_the_usual_first
from sumo_perimeter.workflows.seeds import SEARCH_SEEDS

# It shuts every stage that it can, so it must lose.
HARMFUL = """
import sumo_perimeter as sp

class Shut(sp.Controller):
    def decide(self, belief):
        return sp.Meter(self.model, belief).admit(0).green
"""
TWO_LEVELS = """
import sumo_perimeter as sp

class Rate(sp.Options):
    inflow_vph: float = 0

class Law(sp.Controller):
    Settings, trial_levels = Rate, {"shut": {"inflow_vph": 0}, "open": {"inflow_vph": 2000}}

    def decide(self, belief):
        return sp.Meter(self.model, belief).admit(self.settings.inflow_vph).green
"""


@pytest.mark.slow
def test_a_law_that_does_harm_leaves_the_signals_alone_and_says_so(
    tiny_scenario, tmp_path, performed
):
    (law := tmp_path / "shut.py").write_text(HARMFUL)
    tried = sp.run(tiny_scenario, law, settings={"trial.enabled": True}, out=tmp_path / "tried")
    native = sp.run(tiny_scenario, "native", out=tmp_path / "native", report=False)
    assert tried.summary.trial_level == "native"
    assert tried.summary.total_time_h == native.summary.total_time_h
    (warning,), trial = tried.summary.warnings, tried.calibration.trials[-1]
    assert "left as they are" in warning and f"{trial.native[0].total_time_h:,.1f}" in warning
    assert "left as they are" in (tried.folder / "report.html").read_text()

    # The pilot's figures are those of whole runs, and such a run says that its seed was seen.
    assert "(heavy, shift, redraw, incident and light days)" in warning
    day = {"seed": trial.seeds[0], "day": "heavy"}
    again = sp.run(tiny_scenario, "native", **day, out=tmp_path / "n", report=False)
    assert again.summary.total_time_h == pytest.approx(trial.native[0].total_time_h, abs=0.01)
    forced = sp.run(tiny_scenario, law, seed=100, out=tmp_path / "forced", report=False)
    assert forced.summary.total_time_h > 1.2 * native.summary.total_time_h
    assert "Seed 100" in forced.summary.warnings[0]

    # One that costs nothing on those days stays on for a worse day, if the region can jam.
    law.write_text(HARMFUL.replace("sp.Meter(", "self.model.layout.native_green  # "))
    options = {"settings": {"trial.enabled": True}, "end_s": 60, "report": False}
    data = json.loads(tiny_scenario.with_name("tiny.calibration.json").read_text())
    falling = json.loads((shipped_folder("networks") / "grid.calibration.json").read_text())["mfd"]
    for mfd, kept in ((data["mfd"], "native"), (falling, "own")):
        (stored := tmp_path / "stored.json").write_text(json.dumps(data | {"mfd": mfd}))
        idle = sp.run(tiny_scenario, law, out=tmp_path / f"i-{kept}", calibration=stored, **options)
        assert idle.summary.trial_level == kept


def test_a_pilot_study_ranks_a_laws_levels(tiny_scenario, tmp_path, performed):
    (law := tmp_path / "two.py").write_text(TWO_LEVELS)
    options = {"settings": {"trial.enabled": True}, "end_s": 60, "report": False}
    levels = sp.run(tiny_scenario, law, out=tmp_path / "r", **options).calibration.trials[-1].levels
    assert [*levels] == ["open", "shut"]
    assert levels["open"][0].total_time_h < levels["shut"][0].total_time_h


def test_the_default_uses_the_stored_pilot_study_and_its_caution(tiny_scenario, tmp_path):
    data = json.loads(tiny_scenario.with_name("tiny.calibration.json").read_text())
    stored = data["trials"][0]
    worse = [run | {"total_time_h": 1.12 * run["total_time_h"]} for run in stored["native"]]
    stored |= {"kept": "early", "levels": {"early": worse}}
    (tmp_path / "tiny.calibration.json").write_text(json.dumps(data))
    (scenario := tmp_path / "tiny.toml").write_text(tiny_scenario.read_text())
    result = sp.run(scenario, scale=1.04, end_s=300, out=tmp_path / "run", report=False)
    assert result.summary.trial_level == "early"
    assert "In its pilot study, mpc lost 12% on" in result.summary.pilot_harms[0]
    assert result.summary.settings["control"]["caution"] == 2
    changed = sp.run(scenario, settings={"horizon": 6}, end_s=60, out=tmp_path / "h", report=False)
    assert changed.summary.settings["control"] == result.summary.settings["control"] | {
        "horizon": 6
    }
    assert len(result.predictions) and "%" not in result.summary.notes[-1]  # no saving is claimed

    trial = result.calibration.trials[0]
    assert not trial.covers(trial.key, 1.2, 0.1) and not trial.covers(trial.key, 1, 0.02)


def test_a_caution_of_ones_own_is_run_as_given_and_called_untried(tiny_scenario, tmp_path):
    result = sp.run(tiny_scenario, settings={"caution": 1}, end_s=60, out=tmp_path, report=False)
    assert result.summary.trial_level is None
    assert "not been tried" in result.summary.warnings[0]


def test_a_given_calibration_with_no_pilot_study_takes_the_default(tiny_scenario, tmp_path):
    data = json.loads(tiny_scenario.with_name("tiny.calibration.json").read_text())
    (stored := tmp_path / "stored.json").write_text(json.dumps(data | {"trials": []}))
    result = sp.run(tiny_scenario, calibration=stored, end_s=60, out=tmp_path / "r", report=False)
    assert result.summary.settings["control"]["caution"] == 1
    assert "not been tried" in result.summary.warnings[0] and not result.calibration.trials


def test_gps_points_do_not_undo_the_verdict_of_a_given_calibration(
    tiny_scenario, tmp_path, performed
):
    data = json.loads(tiny_scenario.with_name("tiny.calibration.json").read_text())
    data["trials"][0]["kept"] = None
    (stored := tmp_path / "stored.json").write_text(json.dumps(data))
    options = {"reports": "gps", "end_s": 60, "report": False}
    result = sp.run(tiny_scenario, calibration=stored, out=tmp_path / "r", **options)
    assert result.summary.trial_level == "native"


def test_a_class_cannot_be_tried(tiny_scenario, tmp_path):
    class Own(sp.Controller):
        def decide(self, belief):
            return self.model.layout.native_green

    with pytest.raises(sp.InputError, match=r"Own.*\.py file"):
        sp.run(tiny_scenario, Own, settings={"trial.enabled": True}, out=tmp_path / "run")


@pytest.mark.slow
def test_a_plan_is_not_judged_on_the_days_that_chose_it(tiny_scenario, tmp_path, performed):
    (tmp_path / "plans.add.xml").write_text("<additional/>")
    (scenario := tmp_path / "tiny.toml").write_text(
        'plan = "plans.add.xml"\n' + tiny_scenario.read_text().replace("end_s = 900", "end_s = 420")
    )
    (law := tmp_path / "shut.py").write_text(HARMFUL)
    options = {"calibration": tiny_scenario.with_name("tiny.calibration.json"), "report": False}
    run = sp.run(scenario, law, settings={"trial.enabled": True}, out=tmp_path / "run", **options)
    assert min(run.calibration.trials[-1].seeds) > max(SEARCH_SEEDS)


@pytest.mark.parametrize(
    ("totals_h", "is_kept"),
    [
        ([1000, 400, 300, 800, 200], True),
        ([1600, 390, 300, 750, 200], True),  # one bad day can be chance
        ([1400, 400, 300, 1200, 200], False),  # two are a pattern
        ([600, 1200, 300, 750, 200], True),  # and so can one ordinary day
        ([990, 420, 315, 800, 200], False),  # it costs 5% on most of those
        ([990, 420, 315, 500, 200], True),  # but a bad day pays for that
    ],
)
def test_a_level_that_saves_nothing_stays_on_unless_its_harm_is_shown(totals_h, is_kept):
    baseline = [*map(Totals, [1000, 400, 300, 800, 200])]
    assert insures([*map(Totals, totals_h)], baseline) == is_kept


def test_a_level_that_strands_trips_on_most_ordinary_days_is_not_kept():
    baseline = [Totals(400, trips_finished=1000)] * 5
    stranding = [Totals(300, trips_finished=900, trips_unfinished=100)]
    assert insures([baseline[0], *stranding, *baseline[2:]], baseline)
    assert not insures(stranding * 3 + baseline[3:], baseline)


def test_a_run_that_was_given_up_counts_against_its_own_side():
    whole = [*map(Totals, [400, 1000, 300, 300, 200])]
    given_up = [whole[0], Totals(500), whole[2], Totals(600, complete=False), whole[4]]
    assert insures(whole, given_up) and not insures(given_up, whole)


@pytest.mark.parametrize(
    ("totals_h", "locks", "first"),
    [
        ([1100, 440, 330, 550, 220], False, "normal"),  # 2% less in all, from one day's luck
        ([920, 340, 250, 730, 160], False, "late"),  # 11% less, and on every day
        ([920, 340, 250, 730, 160], True, "normal"),  # too little for the risk of a gridlock
        ([800, 320, 240, 640, 160], True, "late"),
    ],
)
def test_another_caution_must_be_clearly_better_than_the_usual_one(totals_h, locks, first):
    usual = Record(Arrangement("normal"), [*map(Totals, [1000, 400, 300, 800, 200])])
    leader = Record(Arrangement("late"), [*map(Totals, totals_h)])
    assert with_the_usual_first([leader, usual], usual.candidate, locks)[0].candidate.level == first
