"""Fixed plans: their safety by SUMO's own record, and the command from end to end."""

import csv
from functools import partial
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sumo_perimeter as sp
from sumo_perimeter.cli.assess import assess
from sumo_perimeter.cli.retime import retime
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.results.tripinfo import trip_totals
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.signals.files.fixed_plan import SignalTiming
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.system.install import binary, run_tool
from sumo_perimeter.workflows.assess.record import read_assessment
from sumo_perimeter.workflows.retime import plans
from sumo_perimeter.workflows.retime.junctions import Junction
from sumo_perimeter.workflows.retime.plans import COORDINATED, WEBSTER, Planner
from sumo_perimeter.workflows.retime.record import Retiming, Run, read_retiming
from sumo_perimeter.workflows.retime.splits import saturation_cost, share_out
from tests import signal_audit
from tests.quick_runs import run_in_this_process
from tests.report.folders import figures
from tests.tiny import write_xml
from tests.town import flows, net_text, run_sumo, town

EVERYWHERE = "A0,A1,A2,B0,B1,B2,C0,C1,C2"
DAY_PLAN = """<WAUT id="day" startProg="0" refTime="0"><wautSwitch time="200" to="0"/></WAUT>
<wautJunction wautID="day" junctionID="A1"/>"""
KINDS = {
    "crossings": ("--sidewalks.guess", "--crossings.guess"),
    "actuated": ("--tls.default-type=actuated", "--tls.max-dur=25", "--tls.min-dur=8"),
    "NEMA": ("--tls.default-type=NEMA",),
    "day plan": (),
    "shared letters": ("--tls.group-signals",),
}
RECIPES = st.fixed_dictionaries(
    {
        "cycle_s": st.integers(10, 150),
        "power": st.floats(1, 6),
        "storage_weight": st.floats(0, 2),
        "trust": st.floats(0, 1),
        "admitted": st.floats(0.1, 2),
    }
)


def two_approaches(flow_vph, entering=(False, False)):
    """Two greens of 5 s or more and two yellows of 3 s, at 1,800 veh/h."""
    durations_s, service = np.array([27.0, 3, 27, 3]), np.array([[1.0, 0, 0, 0], [0, 0, 1, 0]])
    limits_s = np.array([5.0, 3, 5, 3]), np.array([np.inf, 3, np.inf, 3])
    groups = np.array(flow_vph), np.full(2, 1800), np.full(2, 100), np.zeros(2, bool)
    return Junction(
        SignalTiming(None, durations_s, 0), *limits_s, service, *groups, np.array(entering)
    )


@pytest.mark.parametrize(
    ("flow_vph", "power", "admitted", "greens_s"),
    [
        ((900, 300), 40, np.inf, [40, 14]),  # 52 s of effective green, as 3 to 1
        ((900, 100), 1, np.inf, [40, 14]),  # as the roots of the flows
        ((900, 300), 4, 0.8, [25, 29]),  # 720 veh/h need 24 s of 60
        ((900, 5), 40, np.inf, [49, 5]),
    ],
)
def test_splits_by_hand(flow_vph, power, admitted, greens_s):
    junction = two_approaches(flow_vph, (True, False))
    durations_s = share_out(junction, 60, saturation_cost(junction, 60, power, 0, admitted))
    assert durations_s.tolist() == [greens_s[0], 3, greens_s[1], 3]


@pytest.fixture(scope="module", params=KINDS)
def planned(request, tmp_path_factory):
    """A planner with nominal capacities, and each signal's spells under the plan in place."""
    folder, kind = tmp_path_factory.mktemp("kind"), request.param
    write_xml(folder / "day.add.xml", "additional", DAY_PLAN * (kind == "day plan"))
    net = net_text(EVERYWHERE, *KINDS[kind])
    if kind == "NEMA":  # at one signal, among fixed ones
        nema, net = net, net_text()
        own, other = (
            k[k.index('<tlLogic id="A1"') :].partition("</tlLogic>")[0] for k in (net, nema)
        )
        net = net.replace(own, other)
    options = '<additional-files value="day.add.xml"/><end value="500"/>'
    scenario = load_scenario(town(folder, options, net=net))
    with pytest.MonkeyPatch.context() as patch, Engine() as engine:
        patch.setattr(plans, "set_up", partial(set_up, calibrates=False))
        planner = Planner(run_settings(), scenario, engine)
    return kind, planner, folder, spells(prepare(scenario, 1), folder)


def spells(case, folder):
    recorder = signal_audit.write_recorder(folder)
    run_sumo(case, folder, ["-a", str(recorder)])
    return {name: shown[1:] for name, shown in signal_audit.read_shown(folder).items()}


def assert_safe(planned, plan):
    kind, planner, folder, before = planned
    after = spells(prepare(planner.scenario(plan), 1), folder)
    assert "A1" not in planner.left_alone
    assert len(planner.junctions) >= 4
    for name in planner.left_alone:
        assert {each.program for each in after[name]} == {each.program for each in before[name]}
    for junction in planner.junctions:
        phases, shown = junction.signal.program.phases, after[junction.signal.id]
        name = "0-retimed" if junction.signal.program.day_plan else "retimed"
        assert {each.program for each in shown} == {name} and len(shown) >= len(phases)
        for place, each in enumerate(shown):
            old = phases[(shown[0].phase + place) % len(phases)]
            assert each.state == old.state
            if "y" in old.state or old.duration_s <= 5:  # an intergreen, or a crossing's clearance
                assert each.duration_s == old.duration_s
            else:
                assert (old.min_s or 5) <= each.duration_s <= old.max_s
            if kind == "crossings" and "G" in old.state[-4:]:
                assert each.duration_s >= 6.4 / 1.2  # the walk across two lanes


@settings(derandomize=True, max_examples=4, deadline=None)
@given(RECIPES)
def test_every_recipe_keeps_order_intergreens_crossings_and_limits(planned, recipe):
    assert_safe(planned, recipe)


def test_sumos_own_tools_are_held_to_the_same_limits(planned):
    assert_safe(planned, COORDINATED)
    planner = planned[1]
    assert any(each.offset_s for each in planner.timings(COORDINATED))
    assert max(each.cycle_s for each in planner.timings(WEBSTER)) < 90


@pytest.fixture(scope="module")
def retimed(tmp_path_factory):
    """Cycles of 90 s on blocks of 100 m with little traffic: a shorter one must win."""
    folder = tmp_path_factory.mktemp("town")
    config = town(folder, '<end value="900"/>', flows(0, 600, 50))
    with pytest.MonkeyPatch.context() as patch:
        performed = run_in_this_process(patch)
        retime(str(config), folder / "out", budget=14)
        count = len(performed)
        retime(str(config), folder / "out", budget=14)
    assert len(performed) == count <= 14 and not (folder / "out" / "earlier").exists()
    return config, folder / "out"


def test_plain_sumo_with_the_plan_gives_the_total_of_the_report(retimed, tmp_path):
    (config, out), found = retimed, read_retiming(retimed[1])
    usual = found.best[-1]
    options = ["--seed", str(usual.seed), "--tripinfo-output", tmp_path / "trips.xml"]
    run_tool([binary("sumo"), "-c", config, "-a", out / "plans.add.xml", *options])
    total_h = trip_totals(tmp_path / "trips.xml")["total_time_h"]
    assert found.beats_own and total_h == usual.total_time_h < found.own[-1].total_time_h
    page = (out / "report.html").read_text()
    assert f"its vehicles take {total_h:,.1f} h" in page and "of people&#39;s time" in page
    assert {"winners-map", "signals", "corridor-1-after"} <= figures(page) and "CO₂" in page
    on_streets_h = sum(hours for _, hours in found.best_streets.values())
    assert 0.8 < on_streets_h / np.mean([run.total_time_h for run in found.best[:-1]]) <= 1.01
    searched = {run.seed for each in found.tried for run in each.runs}
    assert searched.isdisjoint(run.seed for run in found.best)


def test_the_sheet_and_the_diagrams_show_the_plan(retimed):
    found = read_retiming(out := retimed[1])
    rows = list(csv.DictReader((out / "timings.csv").read_text().splitlines()))
    for _, group in groupby((k for k in rows if k["phase"]), lambda row: row["signal"]):
        own = list(group)
        assert sum(float(row["old_s"]) for row in own) == float(own[0]["old_cycle_s"]) == 90
        assert sum(float(row["new_s"]) for row in own) == float(own[0]["new_cycle_s"]) < 90
    corridor = found.corridors[0]
    assert {to - start for start, to in corridor.before.reds_s[0][1:-1]} == {45}
    for path in corridor.after.trajectories:
        assert all(np.diff([metres for _, metres in path]) >= 0)


@pytest.mark.slow
def test_the_scenario_and_a_plan_beside_a_file_run_that_plan(retimed, tmp_path, monkeypatch):
    monkeypatch.setattr(plans, "Planner", None)  # no search is made
    (config, out), usual = retimed, read_retiming(retimed[1]).best[-1]
    options = {"seed": usual.seed, "report": False}
    run = sp.run(out / "retimed.toml", "native", out=tmp_path / "a", **options)
    assert run.summary.total_time_h == usual.total_time_h

    (own := tmp_path / "own.toml").write_text(f"sumocfg = '{config}'")
    (tmp_path / "own.plans.add.xml").write_bytes((out / "plans.add.xml").read_bytes())
    rivals = ["native", "retimed"]
    driven = sp.run(own, "pid", plan="retimed", compare=rivals, out=tmp_path / "b", **options)
    totals_h = [driven.summary.rivals[name].total_time_h for name in rivals]
    assert totals_h == [read_retiming(out).own[-1].total_time_h, usual.total_time_h]
    assert driven.calibration.fingerprint == run.calibration.fingerprint
    assert max(driven.network["gates"]["cycle_s"]) < 90


def test_days_that_lock_are_counted_and_left_out_of_the_hours():
    def runs(*totals_h):
        none = dict.fromkeys(("trips_unfinished", "trips_discarded", "teleports"), 0)
        return [
            Run(seed=seed, day="redraw", total_time_h=abs(h), complete=h > 0, **none)
            for seed, h in enumerate(totals_h)
        ]

    own, best = runs(100, -30, 120, -40, 100), runs(80, 90, 96, -50, 80)  # negative: stopped
    found = Retiming(scenario="town", scale=1, own=own, best=best, beats_own=True)
    said = found.judgement
    assert "Of 4 days, traffic locked on 2 with the plan in place, and on 1 with" in said.harms[0]
    assert said.headline.startswith("On 2 ordinary days") and "88.0 h against 110 h" in str(said)
    assert "locks on fewer days" in found.advice


def test_the_search_goes_on_if_sumos_coordinator_fails(retimed, tmp_path, monkeypatch, performed):
    def fail(tools, timings):
        raise sp.RunError("It failed.")

    monkeypatch.setattr(plans.SumoTools, "coordinated", fail)
    retime(str(retimed[0]), tmp_path, budget=10)
    tried = read_retiming(tmp_path).tried
    assert len(tried) > 1 and not any("coordinated" in each.name for each in tried)


def test_bad_requests_are_refused(retimed, tmp_path):
    config, out = retimed
    with pytest.raises(sp.InputError, match="10 or more"):
        retime(str(config), out, budget=3)
    with pytest.raises(sp.InputError, match="own files are here"):
        retime(str(out / "retimed.toml"), out)
    with pytest.raises(sp.InputError, match="not the folder of a retiming"):
        retime(str(config), config.parent)
    with pytest.raises(sp.InputError, match="no signal to retime"):
        retime(str(town(tmp_path, net=net_text(""))), tmp_path / "out")
    assert read_retiming(out).beats_own


@pytest.mark.slow
def test_an_assessment_weighs_the_plan_and_says_what_each_option_needs(
    retimed, tmp_path, performed
):
    config, out = retimed
    (own := tmp_path / "own.toml").write_text(f"sumocfg = '{config}'")
    (tmp_path / "own.plans.add.xml").write_bytes((out / "plans.add.xml").read_bytes())
    assess(str(own), tmp_path / "out", budget=15, signals="gates")
    found = read_assessment(tmp_path / "out")
    needs = {each.name: each.needs for each in found.options}
    assert needs["a retimed fixed plan"] == "new timings only"
    assert needs["vehicle actuation"] == "loops at every signal"
    assert (tmp_path / "out/plans.add.xml").read_bytes() == (out / "plans.add.xml").read_bytes()
    was = next(k for k in found.runs if (k.stage, k.option) == ("confirm", found.recommended))
    day = {"seed": was.seed, "day": was.day, "until_clear": True}
    now = sp.run(tmp_path / "out/recommended.toml", out=tmp_path / "r", report=False, **day)
    assert now.summary.total_time_h == was.total_time_h
