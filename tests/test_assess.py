import csv
import html
import re
import shlex
from statistics import fmean
from xml.etree.ElementTree import fromstring, parse

import pytest

import sumo_perimeter as sp
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.cli.assess import assess
from sumo_perimeter.cli.retime import retime
from sumo_perimeter.experiments.comparison import Totals
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows.assess.answers import on_options
from sumo_perimeter.workflows.assess.budget import DEFAULT_BUDGET, ROWS, Allotment
from sumo_perimeter.workflows.assess.entries import weak_entries
from sumo_perimeter.workflows.assess.options import ACTUATION, RETIMED, cheapest_unbeaten, live
from sumo_perimeter.workflows.assess.record import NATIVE, OWN_PLAN, read_assessment
from tests import tiny
from tests.quick_runs import run_in_this_process
from tests.town import CENTRE, flows, net_text, town, write

QUICK = {"jobs": 1, "assignments": ["retime.budget=10"]}
SIGNAL = tiny.program([(15, tiny.NS), (3, tiny.NS_YELLOW), (49, tiny.EW), (3, tiny.EW_YELLOW)])


def crossing(folder, vph):
    """One signal, whose plan starves the busier road."""
    nodes = {arm: (150 * x, 150 * y) for arm, (x, y) in tiny.ARMS.items()}
    streets = {"N": "Ann&apos;s", "S": "Ann&apos;s", "E": "Mill <Lane>", "W": "Mill <Lane>"}
    edges = {
        edge: {"name": html.escape(name)}
        for arm, name in streets.items()
        for edge in (f"{arm}-C", f"C-{arm}")
    }
    net = tiny.network(folder, {"C": (0, 0, {"type": "traffic_light"}), **nodes}, edges)
    routes = tiny.flow("N-C C-S", vph, end=600) + tiny.flow("E-C C-W", 100, end=600)
    tiny.case(folder, net, additional=SIGNAL, routes=routes, end_s=600)
    write(folder / "region.txt", "edge:C-S\nedge:S-C\n")
    return write(folder / "x.toml", 'sumocfg = "tiny.sumocfg"\nregion.file = "region.txt"\n')


def first_page(out):
    return (out / "report.html").read_text("utf-8").partition("</header>")[0].partition("<body>")[2]


@pytest.fixture(scope="module")
def flowing(tmp_path_factory):
    """The scenario, its assessment's folder, the runs made, and those of a `retime` after it."""
    folder = tmp_path_factory.mktemp("flowing")
    scenario, out = crossing(folder, 200), folder / "Ann's $out"
    with pytest.MonkeyPatch.context() as patch:
        performed = run_in_this_process(patch)
        assess(str(scenario), out, budget=36, signals="gates", **QUICK)
        count = len(performed)
        retime(str(scenario), folder / "plans", budget=10, jobs=1)
    return scenario, out, performed[:count], performed[count:]


def test_where_nothing_jams_gating_is_neither_tried_nor_recommended(flowing):
    _, out, performed, _ = flowing
    found = read_assessment(out)
    assert [answer[:3] for answer in found.answers[:2]] == ["No.", "No:"]
    assert (found.gating_helps, found.metering_helps, found.jammed_seeds) == (False, None, ())
    assert {job.candidate.law.spec for job in performed} == {"native", "actuated"}
    assert not any(job.settings.sumo_options for job in performed)
    assert not re.search("seed|MFD|mpc|native", first_page(out))


def test_the_rows_of_the_table_cover_the_same_mixed_days_until_clear(flowing):
    out = flowing[1]
    days = {}
    for folder in (out / "runs").iterdir():
        run = sp.load(folder).summary
        days.setdefault(run.controller, {})[run.day, run.seed] = run.total_time_h
        assert run.trips_unfinished == 0 and run.settings["until_clear"]
    own = days[NATIVE]
    assert len(days) == 3 and len({day for day, _ in own}) == 6
    page = first_page(out)
    for totals in days.values():
        assert totals.keys() == own.keys()
        cells = f"<td>{fmean(totals.values()):.1f} h</td><td>(.*?)</td>"
        change = 100 * (sum(totals.values()) / sum(own.values()) - 1)
        shown = [float(k.partition("%")[0] or 0) for k in re.findall(cells, page)]
        assert pytest.approx(change, abs=0.5) in shown


def test_the_timing_sheet_is_written_and_retime_does_not_search_again(flowing):
    scenario, out, _, by_retime = flowing
    assert all(job.seed >= 121 for job in by_retime)  # it only keeps the tables of its fresh days
    sheet = (out / "timings.csv").read_text()
    assert sheet == (scenario.with_name("plans") / "timings.csv").read_text()
    rows = [*csv.DictReader(sheet.splitlines())]
    planned = parse(out / "plans.add.xml").iter("phase")
    assert [row["new_s"] for row in rows] == [phase.get("duration") for phase in planned]
    old = [phase.get("duration") for phase in fromstring(SIGNAL)]
    assert [row["old_s"] for row in rows] == old != [row["new_s"] for row in rows]


@pytest.mark.slow
def test_a_bottleneck_is_named_and_costs_no_run_of_gating(tmp_path, performed, capsys):
    scenario, out = crossing(tmp_path, 900), tmp_path / "Ann's $out"
    assess(str(scenario), out, budget=18, signals="gates", **QUICK)
    found, count = read_assessment(out), len(performed)
    assert found.answers[0].startswith("Yes") and found.metering_helps is False
    assert [(k.id, k.name) for k in found.junctions] == [("C", "Mill <Lane> / Ann's")]
    assert "bottleneck, at Mill &lt;Lane&gt; / Ann&#39;s" in first_page(out)
    assert "mpc" not in {job.candidate.law.spec for job in performed}

    suggested = shlex.split(capsys.readouterr().out.splitlines()[-1])[-1]
    assert found.recommended != NATIVE
    was = found.side_by_side[found.recommended][0]
    options = {"seed": was.seed, "day": "mixed", "until_clear": True, "report": False}
    assert (
        sp.run(suggested, out=tmp_path / "run", **options).summary.total_time_h == was.total_time_h
    )

    before = (out / "assessment.json").read_text()
    assess(str(scenario), out, budget=18, signals="gates", **QUICK)
    assert len(performed) == count and (out / "assessment.json").read_text() == before
    with pytest.raises(sp.InputError, match="at 1 times the demand"):
        assess(str(scenario), out, scale=2)


def test_the_cheapest_option_that_is_not_clearly_beaten_is_recommended():
    def recommended(retimed, everywhere):
        totals = {OWN_PLAN.name: [100] * 6, RETIMED.name: retimed, dear.name: everywhere}
        totals[ACTUATION.name] = [50, 200] * 3  # too wild to be clearly beaten
        results = {name: [*map(Totals, by_day)] for name, by_day in totals.items()}
        return cheapest_unbeaten([dear, ACTUATION, RETIMED, OWN_PLAN], results)

    dear = live("everything", OWN_PLAN, settings={"signals.driven": "all"})
    assert recommended([95, 96] * 3, [84, 104] * 3) == RETIMED
    assert recommended([95, 96] * 3, [94, 95] * 3) == RETIMED  # beaten, by too little to matter
    assert recommended([95, 96] * 3, [80, 81] * 3) == dear
    assert recommended([80, 110] * 3, [70, 110] * 3) == OWN_PLAN


def test_of_two_options_that_may_be_better_and_are_level_the_cheaper_is_named():
    gating, dear = live("gating", OWN_PLAN), live("all", OWN_PLAN, settings={"signals.driven": 1})
    totals = {NATIVE: [100, 900] * 2, "gating": [110, 300] * 2, "all": [110, 299] * 2}
    results = {name: [*map(Totals, by_day)] for name, by_day in totals.items()}
    assert "might speak for gating." in on_options(OWN_PLAN, [OWN_PLAN, dear, gating], results, "")


def test_the_entries_that_lack_a_signal_or_room_are_found(tmp_path):
    """Each of four flows brings 1,200 veh/h, which is 50 vehicles in the longest red."""
    config = town(tmp_path, routes=flows(end=300, number=100), net=net_text("A1,B1,C1"))
    region = write(
        tmp_path / "region.txt", "".join(f"edge:{k}\n" for k in ("B1C1", "B1B2", "B2top1"))
    )
    settings = run_settings(scenario=str(config), controller="native", region=region)
    found, _ = weak_entries(set_up(settings, Waiting(), calibrates=False), {"A1B1": "Main St"})
    assert {(k.name, k.lacks) for k in found} == {("Main St", "room to wait")}

    region = write(tmp_path / "centre.txt", "".join(f"edge:{edge}\n" for edge in CENTRE))
    setup = set_up(settings.at(region=region), Waiting(), calibrates=False)
    found, inside_share = weak_entries(setup, {})
    assert {(k.id, k.lacks) for k in found} == {("bottom1B0", "a signal"), ("top1B2", "a signal")}
    assert [k.flow_vph for k in found] == pytest.approx([1200, 1200], rel=0.02)
    assert inside_share == 0


def test_no_budget_is_passed():
    assert Allotment.of(DEFAULT_BUDGET) == (12, 1)
    for budget in range(12, 400):
        days, regions = Allotment.of(budget)
        assert budget / 2 <= days * (ROWS + regions) <= budget
        assert days >= 12 or budget < DEFAULT_BUDGET
