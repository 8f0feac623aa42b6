"""Stages and holds asked for at random, each second. SUMO's record of the lights judges each rule.

Which links conflict is taken from SUMO's own table of foes.
"""

from dataclasses import replace
from itertools import groupby, pairwise, product
from xml.etree import ElementTree

import numpy as np
import pytest

from sumo_perimeter.model.junctions import Wishes
from sumo_perimeter.network.junctions import read_responsive
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.plants.sumo.signals.responsive_lights import ResponsiveLights
from tests import signal_audit, tiny
from tests.network.test_crossings import WALKWAYS, junction
from tests.plants.sumo.test_random_plans import SHAPES
from tests.signal_audit import spells
from tests.tiny import ALL_RED, EW, NS, RINGS, nema

LONGEST_RED_S, SECONDS, SEEDS = 110, 2500, range(3)
CROSSINGS = "edge[@function='crossing']"
NS_LEFT, EW_LEFT = "rrGrrrrrGrrr", "rrrrrGrrrrrG"
PROGRAMS = SHAPES | {
    "four stages, with unlike intergreens": [
        (24, NS), (3, "yygrrryygrrr"), (6, NS_LEFT), (4, "rryrrrrryrrr"), (3, ALL_RED),
        (24, EW), (3, "rrryygrrryyg"), (6, EW_LEFT), (3, "rrrrryrrrrry"), (1, ALL_RED),
    ],
    # From the first stage straight to the third, the north's left turn would be trapped.
    "a lagging approach": [
        (20, NS), (3, "yyyrrryyyrrr"), (2, ALL_RED), (20, EW), (3, "rrryyyrrryyy"), (2, ALL_RED),
        (10, "rrrrrrGGGrrr"), (3, "rrrrrryyyrrr"), (2, ALL_RED),
    ],
    "red and yellow, in three stages": [
        (14, NS), (3, "yyyrrryyyrrr"), (2, "rrruuurrrrrr"), (15, "rrrGGGrrrrrr"),
        (3, "rrryyyrrrrrr"), (2, "rrrrrrrrruuu"), (15, "rrrrrrrrrGGG"), (3, "rrrrrrrrryyy"),
        (2, "uuurrruuurrr"),
    ],
}  # fmt: skip


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("crossroads"))


def shown_under(case, folder, ask, seconds=SECONDS):
    """`ask(lights, stages, lane_groups)` gives each second's wishes. With none, SUMO runs alone."""
    perimeter = read_perimeter(case)
    layout = replace(perimeter.layout, longest_red_s=LONGEST_RED_S)
    responsive = read_responsive(case, replace(perimeter, layout=layout))
    sizes = responsive.junctions.stages[0], len(responsive.junctions.signal)
    with tiny.simulation(case, signal_audit.write_recorder(folder)) as sumo:
        lights = ResponsiveLights(sumo.trafficlight, responsive)
        for second in range(seconds if ask else 0):
            lights.show(second, ask(lights.look(second), *sizes))
            sumo.simulationStep(second + 1)
        if not ask:
            sumo.simulationStep(400)
    return signal_audit.read_shown(folder)["C"]


def at_random(seed):
    """Fickle for a while, and then stubborn. Some of its stages do not exist."""
    random, last = np.random.default_rng(seed), {}

    def ask(lights, stages, lane_groups):
        if not last or random.random() < 0.004:
            last["fickle"], last["holds"] = (
                random.choice([0.005, 0.1, 1]),
                random.choice([0, 0.5, 1]),
            )
        if "stage" not in last or random.random() < last["fickle"]:
            last["stage"] = random.integers(-1, stages + 1, 1)
            last["held"] = random.random(lane_groups) < last["holds"]
        return Wishes(last["stage"], last["held"])

    return ask


def foes_of(net):
    """The pairs of links whose paths cross or merge."""
    requests = ElementTree.parse(net).find("junction[@id='C']").iter("request")
    return {
        (int(request.get("index")), other)
        for request in requests
        for other, bit in enumerate(request.get("foes")[::-1])
        if bit == "1"
    }


def least_gap_s(shown, one, other):
    """From the end of a green of one link to the next start of the other's."""
    starts_s = np.array([at_s for colour, at_s, _ in spells(shown, other) if colour == "g"])
    ends_s = [at_s + s for colour, at_s, s in spells(shown, one) if colour == "g"]
    return min(min(starts_s[starts_s >= end_s], default=np.inf) - end_s for end_s in ends_s)


def check(shown, plain, foes, least_s, intergreen_s):
    """`plain` is what SUMO shows by itself. `least_s` is by link."""
    states, usual_states = ({now.state for now in each} for each in (shown, plain))
    for one, other in foes:
        usual = {state[one] + state[other] for state in usual_states}
        pairs = {state[one] + state[other] for state in states}
        if not any(set(pair) <= set("Ggy") for pair in usual):
            assert not any(set(pair) <= set("Ggy") for pair in pairs), (one, other)
            usual_s = least_gap_s(plain, one, other)
            assert least_gap_s(shown, one, other) >= min(usual_s, intergreen_s), (one, other)
        assert "GG" not in pairs - usual, (one, other)
        for before, now in pairwise(shown):
            is_trapped = before.state[one] + now.state[one] == "gy" and now.state[other] in "Gg"
            assert not is_trapped or "y" + now.state[other] in usual, (one, other, now)
    for link in range(len(shown[0].state)):
        own, usual = spells(shown, link), spells(plain, link)
        changes = {(a[0], b[0]) for a, b in pairwise(usual)}
        changes |= {("y", "r"), ("r", "u" if any(k[0] == "u" for k in usual) else "g")}
        assert {(a[0], b[0]) for a, b in pairwise(own)} <= changes, link
        for colour, at_s, seconds in (spell for spell in own if spell[0] != "r"):
            usual_s = min(s for kind, _, s in usual if kind == colour)
            assert seconds >= (least_s[link] if colour == "g" else usual_s), (link, at_s)
        runs = groupby(shown, lambda now, link=link: now.state[link] in "Gg")
        reds_s = [sum(now.duration_s for now in run) for is_green, run in runs if not is_green]
        assert max(reds_s) <= LONGEST_RED_S, link


@pytest.mark.parametrize(("name", "seed"), [*product(PROGRAMS, SEEDS)])
def test_any_program(tmp_path, net, name, seed):
    phases, kind = PROGRAMS[name], ("static", "actuated", "static")[seed]
    limits = {"minDur": 6, "maxDur": 35} if kind == "actuated" else {}
    logic = [(s, state, limits if s > 5 else {}) for s, state in phases]
    program = tiny.program(logic, type=kind, offset=7 + 11 * seed)
    case = tiny.case(tmp_path, net, additional=program, step_s=0.5 if seed == 2 else 1)
    plain, shown = (shown_under(case, tmp_path, ask) for ask in (None, at_random(seed)))
    between = groupby(phases * 2, lambda phase: phase[0] > 5)
    intergreens_s = [sum(s for s, _ in run) for is_stage, run in between if not is_stage]
    # Two foes have at least one of the longer intergreens between them, in each of these programs.
    check(shown, plain, foes_of(net), [limits.get("minDur", 5)] * 12, sorted(intergreens_s)[-3])
    for state, run in groupby(shown, lambda now: now.state):
        most_s = limits.get("maxDur", max(50, 2 * max(s for s, _ in phases)))
        assert sum(now.duration_s for now in run) <= most_s or state == ALL_RED, state
    assert any(now.state[1] + now.state[7] == "rG" for now in shown)  # an entry was held


def test_a_skip_gives_the_longest_intergreen_that_it_passes(tmp_path, net):
    program = tiny.program(PROGRAMS["four stages, with unlike intergreens"])

    def to_and_fro(lights, stages, lane_groups):
        return Wishes(2 - lights.stage, np.zeros(lane_groups, bool))

    shown = shown_under(tiny.case(tmp_path, net, additional=program), tmp_path, to_and_fro, 60)
    assert [(now.duration_s, now.state) for now in shown[:7]] == [
        (5, NS), (3, "yyyrrryyyrrr"), (1, "rryrrrrryrrr"), (3, ALL_RED),
        (5, EW), (3, "rrryyyrrryyy"), (1, ALL_RED),
    ]  # fmt: skip


@pytest.mark.parametrize(("coordinated", "seed"), [*product([False, True], SEEDS)])
def test_a_nema_controller(tmp_path, net, coordinated, seed):
    case = tiny.case(tmp_path, net, additional=nema(coordinated), routes=tiny.BUSY)
    plain = shown_under(case, tmp_path, None)
    shown = shown_under(case, tmp_path, at_random(seed), SECONDS // 2)
    least_s = {link: least_s for links, least_s, _ in RINGS.values() for link in links}
    check(shown, plain, foes_of(net), least_s, 5)
    assert shown[-1].program == "online"


@pytest.mark.parametrize("seed", SEEDS)
def test_mapped_crossings_keep_their_walk_and_clearance_in_every_round(tmp_path, seed):
    net = junction(tmp_path, *WALKWAYS, "--tls.layout", ("opposites", "incoming")[seed > 0])
    case, foes = tiny.case(tmp_path, net), foes_of(net)
    plain, shown = (shown_under(case, tmp_path, ask) for ask in (None, at_random(seed)))
    links = len(shown[0].state)
    check(shown, plain, foes, [5] * links, 3)
    lengths_m = [float(k[0].get("length")) for k in ElementTree.parse(net).iterfind(CROSSINGS)]
    walked = []
    for walk, length_m in enumerate(lengths_m, links - len(lengths_m)):
        greens_s, usual_s = ([s for c, _, s in spells(k, walk) if c == "g"] for k in (shown, plain))
        assert min(greens_s) >= min(length_m / 1.2, *usual_s)
        for foe in (other for one, other in foes if one == walk):
            usual_s = least_gap_s(plain, walk, foe)
            assert least_gap_s(shown, walk, foe) >= min(length_m / 1.2, usual_s)
        walked.append(len(greens_s))
    assert len(walked) == 4 and max(walked) - min(walked) <= 1


def test_a_real_maps_stages_keep_the_time_to_cross_beside_them(tmp_path):
    net = junction(tmp_path, "--tls.layout", "incoming", is_real=True)
    case = tiny.case(tmp_path, net)

    def hasty(lights, stages, lane_groups):
        return Wishes((lights.stage + 2) % stages, np.zeros(lane_groups, bool))

    shown = shown_under(case, tmp_path, hasty, 600)
    rows = [k for k in ElementTree.parse(net).iter("connection") if k.get("dir") == "s"]
    through = {k.get("from"): int(k.get("linkIndex")) for k in rows if k.get("tl")}
    greens_s = {
        k: [s for c, _, s in spells(shown, link) if c == "g"] for k, link in through.items()
    }
    # To set out takes 5 s. Beside the east's green, people cross 12.8 m at 1.2 m/s.
    assert set(greens_s["E-C"]) == {5 + 11}
    assert abs(len(greens_s["E-C"]) - len(greens_s["N-C"])) <= 1
