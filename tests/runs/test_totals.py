"""What decides a run's totals: its end, its jams and its modes, against SUMO's own outputs."""

import math
import shutil
from xml.etree import ElementTree

import pytest

from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.system.install import binary, run_tool
from sumo_perimeter.workflows.ideal import ideal, most_vehicles
from tests import tiny, town
from tests.quick_runs import uncalibrated

pytestmark = pytest.mark.usefixtures("performed")

EAST = 'from="left1A1" to="C1right1"'
STOPS = '<stop edge="A1B1" endPos="80" duration="20"/><stop edge="B1C1" duration="5"/>'
MIXED = f"""<vType id="b" vClass="bus"/>
<flow id="cars" {EAST} begin="0" end="200" period="10"/>
<flow id="bikes" type="DEFAULT_BIKETYPE" from="top1B2" to="B0bottom1" end="200" period="50"/>
<flow id="f" line="7a" type="b" {EAST} begin="0" end="200" period="90">{STOPS}</flow>
<personFlow id="w" begin="0" end="200" period="40"><walk from="A1B1" to="B1C1"/></personFlow>
<trip id="bus_9_0" type="b" depart="5" from="right1C1" to="A1left1"/>
<person id="rider" depart="6" departPos="75"><ride from="A1B1" to="B1C1" lines="ANY"/></person>"""


def totals(config, overrides=None, locked_share=math.inf, **fields):
    """A plain run, and nothing else."""
    settings = run_settings(overrides, controller="native", **fields)
    job = Job(Candidate.of("native", settings, load_scenario(config)), 1, locked_share=locked_share)
    with Engine() as engine:
        return engine.run("", [job])[0]


def by_sumo(config, *options, seed=1):
    out = config.with_name("by-sumo.xml")
    whole = ("--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted")
    run_tool([binary("sumo"), "-c", config, f"--seed={seed}", "--tripinfo", out, *whole, *options])
    return ElementTree.parse(out).getroot()


def hours(rows, *names):
    return sum(max(float(row.get(name)), 0) for row in rows for name in names) / 3600


def total_h(rows):
    return hours(list(rows), "duration", "departDelay")


def assert_same(ours, trips):
    assert (ours.trips, ours.total_time_h) == (len(trips), pytest.approx(total_h(trips)))
    delay_s = 3600 * hours(trips, "timeLoss", "departDelay") / len(trips)
    assert ours.mean_delay_s == pytest.approx(delay_s, abs=0.05)


@pytest.mark.parametrize("own_output", ["", '<statistic-output value="all.xml"/>'])
def test_the_modes_are_sumos_own(tmp_path, own_output):
    """With an output of the user's, the run keeps its own log of the trips."""
    net = town.net_text("A1,B1,C1", "--sidewalks.guess", "--crossings.guess")
    config = town.town(tmp_path, f'<end value="240"/>{own_output}', MIXED, net)
    summary = uncalibrated(config, tmp_path / "run", surveyed=False).summary
    records = by_sumo(config)
    types = {"car": "DEFAULT_VEHTYPE", "bus": "b", "bicycle": "DEFAULT_BIKETYPE"}
    for mode, vehicle_type in types.items():
        assert_same(summary.by_mode[mode], records.findall(f"tripinfo[@vType='{vehicle_type}']"))
    walks, ours = records.findall("personinfo/walk"), summary.by_mode["pedestrian"]
    assert {walk.get("arrival") == "-1" for walk in walks} == {True, False}
    assert (ours.trips, ours.total_time_h) == (5, pytest.approx(hours(walks, "duration")))
    assert ours.mean_delay_s == pytest.approx(3600 * hours(walks, "timeLoss") / 5)

    line = [trip for trip in records.iter("tripinfo") if trip.get("id").startswith("f.")]
    assert {name: each.trips for name, each in summary.by_line.items()} == {"7a": 3, "bus_9": 1}
    assert summary.by_line["7a"].total_time_h == pytest.approx(total_h(line))
    ridden_h = hours(records.findall("personinfo/ride"), "waitingTime", "duration")
    own_h = [summary.by_mode[mode].total_time_h for mode in ("car", "bicycle", "pedestrian")]
    assert ridden_h > 0
    assert summary.person_time_h == pytest.approx(1.3 * own_h[0] + sum(own_h[1:]) + ridden_h)
    assert totals(config).person_time_h == pytest.approx(summary.person_time_h)


@pytest.mark.slow
def test_bolognas_cars_and_buses_are_sumos_own(tmp_path):
    config = shutil.copytree(tiny.city_folder("bologna"), tmp_path / "city") / "run.sumocfg"
    by_mode = totals(config, end_s=400).by_mode
    due = [trip for trip in by_sumo(config, "--end=400") if total_h([trip])]
    assert set(by_mode) == {"car", "bus"} and by_mode["bus"].trips > 20
    assert_same(by_mode["bus"], [trip for trip in due if trip.get("vType") == "bus"])
    assert_same(by_mode["car"], [trip for trip in due if trip.get("vType") != "bus"])


def test_until_clear_serves_the_trips_that_were_due_and_no_others(tmp_path):
    def demand(last_s):
        trips = (f'<trip id="t{k}" depart="{k}" {EAST}/>' for k in range(1, last_s, 2))
        flow = f'<flow id="f" from="top1B2" to="B0bottom1" end="{last_s}" period="5"/>'
        return '<vType id="DEFAULT_VEHTYPE" speedDev="0" sigma="0"/>' + flow + "".join(trips)

    config = town.town(tmp_path / "long", '<end value="100"/>', demand(900))
    expected_h = total_h(by_sumo(town.town(tmp_path / "short", "", demand(100))))
    run = uncalibrated(config, tmp_path / "run", surveyed=False, until_clear=True)
    for each in (run.summary, totals(config, until_clear=True)):
        assert (each.trips_finished, each.trips_unfinished, each.trips_discarded) == (70, 0, 0)
        assert each.complete and each.total_time_h == pytest.approx(expected_h)
        assert "SUMO" not in " ".join(each.warnings) and not each.ends_in_jam
    on_streets_h = run.streets.time_h.sum() + run.streets.waiting_to_enter_h.sum()
    assert on_streets_h == pytest.approx(expected_h, rel=0.1)  # junctions are in no street

    capped = totals(config, {"gridlock.clear_within_s": 30}, until_clear=True)
    assert capped.complete and capped.end_time_s == 130 and capped.trips_unfinished > 0


@pytest.mark.parametrize(("until_clear", "trips"), [(False, 3), (True, 5)])
def test_a_car_that_waits_for_its_driver_is_not_yet_due(tmp_path, until_clear, trips):
    """SUMO has read the last two persons by the end, so they still set out."""
    routes = "".join(
        f'<trip id="c{k}" depart="triggered" {EAST}/>'
        f'<person id="p{k}" depart="{k}"><ride {EAST} lines="c{k}"/></person>'
        for k in range(0, 200, 40)
    )
    run = totals(town.town(tmp_path, '<end value="100"/>', routes), until_clear=until_clear)
    assert run.trips_finished + run.trips_unfinished == trips and not run.warnings
    assert run.person_time_h == pytest.approx(run.total_time_h, rel=0.05)  # one in each


def crossing(folder, phases, teleport_s=300, **more):
    """A signal that may be kept on red, with a free road beside it."""
    net = tiny.crossroads(folder, arm_m=400)
    routes = tiny.flow("N-C C-S", 900, end=1500) + tiny.flow("E-C C-W", 600, end=1500)
    case = tiny.case(folder, net, additional=tiny.program(phases), routes=routes, end_s=1500)
    return totals(case.config_file, sumo_options=["--time-to-teleport", str(teleport_s)], **more)


@pytest.mark.parametrize("teleport_s", [300, -1])
def test_a_gridlock_is_seen_though_teleports_move_it_and_other_roads_flow(tmp_path, teleport_s):
    run = crossing(tmp_path, [(9999, tiny.EW)], teleport_s)
    assert (run.teleports > 0) == (teleport_s > 0) and run.trips_finished > 200
    assert (run.status, run.complete, run.ends_in_jam) == ("gridlock", True, True)
    assert run.gridlock_time_s <= 360 and run.jammed_junctions == ("C",)


@pytest.mark.parametrize(("locked_share", "stops"), [(0.2, True), (0.99, False)])
def test_a_run_stops_early_once_enough_of_its_traffic_is_locked(tmp_path, locked_share, stops):
    run = crossing(tmp_path, [(9999, tiny.EW)], -1, locked_share=locked_share)
    assert run.complete != stops
    assert run.end_time_s == (run.gridlock_time_s + 600 if stops else 1500)


def test_a_run_with_no_end_stops_when_its_one_entry_is_blocked_for_good(tmp_path):
    broken = (
        f'<trip id="a" depart="0" {EAST}><stop edge="left1A1" endPos="20" duration="1e6"/></trip>'
    )
    routes = broken + f'<flow id="behind" {EAST} end="100" period="5"/>'
    run = totals(town.town(tmp_path, '<time-to-teleport value="-1"/>', routes))
    assert (run.status, run.complete, run.trips_unfinished) == ("gridlock", False, 21)
    assert run.end_time_s < 1000


def test_a_queue_at_a_gate_that_is_all_but_shut_is_no_gridlock(tmp_path):
    run = crossing(
        tmp_path, [(3, tiny.NS), (3, tiny.NS_YELLOW), (147, tiny.EW), (3, tiny.EW_YELLOW)]
    )
    assert run.trips_unfinished > 300 and run.ends_in_jam
    assert (run.status, run.gridlock_time_s) == ("finished", None)


def test_ideal_is_sumos_own_limit_with_the_wait_to_enter(tmp_path, performed):
    config = town.town(tmp_path, '<end value="400"/>', town.flows(end=200, number=50))
    with Engine() as engine:
        metered = ideal(run_settings(controller="native"), load_scenario(config), engine)
        assert min(job.seed for job in performed) >= 100
        (run,) = engine.run("", [Job(metered, 1)])
    trips = by_sumo(config, f"--max-num-vehicles={most_vehicles(metered)}")
    assert run.total_time_h == pytest.approx(total_h(trips)) and run.waiting_to_enter_h > 0


@pytest.mark.parametrize("law", ["actuated", "pid"])
def test_a_run_kept_as_totals_is_the_same_run(tiny_scenario, tmp_path, law):
    settings = run_settings(scenario=str(tiny_scenario), controller=law, scale=3, end_s=300)
    candidate = Candidate.as_set_up(law, set_up(settings, Waiting()))
    with Engine() as engine:
        (brief,) = engine.run("", [Job(candidate, 1)])
        (whole,) = engine.run("", [Job(candidate, 1, tmp_path / "run")])
    same = {"total_time_h", "by_mode", "trips_unfinished", "signals_driven", "critical_vehicles"}
    assert brief.model_dump(include=same) == whole.model_dump(include=same)
    assert whole.signals_driven and whole.region_time_h > brief.region_time_h == 0


def test_the_longest_wait_at_a_gate_is_that_of_a_car_kept_on_red(tmp_path):
    phases = [(200, tiny.EW), (3, tiny.EW_YELLOW), (60, tiny.NS), (3, tiny.NS_YELLOW)]
    routes = tiny.flow("N-C C-S", 60, end=100) + tiny.flow("E-C C-W", 300, end=100)
    case = tiny.case(
        tmp_path, tiny.crossroads(tmp_path), additional=tiny.program(phases), routes=routes
    )
    region = town.write(tmp_path / "region.txt", "C-S\nS-C")
    summary = uncalibrated(case.config_file, tmp_path / "run", region=region).summary
    lost_s = max(float(trip.get("timeLoss")) for trip in by_sumo(case.config_file))
    assert lost_s > 180 and summary.longest_gate_wait_s == pytest.approx(lost_s, abs=3)
