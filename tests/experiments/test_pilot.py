"""Real pilot studies on the tiny grid."""

import json

import pytest

import sumo_perimeter as sp
from sumo_perimeter.experiments.comparison import Totals
from sumo_perimeter.files.shipped import shipped_folder
from sumo_perimeter.model.calibration import read_calibration
from sumo_perimeter.workflows.bench.control import TOWNS
from sumo_perimeter.workflows.pilot import is_worth_keeping, typical_ratio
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

class Share(sp.Options):
    shown: float = 0

class Law(sp.Controller):
    Settings, trial_levels = Share, {"shut": {"shown": 0}, "open": {"shown": 1}}

    def decide(self, belief):
        layout = self.model.layout
        return sp.Plan(layout.native_green, layout.holdable * self.settings.shown)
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
    assert "(heavy and redraw days)" in warning  # this region cannot jam
    day = {"seed": trial.seeds[0], "day": "heavy", "until_clear": True}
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
    stored |= {"kept": "late", "levels": {"late": worse}}
    (tmp_path / "tiny.calibration.json").write_text(json.dumps(data))
    (scenario := tmp_path / "tiny.toml").write_text(tiny_scenario.read_text())
    result = sp.run(scenario, scale=1.04, end_s=300, out=tmp_path / "run", report=False)
    assert result.summary.trial_level == "late"
    assert "In its pilot study, mpc lost 12% on" in result.summary.pilot_harms[0]
    assert result.summary.settings["control"]["caution"] == 0.3
    changed = sp.run(scenario, settings={"horizon": 6}, end_s=60, out=tmp_path / "h", report=False)
    assert changed.summary.settings["control"] == result.summary.settings["control"] | {
        "horizon": 6
    }
    assert len(result.predictions) and "%" not in result.summary.notes[-1]  # no saving is claimed

    trial = result.calibration.trials[0]
    assert not trial.covers(1.2, 0.1) and not trial.covers(1, 0.02)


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


def test_a_short_run_waits_for_no_whole_day_of_piloting(tiny_scenario, tmp_path, performed):
    whole = sp.run(tiny_scenario, end_s=60, out=tmp_path / "stored", report=False)
    assert not performed  # the stored study of the whole day serves
    run = sp.run(tiny_scenario, scale=0.3, end_s=60, out=tmp_path / "new", report=False)
    stored, new = whole.calibration.trials[0], run.calibration.trials[-1]
    assert new.key != stored.key and {job.settings.end_s for job in performed} == {60}
    # Nothing jams, so no other caution could do otherwise.
    assert [*new.levels] == ["normal"] and len(performed) == 4
    assert all(each.trips_unfinished == 0 for each in (*new.native, *new.levels["normal"]))


def test_the_shipped_pilot_studies_are_of_todays_controller(tiny_scenario):
    """Else a first run would make it again. Renew it with `calibrate --save`."""
    (today,) = read_calibration(tiny_scenario.with_name("tiny.calibration.json")).trials
    for name in ("grid", *TOWNS, *(f"{town}.retimed" for town in TOWNS)):
        shipped = read_calibration(shipped_folder("networks") / f"{name}.calibration.json")
        assert [each.key for each in shipped.trials] == [today.key], name


LOCKED = Totals(90, complete=False)


def days(*totals_h):
    return [each if each is LOCKED else Totals(each) for each in totals_h]


def test_each_day_weighs_the_same_and_a_gridlock_counts_double():
    assert typical_ratio(days(900, 100), days(1000, 90)) == pytest.approx(1)
    assert typical_ratio(days(LOCKED, 100), days(1000, 100)) == pytest.approx(2**0.5)
    assert typical_ratio(days(LOCKED, 100, 10), days(LOCKED, LOCKED, 40)) == pytest.approx(
        0.25 ** (1 / 3)
    )


@pytest.mark.parametrize(
    ("ours", "theirs", "can_jam", "is_kept"),
    [
        (days(1000, 300), days(1000, 300), True, True),  # for a worse day
        (days(1000, 300), days(1000, 300), False, False),
        (days(990, 285), days(1000, 300), False, True),
        (days(990, 321), days(1000, 300), True, False),  # 3% of harm
        (days(1000, 700), days(LOCKED, 300), True, True),  # whatever it costs on the other days
        (days(LOCKED, 200), days(1000, 300), True, False),
    ],
)
def test_a_controller_is_kept_if_it_saves_or_insures(ours, theirs, can_jam, is_kept):
    assert is_worth_keeping(ours, theirs, can_jam) == is_kept


def test_a_controller_that_strands_trips_is_not_kept():
    stranding = [Totals(300, trips_finished=900, trips_unfinished=100)]
    assert not is_worth_keeping(stranding, [Totals(400, trips_finished=1000)], can_jam=True)
