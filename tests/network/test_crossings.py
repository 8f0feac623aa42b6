"""People on foot keep their time, whoever times the signal. SUMO's own record is the judge."""

import math
import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sumo_perimeter.network.perimeter import read_signals
from sumo_perimeter.scenario.configure_signals import configure_signals
from sumo_perimeter.scenario.prepare import with_plan
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.signals.cyclic.splitter import Splitter
from sumo_perimeter.signals.files.fixed_plan import SignalTiming, limits_s, plan_text
from tests import signal_audit, tiny
from tests.town import run_sumo

UTM = "+proj=utm +zone=32 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
# Five lanes each way are 32 m, and two are 12.8 m.
LANES = {"N": 2, "S": 2, "E": 5, "W": 5}


def junction(folder, *options, arms="NESW", is_real=False):
    nodes = {arm: (200 * tiny.ARMS[arm][0], 200 * tiny.ARMS[arm][1]) for arm in arms}
    edges = {name: {"numLanes": LANES[arm]} for arm in arms for name in (f"{arm}-C", f"C-{arm}")}
    nodes["C"] = (0, 0, {"type": "traffic_light"})
    net = tiny.network(folder, nodes, edges, options=options)
    if is_real:
        net.write_text(net.read_text().replace('projParameter="!"', f'projParameter="{UTM}"'))
    return net


WALKWAYS = ("--sidewalks.guess", "--crossings.guess")


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """The network, each letter's approach, and each crossing's length and foes by SUMO's table."""
    root = ElementTree.parse(net := junction(tmp_path_factory.mktemp("net"), *WALKWAYS)).getroot()
    links = {int(k.get("linkIndex")): k for k in root.iter("connection") if k.get("tl")}
    lengths_m = {edge.get("id"): float(edge[0].get("length")) for edge in root.iter("edge")}
    crossings = {}
    for request in root.find("junction[@id='C']").iter("request"):
        if (to := links[int(request.get("index"))].get("to")).startswith(":"):
            foes = {k for k, bit in enumerate(request.get("foes")[::-1]) if bit == "1"}
            crossings[int(request.get("index"))] = lengths_m[to], foes
    return net, [links[k].get("from")[0] for k in sorted(links)], crossings


def clearances_s(shown, crossings):
    """By crossing, foe and place in the cycle: from the red to the foe's next start."""
    found, twice = {}, shown * 2
    for walk, (_, foes) in crossings.items():
        for red in range(len(shown)):
            if not (twice[red - 1][1][walk] == "G" and twice[red][1][walk] == "r"):
                continue
            waiting, passed_s = set(foes), 0
            for (seconds, before), (_, after) in pairwise(twice[red : red + len(shown)]):
                passed_s += seconds
                if after[walk] == "G":
                    break
                for foe in [k for k in waiting if before[k] not in "Gg" and after[k] in "Gg"]:
                    found[walk, foe, red] = passed_s
                    waiting.remove(foe)
    return found


STAGES = st.lists(
    st.tuples(
        st.integers(5, 40),
        st.sets(st.sampled_from("NESW"), min_size=1, max_size=3),
        st.sets(st.integers(0, 3), max_size=2),
        st.sampled_from([{}, {}, {"minDur": 5, "maxDur": 60}]),
    ),
    min_size=2,
    max_size=5,
)


def phases_of(stages, approaches, walks):
    phases = []
    for (seconds, arms, walking, limits), (_, following, *_) in pairwise([*stages, stages[0]]):
        green = "".join("G" if arm in arms else "r" for arm in approaches[: min(walks)])
        ending = (
            "y" if a in arms - following else g for a, g in zip(approaches, green, strict=False)
        )
        phases.append((seconds, green + "".join("rG"[k in walking] for k in range(4)), limits))
        if arms - following:
            phases.append((3, "".join(ending) + "rrrr", {}))
    return phases


@settings(derandomize=True, max_examples=120, deadline=None, database=None)
@given(STAGES, st.sampled_from(["static", "actuated"]), st.integers(0, 2**32 - 1))
def test_no_timing_shortens_a_clearance_below_the_walk_or_what_it_was(mapped, stages, kind, seed):
    (net, approaches, crossings), random = mapped, np.random.default_rng(seed)
    phases = phases_of(stages, approaches, crossings)
    signal = read_signals(tiny.case(net.parent, net, additional=tiny.program(phases, type=kind)))
    assume(signal := signal.get("C"))
    states = [state for _, state, _ in phases]
    native_s = [phase.duration_s for phase in signal.program.phases]
    before = clearances_s([*zip(native_s, states, strict=True)], crossings)
    splitter, count = Splitter(signal, 1000), len(signal.stages)
    asked_s = [*(999 * np.eye(count)), random.uniform(0, 60, count)]
    timings = [
        limits_s(signal)[0],  # the least that any retimed plan gives
        *(splitter.durations_ms(green_s) / 1000 for green_s in asked_s),  # a controller's
    ]
    for durations_s in timings:
        after = clearances_s([*zip(durations_s, states, strict=True)], crossings)
        for key, was_s in before.items():
            assert after[key] >= min(was_s, crossings[key[0]][0] / 1.2)


@pytest.mark.parametrize("how", ["plan", "actuation"])
def test_in_sumo_a_stage_that_clears_a_crossing_keeps_just_that_time(mapped, tmp_path, how):
    """The north's lead ends with the walk over the west arm, and the south's green clears it."""
    net, approaches, crossings = mapped
    west = next(
        k
        for k, (_, foes) in crossings.items()
        if approaches.index("W") + 1 in foes and k == max(crossings)
    )
    stages = [
        (30, {"N"}, {west - min(crossings)}, {}),
        (40, {*"NS"}, (), {}),
        (20, {*"EW"}, (), {}),
    ]
    program = tiny.program(phases_of(stages, approaches, crossings))
    case = tiny.case(tmp_path, net, additional=program, end_s=400)
    signal = read_signals(case)["C"]
    if how == "plan":
        case = with_plan(case, plan_text([SignalTiming(signal, limits_s(signal)[0], 0)]))
    else:  # with no traffic, each green ends at its minimum
        case = configure_signals(case, SignalConfig(actuation="everywhere"))
    run_sumo(case, tmp_path, ["-a", str(signal_audit.write_recorder(tmp_path))])
    cycle = signal_audit.read_shown(tmp_path)["C"][5:10]
    found = clearances_s([(each.duration_s, each.state) for each in cycle], crossings)
    assert crossings[west][0] == 32 and min(found.values()) == math.ceil(32 / 1.2)


def least_greens_s(folder, net, assumes=True):
    """By an approach that is green in it, each main stage's minimum."""
    case = configure_signals(tiny.case(folder, net), SignalConfig(assumes_crossings=assumes))
    signal = read_signals(case)["C"]
    letters = {
        arm: int(index)
        for arm, index in re.findall(
            r'from="(\w)-C".* linkIndex="(\d+)" dir="[sr]"', net.read_text()
        )
    }
    longest = sorted(signal.stages, key=lambda stage: stage.native_s)
    return {
        arm: stage.min_s
        for stage in longest
        for arm, letter in letters.items()
        if letter in signal.program.phases[stage.phases[0]].greens and arm in "NE"
    }


@pytest.mark.parametrize(
    ("arms", "is_real", "assumes", "expected_s"),
    [
        ("NESW", True, True, {"N": 5 + 27, "E": 5 + 11}),  # 32 m and 12.8 m at 1.2 m/s
        ("NEW", True, True, {"N": 5 + 27, "E": 5 + 11}),  # beside the road that ends
        ("NESW", True, False, {"N": 5, "E": 5}),
        ("NESW", False, True, {"N": 5, "E": 5}),
    ],
)
def test_on_a_real_map_a_green_keeps_the_time_to_cross_the_arms_beside_it(
    tmp_path, arms, is_real, assumes, expected_s
):
    net = junction(tmp_path, "--tls.green.time=40", arms=arms, is_real=is_real)
    assert least_greens_s(tmp_path, net, assumes) == expected_s


def test_nothing_is_assumed_where_the_map_shows_the_crossings(tmp_path):
    net = junction(tmp_path, *WALKWAYS, is_real=True)
    assert read_signals(tiny.case(tmp_path, net))["C"].assumed_m == ()
