import pickle
from dataclasses import replace

import numpy as np
import pytest

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.model.layout import LaneGroupKind
from sumo_perimeter.network.perimeter import drivable_signals, read_perimeter
from tests import tiny

SIGNAL = {"type": "traffic_light"}


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("crossroads"))


def read(folder, net, additional="", **options):
    return read_perimeter(tiny.case(folder, net, additional=additional, **options))


def by_lane_group(perimeter, values):
    return dict(zip(perimeter.layout.lane_group_ids, np.asarray(values).tolist(), strict=True))


def movements(perimeter):
    streets = perimeter.streets
    pairs = zip(streets.movement_from, streets.movement_to, strict=True)
    return [(streets.edge_ids[start], streets.edge_ids[end]) for start, end in pairs]


def test_a_crossroads_by_hand(tmp_path, net):
    perimeter = pickle.loads(pickle.dumps(read(tmp_path, net, tiny.program(tiny.TWO_STAGES))))
    layout = perimeter.layout
    assert (layout.gate_ids, layout.interval_s, list(layout.stage_phase)) == (("C",), 60, [0, 3])
    assert layout.native_green * 60 == pytest.approx([30, 20])
    assert layout.min_green * 60 == pytest.approx([5, 5])
    kinds = by_lane_group(perimeter, layout.lane_group_kind)
    assert kinds == dict.fromkeys(["N-C_0", "E-C_0", "W-C_0"], LaneGroupKind.IN) | {
        "S-C_0": LaneGroupKind.OUT
    }
    assert layout.storage_veh == pytest.approx(192.8 / 7.5)
    assert perimeter.streets.gate_position_m == pytest.approx(np.array([[200, 200]]))
    assert not (perimeter.ungated_entries or perimeter.left_alone)


@pytest.mark.parametrize("lefthand", [False, True])
def test_the_papers_junction_has_eight_lane_groups_on_either_side_of_the_road(tmp_path, lefthand):
    turns = dict(zip("NESW", "WNES" if lefthand else "ESWN", strict=True))
    ahead = dict(zip("NESW", "SWNE", strict=True))
    lanes = [(arm, ahead[arm], lane) for arm in "NESW" for lane in (0, 1)]
    lanes += [(arm, turns[arm], 2) for arm in "NESW"]
    connections = "".join(
        f'<connection from="{a}-C" to="C-{b}" fromLane="{k}" toLane="{k}"/>' for a, b, k in lanes
    )
    options = ["--lefthand", str(lefthand)]
    net = tiny.crossroads(tmp_path, {"numLanes": 3}, connections=connections, options=options)
    layout = read(tmp_path, net).layout
    assert list(layout.lane_count) == [2, 1] * 4
    entering = set(np.array(layout.lane_group_ids)[layout.entering])
    assert entering == {"N-C_0", "W-C_2" if lefthand else "E-C_2"}
    assert np.bincount(layout.lane_group_kind).tolist() == [2, 2, 4]
    assert (layout.service.max(axis=1) == 1).all()


def test_turning_counts_weigh_a_shared_lane(tmp_path, net):
    phases = [(30, tiny.NS), (4, "yygrrryygrrr"), (8, "rrGrrrrrGrrr"), *tiny.TWO_STAGES[1:]]
    perimeter = read(tmp_path, net, tiny.program(phases))
    north = perimeter.layout.lane_group_ids.index("N-C_0")

    def served(straight, left):
        counts = {("N-C", "C-S"): straight, ("N-C", "C-E"): left}
        layout = perimeter.reweighted(
            np.array([counts.get(m, 0) for m in movements(perimeter)])
        ).layout
        return [*layout.service[north], layout.fixed_green[north] * layout.cycle_s[0]]

    assert served(1e6, 0) == pytest.approx([1, 0, 0, 0], abs=1e-3)
    assert served(0, 1e6) == pytest.approx([0.5, 1, 0, 2], abs=1e-3)
    # Half take twice the headway. Under the arrow, one vehicle of ten gets away on average.
    assert served(1e6, 1e6) == pytest.approx([2 / 3, 0.1, 0, 0.2], abs=1e-3)


def test_bus_lanes_are_lane_groups_but_footways_and_cycle_lanes_are_not(tmp_path):
    lanes = '<lane index="0" allow="bicycle"/><lane index="1" allow="bus"/>'
    connections = "".join(
        f'<connection from="N-C" to="C-{arm}" fromLane="{k}" toLane="{k}"/>'
        for arm, k in [("S", 0), ("W", 1), ("S", 2)]
    )
    options = ["--sidewalks.guess", "--crossings.guess", "--tls.default-type", "actuated"]
    edge = {"numLanes": 3, "lanes": lanes}
    perimeter = read(
        tmp_path, tiny.crossroads(tmp_path, edge, connections=connections, options=options)
    )
    layout = perimeter.layout
    assert [lane_group for lane_group in layout.lane_group_ids if lane_group[0] == "N"] == [
        "N-C_2",
        "N-C_3",
    ]
    assert {lane[-1] for lane in layout.lane_ids} == {"2", "3"}
    assert set(perimeter.streets.edge_lanes) == {2}
    # The crossings span six lanes of 3.2 m, at 1.2 m/s.
    assert max(layout.min_green * layout.cycle_s) == pytest.approx(16)


def avenue(folder, **b):
    """A-B-M-C-D eastwards, with a side street at each inner node. C is a signal."""
    c = SIGNAL | b
    nodes = {"A": (-900, 0), "B": (-200, 0, b), "M": (-30, 0), "C": (0, 0, c), "D": (99, 0)}
    nodes |= {node.lower(): (nodes[node][0], 99) for node in "BMC"} | {"E": (0, -99)}
    edges = {"A-B": {"length": 700}, "B-M": {"length": 150}, "M-C": {"length": 30, "numLanes": 2}}
    edges |= {edge: {"length": 90} for edge in ("b-B", "m-M", "c-C", "C-D", "C-E")}
    connections = (
        '<connection from="M-C" to="C-E" fromLane="0" toLane="0"/>'
        '<connection from="M-C" to="C-D" fromLane="1" toLane="0"/>'
    )
    return tiny.network(folder, nodes, edges, connections)


@pytest.mark.parametrize(("upstream", "shared_m"), [(SIGNAL, 150), ({}, 470)])
def test_storage_is_shared_up_to_the_previous_signal_or_the_cap(tmp_path, upstream, shared_m):
    perimeter = read(tmp_path, avenue(tmp_path, **upstream), region=["C-D"])
    each_m = 30 + shared_m / 2
    expected = {"M-C_0": each_m, "M-C_1": each_m, "c-C_0": 90}
    assert by_lane_group(perimeter, perimeter.layout.storage_veh * 7.5) == pytest.approx(expected)


def test_unequal_cycles_and_ungated_entries(tmp_path):
    net = avenue(tmp_path, **SIGNAL)
    short = tiny.program([(27, "Gr"), (3, "yr"), (27, "rG"), (3, "ry")], "B")
    perimeter = read(tmp_path, net, short, region=["B-M", "M-C"])
    assert (perimeter.layout.gate_ids, list(perimeter.layout.cycle_s)) == (("B", "C"), [60, 90])
    assert perimeter.ungated_entries == (("m-M", "M-C"),)


def test_one_signal_over_two_junctions_is_one_gate(tmp_path):
    net = avenue(tmp_path, **SIGNAL, tl="T")
    layout = read(tmp_path, net, region=["C-D"]).layout
    assert layout.gate_ids == ("T",)
    assert set(layout.lane_group_ids) == {"A-B_0", "b-B_0", "M-C_0", "M-C_1", "c-C_0"}


WAUT = (
    '<WAUT id="day" startProg="off"><wautSwitch time="99999" to="0"/></WAUT>'
    '<wautJunction wautID="day" junctionID="B"/>'
)


@pytest.mark.parametrize(
    ("additional", "reason"),
    [
        (WAUT, "switched off"),
        (tiny.program([(30, "Gr"), (30, "rG")], "B", type="NEMA"), "NEMA"),
        (tiny.program([], "B", programID="off"), "switched off"),
    ],
)
def test_a_signal_left_alone_counts_as_ungated(tmp_path, additional, reason):
    case = tiny.case(tmp_path, avenue(tmp_path, **SIGNAL), ["B-M", "M-C"], additional)
    perimeter = read_perimeter(case)
    assert reason in perimeter.left_alone["B"]
    assert ("A-B", "B-M") in perimeter.ungated_entries
    assert drivable_signals(case.net_file, case.additional_files) == {"C"}


def test_a_level_crossing_is_left_alone(tmp_path):
    nodes = {"A": (-200, 0), "X": (-99, 0, {"type": "rail_crossing"}), "C": (0, 0, SIGNAL)}
    nodes |= {"D": (99, 0), "c": (0, 99), "r": (-99, 99), "s": (-99, -99)}
    edges = {edge: {} for edge in ("A-X", "X-C", "C-D", "c-C")}
    edges |= {edge: {"allow": "rail"} for edge in ("r-X", "X-s")}
    perimeter = read(tmp_path, tiny.network(tmp_path, nodes, edges), region=["X-C"])
    assert "level crossing" in perimeter.left_alone["X"]
    assert perimeter.ungated_entries == (("A-X", "X-C"),)
    assert perimeter.streets.edge_lanes[perimeter.streets.edge_ids.index("r-X")] == 0


def test_the_last_program_loaded_is_read_as_sumo_runs_it(tmp_path):
    net = tiny.crossroads(tmp_path, name="zipped.net.xml.gz")
    late = tiny.program([("0:01:10", tiny.NS), *tiny.TWO_STAGES[1:]], programID="late")
    tiny.write_xml(tmp_path / "late.xml", "additional", late)
    offset_only = '<tlLogic id="C" programID="0" offset="7"/>'
    additional = tiny.program(tiny.TWO_STAGES) + '<include href="late.xml"/>' + offset_only
    case = tiny.case(tmp_path, net, additional=additional)
    (signal,) = read_perimeter(case).signals
    with tiny.simulation(case) as sumo:
        assert (signal.program.id, signal.cycle_s) == (sumo.trafficlight.getProgram("C"), 100)


@pytest.mark.parametrize(
    ("region", "mend"),
    [(["m-M"], "signalised junctions, such as C"), (["x"], "check its edge ids")],
)
def test_a_region_without_a_gate_says_how_to_mend_it(tmp_path, region, mend):
    with pytest.raises(InputError, match=mend):
        read(tmp_path, avenue(tmp_path), region=region).require_gates()


@pytest.mark.parametrize("text", ["", "<net><edge", "<routes/>", '<net><edge id="a"/></net>'])
def test_a_broken_network_is_named(tmp_path, net, text):
    broken = tmp_path / "broken.xml"
    broken.write_text(text)
    with pytest.raises(InputError, match=r"broken\.xml"):
        read_perimeter(replace(tiny.case(tmp_path, net), net_file=broken))
