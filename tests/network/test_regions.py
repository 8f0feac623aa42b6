import json
from itertools import pairwise, product

import numpy as np
import pytest

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.nominal import nominal_calibration
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.network.regions.files import RegionSpec, read_region
from sumo_perimeter.network.regions.graph import cheapest_region, read_graph
from sumo_perimeter.network.regions.polygon import edges_in_polygon
from sumo_perimeter.network.regions.traffic import Traffic
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.survey import survey
from sumo_perimeter.simulation.settings import run_settings
from tests import tiny
from tests.town import CENTRE, flows, net_text, town, write

EDGES = sorted(CENTRE)
SQUARE = [[100, 100], [300, 100], [300, 300], [100, 300]]  # through the outer signals
POLYGON = {"type": "Polygon", "coordinates": [SQUARE]}
SHAPE = " ".join(f"{x},{y}" for x, y in SQUARE)
FORMATS = {
    "list": "# the centre\n" + "\n".join(EDGES),
    "commas": ", ".join(EDGES),
    "table": "Centre\n\nname;Edge ID\n" + "\n".join(f"High Street;{edge}" for edge in EDGES),
    "selection": "junction:B1\nlane:A1B1_0\n" + "\n".join(f"edge:{edge}" for edge in EDGES[1:]),
    "taz": f'<additional><taz id="a" edges="{" ".join(EDGES)}"/></additional>',
    "taz children": "<taz>" + "".join(f'<tazSink id="{edge}"/>' for edge in EDGES) + "</taz>",
    "poly": f'<additional><poly id="a" shape="{SHAPE}"/></additional>',
    "geometry": json.dumps(POLYGON),
    "features": json.dumps({"features": [{"geometry": None}, {"geometry": POLYGON}]}),
}


def case_with(tmp_path, region_text, **more):
    region = write(tmp_path / "region", region_text)
    return prepare(load_scenario(town(tmp_path, **more), region), 1)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_region(tmp_path, name):
    assert case_with(tmp_path, FORMATS[name]).region_edges == CENTRE


@pytest.mark.parametrize("line", [f"edges = {EDGES}", f"polygon = {SQUARE}"])
def test_a_region_inside_the_scenario_file(tmp_path, line):
    town(tmp_path)
    file = write(tmp_path / "a.toml", f'sumocfg = "town.sumocfg"\n[region]\n{line}')
    assert prepare(load_scenario(file), 1).region_edges == CENTRE


def test_a_quick_proposal_that_misses_the_jam_gives_way(tmp_path, monkeypatch):
    """Of two streets, one is busier in the quick survey, and the other jams in the full one."""
    size = ("--grid.x-number=12", "--grid.y-number=5", "--default-junction-type=traffic_light")
    config = town(tmp_path, net=net_text("", *size))

    def surveyed(case, graph, proposal=None):
        trips = []
        for column, count, spent_s in (("C", 60, 10), ("J", 20, 300 if proposal else 10)):
            row = [f"{chr(ord(column) + step)}2" for step in range(-2, 3)]
            for nodes in (row, row[::-1]):
                trips += [([a + b for a, b in pairwise(nodes)], [8, spent_s, spent_s, 8])] * count
        return Traffic.from_trips(graph, trips), 1

    monkeypatch.setattr("sumo_perimeter.scenario.choose_region.surveyed_traffic", surveyed)
    quick, checked = load_scenario(config), run_settings(scenario=str(config)).load_scenario()
    assert prepare(quick, 1).region_edges & {"B2C2", "I2J2"} == {"B2C2"}
    assert "I2J2" in prepare(checked, 1).region_edges


def test_a_region_that_spans_the_map_needs_no_microscopic_survey(monkeypatch):
    def surveyed(case, mesoscopic, share):
        assert mesoscopic
        return survey(case, share=share)

    monkeypatch.setattr("sumo_perimeter.scenario.choose_region.survey", surveyed)
    shipped = load_scenario("old-town")
    by_path = run_settings(scenario=str(shipped.file.parent / "towns/old-town/run.sumocfg"))
    assert prepare(by_path.load_scenario(), 1).region_edges == prepare(shipped, 1).region_edges


def test_a_stored_calibration_keeps_the_quick_proposal(tmp_path, monkeypatch):
    town(tmp_path)
    file = write(tmp_path / "a.toml", 'sumocfg = "town.sumocfg"')
    case = prepare(load_scenario(file), 1)
    nominal_calibration(case, read_perimeter(case)).save(tmp_path / "a.calibration.json")
    monkeypatch.setattr("sumo_perimeter.scenario.choose_region.partition", None)  # is not reached
    assert prepare(run_settings(scenario=str(file), scale=3).load_scenario(), 1) == case


def test_several_zones_are_several_regions_unless_one_is_named(tmp_path):
    file = write(tmp_path / "z.xml", '<a><taz id="x" edges="e#1"/><taz id="y" edges="f"/></a>')
    assert read_region(file, "x").edges == ("e#1",)
    assert {k: part.edges for k, part in read_region(file).parts.items()} == {
        "x": ("e#1",),
        "y": ("f",),
    }
    with pytest.raises(InputError, match=r"2 regions \(x, x\)"):
        read_region(write(file, file.read_text().replace('"y"', '"x"')))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A1B1 B1C1x", "no edge 'B1C1x'. Did you mean 'B1C1'"),
        ("", "holds no polygon"),
        ('<poly shape="0,0 9,9"/>', "malformed"),
        ('<poly shape="1000,0 1900,0 1900,900"/>', "outside the network"),
        ('<poly shape="-99,-99 900,-99 900,900 -99,900"/>', "every road"),
        ('<poly shape="13.1,52.1 13.2,52.1 13.2,52.2"/>', "not geo-referenced"),
    ],
)
def test_a_bad_region_gets_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        case_with(tmp_path, text)


@pytest.mark.parametrize("outline_x", [160, 200, 245])
def test_an_outline_near_a_signal_snaps_to_it(tmp_path, outline_x):
    places = {"a": 0, "b": 150, "S": 200, "c": 250, "d": 600}
    nodes = {name: (x, 0) for name, x in places.items()}
    nodes |= {"S": (200, 0, {"type": "traffic_light"}), "n": (200, 400)}
    pairs = ["ab", "bS", "Sc", "cd", "Sn"]
    edges = {f"{x}-{y}": {} for pair in pairs for x, y in (pair, pair[::-1])}
    graph = read_graph(tiny.network(tmp_path, nodes, edges))
    ring = ((outline_x, -50), (700, -50), (700, 50), (outline_x, 50))
    inside = edges_in_polygon(graph, RegionSpec(source="a", polygons=((ring,),)))
    assert set(np.array(graph.edge_ids)[inside]) == {"S-c", "c-S", "c-d", "d-c"}


def test_the_cut_is_as_good_as_the_best_of_all_regions(tmp_path):
    graph = read_graph(tiny.crossroads(tmp_path))
    regions = [np.array(streets)[graph.street] for streets in product([False, True], repeat=4)]
    random = np.random.default_rng(0)
    for _ in range(30):
        gain, (entry, leave) = random.normal(0, 2, 8), random.random((2, len(graph.turn_to)))
        found = cheapest_region(graph, gain, entry, leave)
        worth = [
            gain @ inside - entry @ graph.entering(inside) - leave @ graph.entering(~inside)
            for inside in [found, *regions]
        ]
        assert worth[0] == pytest.approx(max(worth))


def test_the_metered_share_counts_road_vehicles_and_warns_when_low(tmp_path):
    bicycles = '<vType id="b" vClass="bicycle"/>'
    bicycles += '<flow id="b" type="b" from="left1A1" to="B1C1" begin="0" end="99" number="9"/>'
    case = case_with(tmp_path, FORMATS["list"], net=net_text("A1"), routes=bicycles + flows())
    assert "25% of its inflow (20 of 80 entries)" in case.notes[0]
    assert case.notes[1].startswith("Warning: under 60%")


@pytest.mark.parametrize("options", [(), ("--lefthand",)])
def test_the_proposal_puts_its_boundary_on_the_signals(tmp_path, options):
    case = prepare(load_scenario(town(tmp_path, net=net_text("A1,B0,B2,C1", *options))), 1)
    assert case.region_edges >= CENTRE
    assert "100% of its inflow (80 of 80 entries)" in case.notes[0]
    assert read_perimeter(case).layout.gate_ids == ("A1", "B0", "B2", "C1")


def test_a_network_without_signals_is_refused(tmp_path):
    with pytest.raises(InputError, match="no signal"):
        read_perimeter(prepare(load_scenario(town(tmp_path, net=net_text(""))), 1)).require_gates()


def test_a_demand_too_large_to_route_is_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr("sumo_perimeter.scenario.survey.LEAST_TRIPS", 10)
    monkeypatch.setattr("sumo_perimeter.scenario.survey.MOST_TRIPS_TIMES_EDGES", 0)
    trip = '<trip id="{0}" depart="{0}" from="left1A1" to="C1right1"/>'
    case = case_with(tmp_path, FORMATS["list"], routes="".join(map(trip.format, range(40))))
    assert "(10 of 10 entries)" in case.notes[0] and "25% of the demand" in case.notes[0]
