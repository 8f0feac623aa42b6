from collections import Counter
from xml.etree import ElementTree

import pytest

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.counts.files import Count, read_counts
from sumo_perimeter.calibration.counts.fit import fit_counts, geh
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare_traffic
from tests.tiny import city_folder, write_xml
from tests.town import flows, run_sumo, town, write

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
    ("text", "message"),
    [
        ("edge,count\nmian,5", "line 2.*Did you mean 'main'"),
        ("edge,count\nmain,-1", "line 2.*impossible"),
        ("edge;count\nmain;1.234", "could mean 1234"),
        ("edge,count\nmain,5\nmain,6", "line 3.*counted twice"),
        ("edge,begin,end,count\nmain,0,60,5\nmain,30,90,6", "overlaps"),
        ("edge,cuont\nmain,5", "no header row.*cuont"),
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


def test_wildau(tmp_path):
    data = city_folder("wildau")
    scenario = load_scenario(data / "net.net.xml.gz", routes=[data / "flows_SUMOV2.2.rou.xml"])
    for name in ("counts.xml", "detector-flows.csv"):
        fit = fit_counts(scenario, data / name, None, tmp_path, overwrite=True)
        assert len(fit.places) == 18 and fit.good_share >= 0.85
