"""A user's detector file, and what the loops count, on one crossroads with arms of 192.8 m."""

import numpy as np
import pytest

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.plants.sumo.sensors.loops import DetectorSettings, Loops
from sumo_perimeter.scenario.configure_signals import configure_signals
from sumo_perimeter.scenario.detectors import read_detectors
from sumo_perimeter.scenario.scenario import SignalConfig
from tests import tiny

WEST = '<inductionLoop id="west" lane="W-C_0" pos="-10" file="NUL"/>'
TYPES = '<vType id="car"/><vType id="bus" vClass="bus"/><vType id="bike" vClass="bicycle"/>'
MIXED = TYPES + "".join(
    tiny.flow(route, vph, id=name, type=kind, end=300, departSpeed=0)
    for name, route, vph, kind in [
        ("cars", "W-C C-E", 360, "car"),  # 30 of them
        ("buses", "W-C C-S", 36, "bus"),  # 3
        ("bikes", "W-C C-E", 120, "bike"),
        ("parkers", "N-C", 120, "car"),  # whose trips end at the stop line
        ("turners", "N-C C-W", 60, "car"),  # 5
    ]
)


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("crossroads"))


def equipped(folder, net, detectors):
    file = tiny.write_xml(folder / "loops.add.xml", "additional", detectors)
    config = SignalConfig(loops=read_detectors(file))
    return configure_signals(tiny.case(folder, net, routes=MIXED), config)


def counted(case):
    """By approach, over the whole demand."""
    perimeter = read_perimeter(case)
    with tiny.simulation(case) as sumo:
        loops = Loops(sumo, perimeter.loops, DetectorSettings(miscount=0), 1)
        sumo.simulationStep(900)
        vehicles = loops.read(900, 900).vehicles * perimeter.loops.counts
    by_lane_group = np.bincount(
        perimeter.loops.lane_group, vehicles, len(perimeter.layout.lane_group_ids)
    )
    return {
        id_[0]: n
        for id_, n in zip(perimeter.layout.lane_group_ids, by_lane_group, strict=True)
        if n
    }


def test_includes_and_lane_areas_are_read_and_the_rest_is_named(tmp_path, net):
    area = '<laneAreaDetector id="north" lane="N-C_0" pos="-60" endPos="-1" file="NUL"/>'
    tiny.write_xml(tmp_path / "more" / "more.add.xml", "additional", area)
    others = """<entryExitDetector id="box" file="NUL"><detEntry lane="W-C_0" pos="0"/>
    </entryExitDetector><inductionLoop id="exit" lane="C-E_0" pos="5" file="NUL"/>"""
    case = equipped(tmp_path, net, f'{WEST}<include href="more/more.add.xml"/>{others}')
    loops = read_perimeter(case).loops
    assert loops.ids == ("west", "north", "north (far end)")
    assert loops.back_m == pytest.approx([10, 8.5, 60])
    assert case.notes == ("The run uses 2 detectors of the file.",)
    box, astray = case.detector_warnings
    assert "loops.add.xml: 'box'" in box and "<entryExitDetector>" in box and "'exit'" in astray
    assert counted(case) == {"W": 33, "N": 15}


@pytest.mark.parametrize(
    ("attributes", "back_m"),
    [
        ('pos="100" length="40"', [60.3, 92.8]),
        ('endPos="-2" length="10"', [9.5]),
        ('pos="150" endPos="900" friendlyPos="true"', [7.5, 42.8]),
    ],
)
def test_an_area_lies_where_sumo_lays_it(tmp_path, net, attributes, back_m):
    case = equipped(tmp_path, net, f'<laneAreaDetector id="a" lane="W-C_0" {attributes}/>')
    assert read_perimeter(case).loops.back_m == pytest.approx(back_m)


@pytest.mark.parametrize(
    ("only", "is_used"),
    [
        ('vTypes="bus"', False),
        ('vTypes="bus car"', True),
        ('nextEdges="C-E"', False),
        ('detectPersons="walk"', False),
    ],
)
def test_a_loop_that_sees_part_of_the_traffic_is_no_count_of_it(tmp_path, net, only, is_used):
    case = equipped(tmp_path, net, WEST.replace("/>", f" {only}/>"))
    assert len(case.loops) == is_used
    assert ["'west' is not used" in each for each in case.detector_warnings] == [True] * (
        not is_used
    )


@pytest.mark.parametrize(
    ("detectors", "message"),
    [
        (WEST.replace("-10", "900"), r"loops.add.xml: the loop 'west'.*900.*192.8 m long"),
        (WEST.replace("-10", "-900"), "192.8 m long"),
        (WEST.replace("-10", "nan"), "'west' cannot be read"),
        (WEST * 2, "two detectors are called 'west'"),
        ('<include href="loops.add.xml"/>', "includes itself"),
        ('<include href="lost.xml"/>', "loops.add.xml: it includes .*lost.xml"),
    ],
)
def test_what_sumo_refuses_is_refused(tmp_path, net, detectors, message):
    with pytest.raises(InputError, match=message):
        equipped(tmp_path, net, detectors)


def test_a_friendly_position_is_moved_onto_the_lane(tmp_path, net):
    case = equipped(tmp_path, net, WEST.replace('"-10"', '"900" friendlyPos="true"'))
    assert case.loops[0].position_m == read_roads(net).edges["W-C"].lanes[0].length_m


@pytest.mark.parametrize("without", ["", "in the network", "by SUMO's option"])
def test_the_usual_loops_count_the_road_vehicles_that_cross(tmp_path, net, without):
    """With internal links, and without them."""
    if without == "in the network":
        net = tiny.crossroads(tmp_path, options=["--no-internal-links"])
    case = tiny.case(tmp_path, net, routes=MIXED)
    if without == "by SUMO's option":
        text = case.config_file.read_text()
        case.config_file.write_text(text.replace("<end", '<no-internal-links value="true"/><end'))
    assert counted(configure_signals(case, SignalConfig(loops="gates"))) == {"W": 33, "N": 5}
