from collections import Counter
from pathlib import Path
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import sparse

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.counts.balance import balanced, rounded
from sumo_perimeter.calibration.counts.files import Count, read_counts
from sumo_perimeter.calibration.counts.fit import fit_counts, geh
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare_traffic
from tests.tiny import city_folder, write_xml
from tests.town import flows, run_sumo, town, write

CASES = Path(__file__).parents[1] / "cases"
DETECTORS = "".join(
    f'<detectorDefinition id="{name}" lane="{lane}" pos="0"/>'
    for name, lane in {"left": "a_1", "right": "a_0", "behind": "a_0"}.items()
)
FORMATS = {
    "edge data": """<data><interval begin="7:00:00" end="26100"><edge id="a" entered="30"/>
    </interval><interval begin="26100" end="27000">
    <edge id="a"><lane entered="5"/><lane entered="7"/></edge>
    </interval></data>""",
    "table": "Counts\nEdge;Begin;End;Count\n-;h;h;veh\n"
    "a;7:00;7:15;30,0\na;26100;07:30:00;12\nTotal;;;42",
    "detectors": "Detector;Time;qPKW;qLKW;vPKW\nleft;420;8;2;50\nright;420;19;0;50\n"
    "behind;420;21;0;50\nleft;435;5;0;50\nright;435;7;0;50\nleft;450;5;0;50\nright;450;;;\n",
}


def test_geh_by_hand():
    assert (geh(150, 50), geh(0, 0)) == (10, 0)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_counts(tmp_path, name):
    write_xml(tmp_path / "loops.xml", "detectors", DETECTORS)
    counts = read_counts(write(tmp_path / "counts", FORMATS[name]), {"a"})
    assert counts == [Count("a", (25200, 26100), 30), Count("a", (26100, 27000), 12)]


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        ("start_time,end_time", "23:30,23:45", "23:45,00:00"),
        ("Time from,Time to", "11:30 PM,11:45 PM", "11:45 pm,12:00 AM"),
        ("from,to,Period start,Period end", "n1,n2,23:30,23:44:59", "n1,n2,23:45,23:59:59"),
        ("begin,end", "2330,2345", "2345,2400"),
        ("begin,end", "23.30,23.44", "23.45,23.59"),
        ("Begin (min),End (min)", "1410,1425", "1425,1440"),
        ("start,end", "5.3.2024 23:30,5.3.2024 23:45", "5.3.2024 23:45,6.3.2024 00:00"),
        ("start,end", "2024-03-05 23:30,2024-03-05 23:45", "2024-03-05 23:45,2024-03-05 24:00"),
        ("timestamp", "2024-03-05T22:30:00Z", "2024-03-05T22:45:00Z"),
        ("begin,end", "45356.979167,45356.989583", "45356.989583,45357"),
        ("timestamp", "1709677800", "1709678700"),
        ("Interval", "11:30 - 11:45 PM", "11:45-12:00 AM"),
        ("date,time", "3/5/2024,23:30\u201323:45", "3/5/2024,23:45\u201300:00"),
    ],
)
def test_every_spelling_of_a_period(tmp_path, headings, first, second):
    path = write(tmp_path / "counts", f"edge,{headings},count\na,{first},30\na,{second},12\n")
    counts = read_counts(path, {"a"}, zone=ZoneInfo("Europe/Zurich"))
    assert counts == [Count("a", (84_600, 85_500), 30), Count("a", (85_500, 86_400), 12)]


@pytest.mark.parametrize(
    "text",
    [
        "edge,date,begin,end,count\na,2024-03-05,7:00,8:00,30\na,2024-03-06,7:00,8:00,50",
        "edge,begin,end,count\na,3/5/24 7 AM,3/5/24 8 AM,30\na,3/6/24 7 AM,3/6/24 8 AM,50",
        "edge,hour,count\na,7,40",
        "edge,start_node,travel_time,start,end,count\na,5,12,0700,0800,40",
        "edge,begin,end,Volume (veh/h)\na,7:00,8:00,40",
    ],
)
def test_days_are_averaged_and_hours_are_periods(tmp_path, text):
    counts = read_counts(write(tmp_path / "counts", text), {"a"})
    assert counts == [Count("a", (25_200, 28_800), 40)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("edge,count\nmian,5", "line 2.*Did you mean 'main'"),
        ("edge,count\nmain,-1", "line 2.*impossible"),
        ("edge;count\nmain;1.234", "could mean 1234"),
        ("edge,count\nmain,5\nmain,6", "line 3.*counted twice"),
        ("edge,begin,end,count\nmain,0,60,5\nmain,30,90,6", "overlaps"),
        ("edge,cuont\nmain,5", "no header row.*cuont"),
        ("edge,Anfang,count\nmain,7:00,5", "'Anfang' seems to hold times"),
        ("edge,count (veh/h)\nmain,5", "per hour need a period"),
        ("edge,count\n", "holds no count"),
        ("Detector;Time;qPKW\nd;0;5", "no definition of the detector 'd'"),
    ],
)
def test_bad_counts_get_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_counts(write(tmp_path / "counts.csv", text), {"main"})


def test_the_fitted_scenario_meets_the_counts_and_keeps_what_was_not_counted(tmp_path):
    others = """<vType id="bus" vClass="bus"/>
    <person id="walker" depart="0"><walk from="A0B0" to="B0C0"/></person>
    <trip id="line1" type="bus" line="1" depart="0" from="left1A1" to="C1right1"/>"""
    scenario = load_scenario(town(tmp_path / "in", routes=others + flows(0, 1800, 30)))
    counts = write(tmp_path / "counts.csv", "edge,count\nA1B1,90\nB0B1,5\nA0A1,40\n")
    fit = fit_counts(scenario, counts, None, tmp_path / "fit")
    assert [(place.edge, place.counted_vph, place.geh < 5) for place in fit.places] == [
        ("A0A1", 80, False),
        ("A1B1", 180, True),
        ("B0B1", 10, True),
    ]
    assert "No route of the scenario passes these edges: A0A1." in fit.notes

    out = tmp_path / "run"
    case = prepare_traffic(load_scenario(fit.scenario_file), 1)
    run_sumo(case, out, ["--edgedata-output=edges.xml", "--tripinfo=trips.xml"])
    edges = ElementTree.parse(out / "edges.xml").iter("edge")
    entered = Counter({edge.get("id"): int(edge.get("entered")) for edge in edges})
    assert (entered["A1B1"], entered["B0B1"], entered["C1B1"]) == (90, 5, 30)
    assert all(name in (out / "trips.xml").read_text() for name in ("walker", "line1"))
    with pytest.raises(InputError, match="exists already"):
        fit_counts(scenario, counts, None, tmp_path / "fit")


def test_generated_demand_moves_to_the_time_of_the_counts(tmp_path):
    town(tmp_path)
    text = "edge,begin,end,count\nA1B1,7:00,7:15,20\nA1B1,7:15,7:30,40"
    counts = write(tmp_path / "counts.csv", text)
    fit = fit_counts(load_scenario(tmp_path / "town.net.xml"), counts, None, tmp_path / "fit")
    case = prepare_traffic(load_scenario(fit.scenario_file), 1)
    assert case.begin_s == 25200 and "generated" in case.notes[0]
    assert fit.places[0].worst_period_geh < 5
    with pytest.raises(InputError, match="clock time"):
        fit_counts(load_scenario(tmp_path / "town.sumocfg"), counts, None, tmp_path / "other")


@pytest.mark.slow
def test_wildau(tmp_path):
    data = city_folder("wildau")
    scenario = load_scenario(data / "net.net.xml.gz", routes=[data / "flows_SUMOV2.2.rou.xml"])
    fit = fit_counts(scenario, data / "detector-flows.csv", None, tmp_path)
    assert len(fit.places) == 18 and fit.good_share >= 0.85


def fitted_routes(case, counts, out):
    fit = fit_counts(load_scenario(CASES / case / "s.toml"), CASES / case / counts, None, out)
    routes = ElementTree.parse(out / "s-fitted.rou.xml").iter("route")
    return fit, Counter(route.get("edges") for route in routes)


def test_sumos_own_counts_by_the_minute_give_the_scenario_back(tmp_path):
    _, routes = fitted_routes("counts-round-trip", "counts.xml", tmp_path)
    assert sorted(routes.values()) == [80, 80, 120, 120]


def test_sumos_own_counts_of_a_scaled_scenario_with_bicycles(tmp_path):
    bikes = (
        '<flow id="b" type="DEFAULT_BIKETYPE" from="left1A1" to="C1right1" end="300" number="10"/>'
    )
    for scale, routes in ((1, bikes + flows()), (1.5, flows())):
        folder = tmp_path / str(scale)
        scenario = load_scenario(town(folder, f'<scale value="{scale}"/>', routes))
        write_xml(folder / "e.xml", "additional", '<edgeData id="e" period="120" file="c.xml"/>')
        run_sumo(prepare_traffic(scenario, 1), folder / "run", ["-a", str(folder / "e.xml")])
        fit_counts(scenario, folder / "run" / "c.xml", None, folder / "fit")
        fitted = (folder / "fit" / "town-fitted.rou.xml").read_text().count("<vehicle ")
        assert fitted == pytest.approx(80 * scale, rel=0.02)


def test_turn_counts_are_met_and_each_has_its_row(tmp_path):
    fit, routes = fitted_routes("turn-counts", "counts.xml", tmp_path)
    assert (routes["left0A0 A0B0 B0right0"], routes["left0A0 A0bottom0"]) == (40, 110)
    assert "\nleft0A0 > A0bottom0,440.00," in fit.geh_file.read_text() and fit.good_share == 1


@pytest.mark.parametrize(
    "text",
    [
        '<data><interval begin="0" end="60"><edgeRelation from="a" to="b" count="7"/>'
        '<edge id=":inside" entered="3"/><edge id="path" entered="2"/></interval></data>',
        "From edge;To edge;Begin;End;Count\na;b;0;60;7",
    ],
)
def test_turns_alone_are_counts(tmp_path, text):
    counts = read_counts(write(tmp_path / "counts", text), {"a", "b"}, other_edges={"path"})
    assert counts == [Count("a > b", (0, 60), 7)]


def test_a_loops_own_output_is_a_count(tmp_path):
    write_xml(tmp_path / "loops.xml", "detectors", DETECTORS)
    rows = (f'<interval begin="0" end="60" id="{k}" nVehContrib="4"/>' for k in ("left", "right"))
    counts = read_counts(write_xml(tmp_path / "e1.xml", "detector", "".join(rows)), {"a"})
    assert counts == [Count("a", (0, 60), 8)]


def test_the_jam_of_a_demand_that_is_far_too_high_does_not_mislead(tmp_path):
    scenario = load_scenario(town(tmp_path, '<end value="700"/>', flows(0, 600, 400)))
    text = "edge,begin,end,count\nleft1A1,0,300,20\nleft1A1,300,600,40"
    fit_counts(scenario, write(tmp_path / "counts.csv", text), None, tmp_path / "fit")
    assert (tmp_path / "fit" / "town-fitted.rou.xml").read_text().count('"left1A1 ') == 60


def test_riders_keep_their_cars(tmp_path):
    fit, routes = fitted_routes("counts-strand-riders", "counts.csv", tmp_path)
    run_sumo(prepare_traffic(load_scenario(fit.scenario_file), 1), tmp_path, ["--tripinfo=t.xml"])
    rides = ElementTree.parse(tmp_path / "t.xml").iter("ride")
    assert [ride.get("vehicle") for ride in rides] == [f"lift{k}" for k in range(4)]
    assert routes["left0A0 A0B0 B0right0"] == 150 - 4


@pytest.mark.parametrize("count", [0, 90])
def test_no_bus_or_passenger_is_dropped_or_copied(tmp_path, count):
    way = 'from="left1A1" to="C1right1"'
    kept = f"""<vType id="bus" vClass="bus"/><vType id="coach" vClass="coach"/><vType id="car"/>
    <vTypeDistribution id="mix" vTypes="coach car"/>
    <flow id="mixed" type="mix" begin="0" end="300" number="10" {way}/>
    <flow id="buses" type="bus" begin="0" end="300" number="3" {way}/>
    <trip id="full" depart="0" personNumber="3" {way}/>"""
    scenario = load_scenario(town(tmp_path, routes=kept + flows()))
    counts = write(tmp_path / "counts.csv", f"edge,count\nA1B1,{count}")
    fit = fit_counts(scenario, counts, None, tmp_path / "fit")

    def driven(scenario, out):
        run_sumo(prepare_traffic(scenario, 1), out, ["--tripinfo=t.xml"])
        rows = list(ElementTree.parse(out / "t.xml").iter("tripinfo"))
        types = Counter(row.get("vType") for row in rows)
        return types["bus"], types["coach"], [row.get("id") for row in rows].count("full")

    before = driven(scenario, tmp_path / "before")
    assert driven(load_scenario(fit.scenario_file), tmp_path / "after") == before and all(before)


@pytest.mark.parametrize("seed", range(10))
def test_counts_that_some_whole_demand_gives_are_met(seed):
    random = np.random.default_rng(seed)
    passes = sparse.csr_array(random.random((8, 200)) < 0.3, dtype=float)
    counts = passes @ random.poisson(random.uniform(0.3, 3), 200).astype(float)
    problem = passes, counts, 0.002 * counts
    weights = balanced(*problem, np.ones(200))
    times = rounded(*problem, weights)
    assert passes @ times == pytest.approx(counts, abs=1) and np.abs(times - weights).max() < 1
    assert weights[passes.sum(axis=0) == 0] == pytest.approx(1)
