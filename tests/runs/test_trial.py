"""The trial's verdict on totals given by hand, and a real trial on the tiny grid."""

import json
from collections import defaultdict

import pytest

import sumo_perimeter as sp
from sumo_perimeter.model.pilot import ACTUATION_ALONE, Outcome
from sumo_perimeter.workflows.race import pays, race, winner

LEVELS = ["splits", "light", "medium", "firm"]

# It shuts every stage that it can, so it must lose.
HARMFUL = """
import sumo_perimeter as sp

class Shut(sp.Controller):
    def decide(self, belief):
        return sp.Meter(self.model, belief).admit(0).green
"""


def verdict(jams=False, rivals=("native",), timings=(), **totals):
    """The level that is kept, and the hours that were simulated to find it."""
    spent, totals = [], defaultdict(lambda: (9000, 9000), totals)

    def run(heats):
        hours = [
            (totals[heat.entrant][heat.seed % len(totals[heat.entrant])], heat.limit_h)
            for heat in heats
        ]
        spent.extend(map(min, hours))
        return [
            Outcome(
                total_time_h=max(min(h), 0), complete=h[0] <= h[1], trips_unfinished=0, teleports=0
            )
            for h in hours
        ]

    return winner(LEVELS, jams, race(LEVELS, jams, run, rivals, timings)), sum(spent)


@pytest.mark.parametrize(
    ("native", "light", "medium", "firm", "jams", "kept"),
    [
        ((100, 100), (95, 96), (97, 97), (120, 120), False, "light"),
        ((100, 100), (95, 96), (90, 91), (120, 120), False, "medium"),
        ((100, 100), (95, 96), (94, 95), (120, 120), False, "light"),  # not worth being firmer
        ((100, 100), (99, 99), (110, 110), (120, 120), False, None),  # too little
        ((100, 100), (85, 103), (110, 110), (120, 120), False, None),  # not on both seeds
        ((100, 130), (96, 125), (110, 140), (120, 150), False, None),  # less than the seeds differ
        ((1000, 300), (1100, 900), (400, 380), (500, 500), True, "medium"),  # a loss, but by far
        ((1000, 1000), (390, 390), (400, 400), (500, 500), True, "medium"),  # not worth the risk
        ((1000, 1000), (300, 300), (400, 400), (500, 500), True, "light"),
        ((1000, 1000), (1200, 1200), (400, 1300), (500, 500), True, "firm"),
        ((1000, 1000), (1200, 1200), (1300, 1300), (1100, 1100), True, None),
    ],
)
def test_a_level_is_kept_only_if_it_clearly_pays(native, light, medium, firm, jams, kept):
    assert verdict(jams, native=native, light=light, medium=medium, firm=firm)[0] == kept


def test_the_race_goes_on_for_as_long_as_the_levels_get_better():
    totals = {
        "splits": (700, 700),
        "light": (900, 900),
        "medium": (1100, 1100),
        "firm": (1300, 1300),
    }
    assert verdict(True, native=(1000, 1000), **totals)[0] == "splits"


@pytest.mark.parametrize(
    ("short", "long", "kept"),
    [
        (700, 300, "light with long cycles"),
        (250, 300, "light with short cycles"),
        (395, 420, "light"),
    ],
)
def test_another_cycle_is_tried_at_the_best_level_and_must_clearly_gain(short, long, kept):
    totals = {"native": 1000, "light": 400, "medium": 600, "firm": 800}
    totals |= {"light with short cycles": short, "light with long cycles": long}
    pairs = {name: (h, h) for name, h in totals.items()}
    assert verdict(True, timings=("short cycles", "long cycles"), **pairs)[0] == kept


def test_a_level_that_locks_is_tried_again_under_shorter_cycles():
    totals = {"native": 1000, "medium": 450, "medium with short cycles": 455}
    totals |= {"light with short cycles": 240, "splits with short cycles": 235}
    pairs = {name: (h, h) for name, h in totals.items()}
    kept, _ = verdict(True, timings=("short cycles", "long cycles"), **pairs)
    assert kept == "light with short cycles"


@pytest.mark.parametrize(
    ("light", "short", "kept"),
    [
        ((190, 190, 200, 400), (210, 210), "light"),
        ((190, 190, 200, 1000), (210, 210), "light with short cycles"),
        ((190, 190, 1000, 200), (210, 210, 1000, 210), "medium"),
    ],
)
def test_a_light_level_that_locks_on_a_later_seed_is_struck_out(light, short, kept):
    totals = {"native": (1000, 1000), "medium": (280, 280), "light": light}
    totals["light with short cycles"] = short
    assert verdict(True, timings=("short cycles", "long cycles"), **totals)[0] == kept


@pytest.mark.parametrize("jams", [False, True])
@pytest.mark.parametrize(
    ("native", "alone", "light", "kept"),
    [
        (1000, 200, 300, ACTUATION_ALONE),
        (1000, 200, 199, ACTUATION_ALONE),
        (1000, 200, 150, "light"),
        (200, 260, 240, None),
        (200, 260, 180, "light"),
    ],
)
def test_with_loops_a_level_must_also_beat_actuation_alone(jams, native, alone, light, kept):
    totals = {"native": native, ACTUATION_ALONE: alone, "light": light, "medium": 400, "firm": 500}
    pairs = {name: (h, h) for name, h in totals.items()}
    assert verdict(jams, ("native", ACTUATION_ALONE), **pairs)[0] == kept


def test_a_level_that_has_traffic_dropped_is_not_kept():
    native = [Outcome(total_time_h=100, complete=True, trips_unfinished=0, teleports=0)] * 2
    quicker = [each.model_copy(update={"total_time_h": 50}) for each in native]
    assert pays(quicker, native)
    assert not pays([each.model_copy(update={"trips_dropped": 300}) for each in quicker], native)


@pytest.mark.parametrize(
    ("hours", "teleports", "paid"), [(930, 5, True), (930, 200, False), (850, 200, True)]
)
def test_a_level_that_still_locks_must_save_more(hours, teleports, paid):
    native = [Outcome(total_time_h=1000, complete=True, trips_unfinished=0, teleports=200)] * 2
    changed = {"total_time_h": hours, "teleports": teleports}
    assert pays([each.model_copy(update=changed) for each in native], native) == paid


def test_runs_that_have_lost_are_given_up():
    locked = (9000, 9000)
    kept, spent_h = verdict(True, native=locked, light=locked, medium=(400, 400), firm=locked)
    assert kept == "medium" and spent_h == 2 * 400 + 2 * 600 + 2 * 400


def test_a_law_that_does_harm_leaves_the_signals_alone_and_says_so(tiny_scenario, tmp_path):
    (law := tmp_path / "shut.py").write_text(HARMFUL)
    tried = sp.run(tiny_scenario, law, settings={"trial.enabled": True}, out=tmp_path / "tried")
    native = sp.run(tiny_scenario, "native", out=tmp_path / "native", report=False)
    assert tried.summary.trial_level == "native"
    assert tried.summary.total_time_h == native.summary.total_time_h
    (warning,), trial = tried.summary.warnings, tried.calibration.trials[-1]
    assert "left as they are" in warning and f"{trial.native[0].total_time_h:,.1f}" in warning
    assert "left as they are" in (tried.folder / "report.html").read_text()

    # The trial's figures are those of whole runs, and such a run says that its seed was seen.
    again = sp.run(tiny_scenario, "native", seed=trial.seeds[0], out=tmp_path / "n", report=False)
    assert again.summary.total_time_h == pytest.approx(trial.native[0].total_time_h, abs=0.01)
    forced = sp.run(tiny_scenario, law, seed=100, out=tmp_path / "forced", report=False)
    assert forced.summary.total_time_h > 1.2 * native.summary.total_time_h
    assert "Seed 100" in forced.summary.warnings[0]


def test_the_default_uses_the_stored_trial_and_its_level(tiny_scenario, tmp_path):
    data = json.loads(tiny_scenario.with_name("tiny.calibration.json").read_text())
    stored = data["trials"][0]
    stored |= {"kept": "firm", "levels": {"firm": stored["native"]}}
    (tmp_path / "tiny.calibration.json").write_text(json.dumps(data))
    (scenario := tmp_path / "tiny.toml").write_text(tiny_scenario.read_text())
    result = sp.run(scenario, scale=1.04, end_s=300, out=tmp_path / "run", report=False)
    assert result.summary.trial_level == "firm"
    assert result.summary.settings["control"]["set_point"] == 0.55
    assert len(result.predictions)

    trial = result.calibration.trials[0]
    assert not trial.covers(trial.key, 1.2, 0.1) and not trial.covers(trial.key, 1, 0.02)


def test_settings_of_ones_own_are_run_as_given_and_called_untried(tiny_scenario, tmp_path):
    result = sp.run(
        tiny_scenario, settings={"set_point": 0.9}, end_s=60, out=tmp_path, report=False
    )
    assert result.summary.trial_level is None
    assert "not been tried" in result.summary.warnings[0]


def test_a_class_cannot_be_tried(tiny_scenario, tmp_path):
    class Own(sp.Controller):
        def decide(self, belief):
            return self.model.layout.native_green

    with pytest.raises(sp.InputError, match=r"Own.*\.py file"):
        sp.run(tiny_scenario, Own, settings={"trial.enabled": True}, out=tmp_path / "run")
