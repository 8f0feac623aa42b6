"""What a run says that it gained, and a calibration on a day that it never saw."""

import json
import re

import pytest

import sumo_perimeter as sp
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.results.summary import Rival, Summary
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.pilot import ready_quietly
from sumo_perimeter.workflows.rivals import rival
from sumo_perimeter.workflows.run_verdict import run_verdict
from tests.command import start
from tests.town import flows, town


class Halving(sp.Controller):
    def decide(self, belief):
        layout = self.model.layout
        return sp.Plan(layout.native_green, [0.5] * len(layout.lane_group_ids))


def test_holds_are_recorded_and_without_late_starts_the_run_is_natives(tiny_scenario, tmp_path):
    options = {"seed": 62, "end_s": 300, "report": False}
    native = sp.run(tiny_scenario, "native", out=tmp_path / "a", **options)
    held = sp.run(tiny_scenario, Halving, out=tmp_path / "b", **options)
    off = {"signals.late_start": False}
    unheld = sp.run(tiny_scenario, Halving, settings=off, out=tmp_path / "c", **options)
    assert unheld.trips.equals(native.trips) and unheld.summary.signals_driven == 0
    assert held.summary.total_time_h > native.summary.total_time_h
    assert held.discharge.groupby("kind").shown.mean().to_dict().items() >= {
        ("in", 0.5),
        ("out", 1),
    }
    green_s, usual_s = (each.discharge.groupby("kind").green_s.sum() for each in (held, native))
    assert green_s["out"] == pytest.approx(usual_s["out"])
    assert green_s["in"] == pytest.approx(usual_s["in"] / 2, rel=0.1)


@pytest.mark.slow
def test_rivals_are_the_runs_that_a_user_would_make(tiny_scenario, tmp_path):
    options = {"seed": 61, "day": "heavy", "settings": {"trial.enabled": False}, "end_s": 420}
    options["scale"] = 2

    def run(name, *arguments, **more):
        return sp.run(tiny_scenario, *arguments, out=tmp_path / name, **options, **more)

    own = run("own", "max-pressure", compare=["native", "blind", "actuated"])
    stored = json.loads((own.folder / "summary.json").read_text())["rivals"]
    for name, words in {
        "native": ["native"],
        "blind": ["max-pressure", 0],
        "actuated": ["actuated"],
    }.items():
        alone = run(name, *words, report=False).summary
        assert alone.rivals == {}
        assert stored[name]["total_time_h"] == alone.total_time_h
        assert stored[name]["trips_unfinished"] == alone.trips_unfinished
        assert stored[name]["saved_h"] == alone.total_time_h - own.summary.total_time_h
    assert len({each["total_time_h"] for each in stored.values()}) == 3
    page = (own.folder / "report.html").read_text()
    replay = json.loads(re.search(r'id="replay-data"[^>]*>(.*?)</script>', page)[1])
    assert [each["label"] for each in replay["runs"]] == ["native", "max-pressure"]
    assert "the connected vehicles" in page and page.index("own plans") < page.index('id="verdict"')


@pytest.mark.slow
def test_another_law_and_the_lifted_bound_are_runs_that_a_user_would_make(tiny_scenario, tmp_path):
    def run(name, law, control, **more):
        options = {"seed": 63, "scale": 4, "end_s": 420, "out": tmp_path / name, "report": False}
        return sp.run(tiny_scenario, law, settings=control, **options, **more).summary

    gain = {"control.proportional": 0.6}
    (mine := tmp_path / "Mine.toml").write_text('law = "bang-bang"')
    own = run("own", "pid", gain | {"control.set_point": 0.1}, compare=f"unbounded,{mine},pid")
    alone = {
        "unbounded": run("lifted", "pid", gain | {"control.set_point": 100}).total_time_h,
        "Mine": run("other", mine, {}).total_time_h,
    }
    assert {name: each.total_time_h for name, each in own.rivals.items()} == alone
    assert own.total_time_h not in alone.values()


def test_a_rival_keeps_the_caution_or_gets_a_pilot_study_as_the_controller_did():
    settings = run_settings({}, scenario="grid", controller="mpc")
    shipped = ready_quietly(settings)
    pilot = shipped.pilot.model_copy(update={"kept": "late"})
    calibration = shipped.calibration.model_copy(update={"trials": (pilot,)})
    setup = ready_quietly(settings, calibration=calibration)
    with Engine() as engine:
        lifted = rival("unbounded", setup, engine)
        same = rival("mpc", shipped, engine)
    own = Candidate.as_set_up("mpc", setup)
    assert own.control["caution"] == 0.3
    assert lifted.control == own.control | {"set_point": 100}
    assert lifted.signal_config == own.signal_config
    assert same.totals_key == Candidate.as_set_up("mpc", shipped).totals_key
    assert same.pilot == shipped.pilot


def test_the_command_compares_by_default_and_from_the_store_next_time(tiny_scenario, tmp_path):
    def run(*more):
        words = ("--seed", 62, "--end", 120, "--out", tmp_path, "--force", *more)
        words += ("--", "--summary-output", "steps.xml")
        printed, messages = start("run", tiny_scenario, *words).communicate(timeout=120)
        return printed.splitlines(), messages

    lines, messages = run("--controller", "pid")
    assert "Rivals: 1 to run" in messages and any(k.startswith("One day cannot") for k in lines)
    lines, messages = run("--controller", "bang-bang", "--penetration", "0.2")
    assert "Rivals" not in messages and any("own plans" in line for line in lines)
    assert [path.parent for path in tmp_path.rglob("steps.xml")] == [tmp_path]
    assert not any("own plans" in line for line in run("--compare", "none")[0])
    assert not (tmp_path / "rivals").exists()


def test_mpc_clears_a_town_that_its_own_plans_lock(tiny_scenario, tmp_path):
    frozen = ["--time-to-teleport", "-1"]
    options = {"scale": 3.5, "sumo_options": frozen, "report": False, "end_s": 2400}
    own = sp.run(tiny_scenario, out=tmp_path, compare="native", settings={"caution": 1}, **options)
    ours, theirs = own.summary, own.summary.rivals["native"]
    assert theirs.complete and theirs.gridlock_time_s and theirs.trips_unfinished > 100
    assert ours.status == "finished" and ours.trips_unfinished == ours.teleports == 0
    assert theirs.saved_h == theirs.total_time_h - ours.total_time_h > 0
    said = str(run_verdict(ours))
    assert "Traffic locked with the signals' own plans at" in said and "with mpc" not in said
    assert f"time that {theirs.trips_unfinished:,} unfinished trips" in said and "-clear" in said
    assert f"or {theirs.saved_h:,.{int(theirs.saved_h < 100)}f} h" in said
    assert own.blocked.blocked.max() > 0.3 and own.discharge.shown.min() == 0


def said(own=None, **rivals):
    counts = {"trips_unfinished": 0, "trips_discarded": 0, "complete": True, "end_time_s": 900}
    base = counts | {"until_s": None, "fewer_trips": False}
    rivals = {
        name: Rival(**base | {"total_time_h": h, "saved_h": h - 400} | more)
        for name, (h, more) in rivals.items()
    }
    fields = {"controller": "mpc", "day": "heavy", "total_time_h": 400, "complete": True}
    fields |= {"plant": "sumo", "penetration": 0.1, "settings": {}, "trips_finished": 900}
    return str(run_verdict(Summary.model_construct(rivals=rivals, **fields | (own or {}))))


def test_the_words():
    both = said(native=(1000, {"trips_unfinished": 70}), blind=(550, {}))
    assert "saved 60% of the total time, or 600 h: 400 h against 1,000 h." in both
    assert "of the 600 h saved, 150 h are owed" in both and "one heavy day" in both
    assert both.count("One day cannot") == 1
    assert "lost 5.3%" in (worse := said(blind=(380, {}))) and "no gain is shown" in worse
    assert "showed no gain" in said({"trips_unfinished": 70}, native=(500, {}))
    assert "no clear difference" in said(native=(399.9, {}))
    assert said() == ""


def test_hours_of_two_spans_are_never_set_side_by_side():
    early = {"until_s": 900, "saved_h": 25, "complete": False}
    stopped = said(native=(300, early), blind=(550, {}))
    assert "own plans stopped early" in stopped and "25" not in stopped and "300" not in stopped
    own = said({"complete": False, "status": "gridlock"}, native=(900, {}), blind=(550, {}))
    assert " h" not in own.replace(" heavy", "") and "gridlock.stop=false" in own


def test_a_jam_and_the_pilot_studys_loss_come_before_a_saving():
    jam = {"ends_in_jam": True, "trips_unfinished": 2746, "pilot_harms": ("It lost 12%.",)}
    words = said(jam, native=(412, {"ends_in_jam": True, "trips_unfinished": 2744}))
    assert words.startswith("It lost 12%. With mpc, the run ended in a jam: its total leaves out")
    assert "2,744 unfinished" in words and "--until-clear" in words


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"compare": "nativ"}, "Did you mean 'native'"),
        ({"compare": "native,none"}, "none alone"),
        ({"compare": "unbounded", "controller": "max-pressure"}, "max-pressure has none"),
        ({"compare": "blind", "plant": "macro"}, "needs SUMO"),
        ({"day": "havy"}, "Did you mean 'heavy'"),
        ({"day": "heavy", "plant": "macro"}, "single trips"),
        ({"calibration": "missing.json"}, "missing.json"),
    ],
)
def test_bad_requests_cost_no_run(tiny_scenario, tmp_path, options, message):
    with pytest.raises(sp.InputError, match=message):
        sp.run(tiny_scenario, out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_a_stored_calibration_runs_a_second_day_on_its_own_region(
    tiny_scenario, tmp_path, performed, monkeypatch
):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
    region = tmp_path / "region.txt"
    region.write_text("A1B1\nB1A1\nB1C1\nC1B1\n")
    options = {"report": False, "end_s": 120}
    first = sp.run(town(tmp_path / "first"), "pid", region=region, out=tmp_path / "a", **options)

    monkeypatch.setattr("sumo_perimeter.calibration.calibrate.calibrate", None)
    stored, other = (
        first.folder / "calibration.json",
        town(tmp_path / "second", "", flows(0, 99, 9)),
    )
    second = sp.run(other, calibration=stored, out=tmp_path / "b", **options)
    assert second.calibration == first.calibration and not performed
    assert second.network["edges"]["inside"] == first.network["edges"]["inside"]
    assert "With this calibration, mpc has not been tried" in second.summary.warnings[0]
    with pytest.raises(sp.InputError, match=r"calibration\.json: it was made for other gates"):
        sp.run(tiny_scenario, calibration=stored, out=tmp_path / "c")
