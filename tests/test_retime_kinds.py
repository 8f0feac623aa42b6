"""Plans for what cities run: fixed phases, NEMA, times of day, a given cycle and any id."""

import csv
import shutil
from functools import partial
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree

import pytest

import sumo_perimeter as sp
from sumo_perimeter.cli.retime import retime
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.network.perimeter import read_signals
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.signals.files.fixed_plan import plan_text
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.system.install import binary, run_tool, tool
from sumo_perimeter.workflows.retime import plans
from sumo_perimeter.workflows.retime.corridors import corridors
from sumo_perimeter.workflows.retime.junctions import parse_cycle
from sumo_perimeter.workflows.retime.plans import COORDINATED, OWN, WEBSTER, Planner
from sumo_perimeter.workflows.retime.record import read_retiming
from sumo_perimeter.workflows.retime.sumo_tools import WEBSTER_OPTIONS
from tests import signal_audit, tiny
from tests.tiny import EW, EW_YELLOW, NS, NS_YELLOW, flow, program
from tests.town import net_text, town

CASES = Path(__file__).parent / "cases"
EVEN = [(42, NS), (3, NS_YELLOW), (42, EW), (3, EW_YELLOW)]


@pytest.fixture(autouse=True)
def nominal_capacities(monkeypatch):
    monkeypatch.setattr(plans, "set_up", partial(set_up, calibrates=False))


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("net"))


def traffic(north_vph, east_vph, begin_s=0, end_s=600):
    span = {"begin": begin_s, "end": end_s}
    return "".join(
        flow(route, vph, id=f"{route[0]}{begin_s}", **span)
        for route, vph in (("N-C C-S", north_vph), ("E-C C-W", east_vph))
    )


def planner_for(config, cycle=None):
    with Engine() as engine:
        return Planner(run_settings(), load_scenario(config), engine, cycle)


def shown_under(text, config, own_file):
    """By plain SUMO, with the plan last among the additional files."""
    (plan := config.with_name("plans.add.xml")).write_text(text)
    files = [config.with_name(own_file), plan, signal_audit.write_recorder(config.parent)]
    run_tool([binary("sumo"), "-c", config, "-a", ",".join(map(str, files))])
    return signal_audit.read_shown(config.parent)


def test_a_fixed_phase_stays_fixed_in_the_plan_and_under_one_of_release_0_7(tmp_path, net):
    phases = [(20, NS), EVEN[1], (20, EW, {"minDur": 10, "maxDur": 90}), EVEN[3]]
    case = tiny.case(tmp_path, net, (), program(phases, type="actuated"), traffic(900, 100))
    planner = planner_for(case.config_file)
    for plan in (WEBSTER, {"cycle_s": 30}, {"cycle_s": 100}):
        first = ElementTree.fromstring(planner.text(plan)).find("tlLogic/phase")
        assert [first.get(key) for key in ("duration", "minDur", "maxDur")] == ["20"] * 3
    old_plan = program(phases, programID="retimed")
    for text in (planner.text(WEBSTER), f"<additional>{old_plan}</additional>"):
        (tmp_path / "plan.xml").write_text(text)
        (tmp_path / "s.toml").write_text("sumocfg = 'tiny.sumocfg'\nplan = 'plan.xml'")
        signal = read_signals(prepare(load_scenario(tmp_path / "s.toml"), 1))["C"]
        assert [stage.min_s for stage in signal.stages] == [20, 10]


@pytest.mark.parametrize(
    "routes",
    [
        traffic(550, 900, 0, 1200),
        traffic(550, 900, 0, 3600),
        traffic(100, 20, 0, 7200) + traffic(550, 900, 7200, 10_800),
        traffic(550, 900, 0, 1200) + traffic(1, 1, 9000, 9001),
    ],
    ids=["short", "hour", "late", "stragglers"],
)
def test_websters_tool_is_given_the_flows_of_the_peak(tmp_path, net, routes):
    """The tool itself, on one plain hour of those flows, has the answer."""
    vehicles = sorted(
        (3600 * k / (vph - 1), route)
        for route, vph in (("N-C C-S", 550), ("E-C C-W", 900))
        for k in range(vph)
    )
    body = "".join(
        f'<vehicle id="{k}" depart="{s}"><route edges="{route}"/></vehicle>\n'
        for k, (s, route) in enumerate(vehicles)
    )
    hour = tiny.write_xml(tmp_path / "hour.rou.xml", "routes", f"\n{body}")
    files = ["-n", net, "-r", hour, "-b", "0", "-o", tmp_path / "out.xml"]
    run_tool([tool("tlsCycleAdaptation.py"), *files, *WEBSTER_OPTIONS])
    wanted_s = [float(k.get("duration")) for k in ElementTree.parse(files[-1]).iter("phase")]
    planner = planner_for(tiny.case(tmp_path, net, (), "", routes).config_file)
    assert planner.timings(WEBSTER)[0].durations_s == pytest.approx(wanted_s, abs=2)


@pytest.mark.parametrize("controller", ["TS2", "Type170"])
def test_a_nema_signals_plan_starts_its_greens_when_sumos_controller_does(tmp_path, controller):
    folder = shutil.copytree(CASES / "nema-offset", tmp_path / "case")
    text = (file := folder / "nema.add.xml").read_text()
    kind = f'<param key="controllerType" value="{controller}"/><param key="ring1"'
    file.write_text(text.replace('<param key="ring1"', kind))
    planner = planner_for(folder / "s.sumocfg")
    anchor = "rrrGGrrrrGGr" if controller == "TS2" else "rrGrrrrrGrrr"

    def starts_s(timings):
        shown = shown_under(plan_text(timings), folder / "s.sumocfg", file.name)
        return [[k.start_s % 90 for k in shown[s] if k.state == anchor][-1] for s in sorted(shown)]

    assert starts_s([]) == starts_s(planner.timings(OWN)) == [0, 16, 32]
    new = planner.timings({"cycle_s": 90})
    assert starts_s(new) == [0, 16, 32] and new[1].durations_s[0] != 20
    if controller == "TS2":
        assert [each.offset_s % 90 for each in planner.timings(OWN)] == [79, 81, 21]


@pytest.mark.parametrize(
    "procedure", ["", 'procedure="GSP"', 'procedure="GSP" synchron="true"'], ids=str
)
def test_each_program_of_a_time_of_day_plan_is_timed_for_its_own_traffic(tmp_path, net, procedure):
    switches = {900: "am", 1500: "pm", 2100: "am", 2400: "night"}
    added = "".join(program(EVEN, programID=name, offset=7) for name in ("night", "am", "pm"))
    added += '<WAUT id="day" refTime="0" startProg="night">'
    added += "".join(f'<wautSwitch time="{s}" to="{to}"/>' for s, to in switches.items())
    added += f'</WAUT><wautJunction wautID="day" junctionID="C" {procedure}/>'
    routes = traffic(800, 100, 900, 1500) + traffic(100, 800, 1500, 2100)
    config = tiny.case(tmp_path, net, (), added, routes, 900, 3000).config_file
    planner, plan = planner_for(config), {"cycle_s": 60}
    shown = shown_under(planner.text(plan), config, "tiny.add.xml")["C"]

    rows = ElementTree.parse(tmp_path / signal_audit.STATES_FILE).getroot()
    names = [name for name, _ in groupby(row.get("programID") for row in rows)]
    assert names[:3] == ["am-retimed", "pm-retimed", "am-retimed"] and len(names) == 4

    def last(state, before_s):
        return [k for k in shown if k.state == state and k.start_s + 60 < before_s][-1]

    assert last(NS, 1500).duration_s == last(EW, 2100).duration_s > 40
    assert last(EW, 1500).duration_s == last(NS, 2100).duration_s < 14
    assert last(NS, 3000).duration_s == 42
    if procedure != 'procedure="GSP"':  # which gives up the offset
        assert (last(NS, 2100).start_s % 60, last(NS, 3000).start_s % 90) == (5, 7)
    planned = read_signals(prepare(planner.scenario(plan), 1))["C"]
    assert (planned.program.id, planned.cycle_s) == ("am-retimed", 60)


@pytest.mark.parametrize(("cycle", "cycle_s"), [("keep", 90), ("72", 72), ("72.5 s", 72.5)])
def test_every_plan_has_the_cycle_that_is_asked_for(tmp_path, net, cycle, cycle_s):
    case = tiny.case(tmp_path, net, (), program(EVEN), traffic(800, 100))
    planner = planner_for(case.config_file, parse_cycle(cycle))
    for plan in (WEBSTER, {"trust": 0.7}):
        (timing,) = planner.timings(plan)
        assert timing.cycle_s == cycle_s and timing.durations_s[0] > 2 * timing.durations_s[2]


def test_a_cycle_that_cannot_be_had_is_refused(tmp_path, net):
    config = tiny.case(tmp_path, net, (), program(EVEN), traffic(800, 100)).config_file
    for cycle, message in (("12", "a cycle of 16 s or more"), ("0", "write keep"), ("x", "keep")):
        with pytest.raises(sp.InputError, match=message):
            retime(str(config), tmp_path / "out", cycle=cycle)


def test_a_cycle_that_loses_is_delivered_and_the_sheet_names_what_is_assumed(
    tmp_path, net, performed
):
    (real := tmp_path / "real.net.xml").write_text(
        net.read_text().replace('projParameter="!"', 'projParameter="+proj=utm +zone=32"')
    )
    short = program([(15, NS), EVEN[1], (15, EW), EVEN[3]])
    config = tiny.case(tmp_path, real, (), short, traffic(300, 300, 0, 400)).config_file
    retime(str(config), out := tmp_path / "out", budget=10, cycle="120")
    found = read_retiming(out)
    assert (
        not (found.beats_own or found.without_crossings)
        and "unless you need the cycle" in found.verdict
    )
    assert "assumed to cross" in (out / "report.html").read_text()
    green, yellow, *_ = csv.DictReader((out / "timings.csv").read_text().splitlines())
    assert (green["new_cycle_s"], green["least_s"], yellow["note"]) == ("120", "11", "")
    assert "assumed pedestrian crossing of 6.4 m" in green["note"]
    assert read_signals(prepare(load_scenario(out / "retimed.toml"), 1))["C"].cycle_s == 120

    retime(str(config), out, budget=10, cycle="120", assume_crossings=False)
    assert "assumed" not in (out / "timings.csv").read_text()
    assert "no time to walk across was checked" in (out / "report.html").read_text()
    assert not run_settings(scenario=str(out / "retimed.toml")).signals.assume_crossings


def test_the_search_counts_people_until_the_last_trip_ends(tmp_path, net, performed):
    bus = '<vType id="bus" vClass="bus"/>'
    routes = bus + flow("N-C C-S", 500, id="car", begin=0, end=400)
    routes += flow("E-C C-W", 200, id="7", begin=0, end=400, type="bus")
    scenario = load_scenario(tiny.case(tmp_path, net, routes=routes, end_s=400).config_file)
    with Engine() as engine:
        found = (planner := Planner(run_settings(), scenario, engine)).find(12, "same")
    searched = [runs for _, runs in found.tried if len(runs) == 1]
    people_h = [runs[0].person_time_h for runs in searched]
    assert len(people_h) > 1 and people_h == sorted(people_h)
    run = found.tried[0][1][0]
    assert run.trips_unfinished == 0 and run.end_time_s > 400
    cars, buses = (run.by_mode[mode].total_time_h for mode in ("car", "bus"))
    charged_h = planner._carried_on(run).total_time_h
    assert charged_h == pytest.approx(1.3 * cars + 20 * buses)


def test_traffic_with_no_other_days_is_searched_on_its_own(tmp_path, net):
    routes = flow("N-C C-S", 300, begin=0, end=300, line="7")
    assert planner_for(tiny.case(tmp_path, net, routes=routes).config_file).usual_days() == "same"


def test_any_id_gets_the_plan_that_a_plain_one_does(tmp_path):
    name, written = "Main&5th<é>\"'", "Main&amp;5th&lt;é&gt;&quot;&#39;"
    text = net_text().replace('tl="B1"', f'tl="{written}"')
    text = text.replace('<tlLogic id="B1"', f'<tlLogic id="{written}"')
    plain = planner_for(town(tmp_path / "plain"))
    odd = planner_for(town(tmp_path / "odd", net=text))
    greens_s = [
        {k.signal.id: k.durations_s.tolist() for k in each.timings(COORDINATED)}
        for each in (plain, odd)
    ]
    greens_s[0][name] = greens_s[0].pop("B1")
    assert greens_s[0] == greens_s[1]
    both = [prepare(odd.scenario(plan), 1) for plan in (OWN, COORDINATED)]
    corridor = corridors(*both, odd.trips, 1, 1)[0]
    assert corridor.after.reds_s[corridor.signals.index(name)]
