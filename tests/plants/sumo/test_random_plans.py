"""Random splits and holds at every kind of gate. SUMO's record of the lights judges each rule."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from sumo_perimeter import Plan
from sumo_perimeter.network.perimeter import read_perimeter
from tests import signal_audit, tiny
from tests.driving import drive, unaudited
from tests.signal_audit import spells
from tests.tiny import ALL_RED, BUSY, EW, EW_YELLOW, NS, NS_YELLOW, RINGS, TWO_STAGES, nema

ENTRIES = [0, 1, 2, 3, 4, 5, 9, 10, 11]  # all links but the southern arm's, which is the region
LONGEST_RED_S, LARGEST_S, INTERVALS, LAST_UNHELD = 170, 6, 30, 12
SEEDS = range(2)
LAGGING = [(24, NS), (3, "yygrrryygrrr"), (9, "rrGrrrrrGrrr"), (3, "rryrrrrryrrr"), *TWO_STAGES[2:]]
SHAPES = {
    "lagging turns": LAGGING,
    "a green over the cycle's end": LAGGING[2:] + LAGGING[:2],
    "red and yellow": [
        (14, NS), (3, NS_YELLOW), (2, "rrruuurrruuu"), (30, EW), (3, EW_YELLOW),
        (2, "uuurrruuurrr"),
    ],
    "a stage to itself, and two greens": [
        (15, "GGGrrrrrrrrr"), (3, "yyyrrrrrrrrr"), (20, EW), (3, EW_YELLOW), (15, NS),
        (3, NS_YELLOW), (1, ALL_RED),
    ],
}  # fmt: skip
MIN_S = 7  # the actuated programs' minDur


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("crossroads"))


def random_plans(case, seed):
    """Spells of holds and of none, with splits that are extreme or native."""
    layout, random, plans = read_perimeter(case).layout, np.random.default_rng(seed), []
    for _ in range(INTERVALS // 3):
        moves, most = random.random() < 0.6, random.choice([0.05, 0.3, 1.5, 1.5, 1e9])
        for _ in range(3):
            green = layout.share_spare_green(moves * random.random(len(layout.min_green)) ** 9)
            plans.append(Plan(green, most * random.random(len(layout.holdable))))
    return plans + [layout.native_green] * LAST_UNHELD


def shown_under(case, folder, plans):
    more = {"largest_s": LARGEST_S, "longest_red_s": LONGEST_RED_S}
    return drive(case, folder, plans, audit=unaudited, **more)["C"]


def by_step(shown, step_s):
    """Shape: (step, link)."""
    steps = [round(now.duration_s / step_s) for now in shown]
    return np.repeat([list(now.state) for now in shown], steps, axis=0)


def intergreens_s(shown, one, other):
    """From each end of a green of one link to the next green of the other."""
    starts_s = np.array([at_s for colour, at_s, _ in spells(shown, other) if colour == "g"])
    ends_s = [at_s + s for colour, at_s, s in spells(shown, one) if colour == "g"]
    return [min(starts_s[starts_s >= end_s], default=np.inf) - end_s for end_s in ends_s]


def check_sequences(shown, plain, links, least_s, step_s=1):
    """Each link's colours against those of a run with no hold. `least_s` is by link."""
    for link in links:
        own, usual = spells(shown, link), spells(plain, link)
        assert {(a[0], b[0]) for a, b in pairwise(own)} == {
            (a[0], b[0]) for a, b in pairwise(usual)
        }
        for colour, at_s, seconds in own:
            usual_s = [s for kind, _, s in usual if kind == colour]
            if colour in "yu":
                assert min(usual_s) - 1e-6 <= seconds <= max(usual_s) + 1e-6, (link, at_s)
            elif colour == "g":
                assert seconds > min(least_s[link], *usual_s) - 1e-6, (link, at_s)
            else:
                assert seconds < max(LONGEST_RED_S, *usual_s) + step_s, (link, at_s)


def check_conflicts(shown, pairs, intergreen_s):
    for one, other in (both for pair in pairs for both in permutations(pair)):
        assert not any({now.state[one], now.state[other]} <= set("Ggy") for now in shown)
        assert min(intergreens_s(shown, one, other)) >= intergreen_s


def check_only_starts_are_held(shown, plain, entries, step_s):
    """Step by step, against the same splits with no hold."""
    held, free = by_step(shown, step_s), by_step(plain, step_s)
    held, free = held[: len(free)], free[: len(held)]
    differs = held != free
    assert set(np.flatnonzero(differs.any(axis=0))) == set(entries)
    assert set(held[differs]) <= {"r", "u"}
    was_open = np.isin(held[:-1], ["G", "g"])
    assert not (was_open & differs[1:]).any()  # a green that has opened runs to its end


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_fixed_time_gate(tmp_path, net, shape, seed):
    step_s, phases = (1, 0.5)[seed % 2], SHAPES[shape]
    phases = [(s + 0.2 * (seed % 2), state) for s, state in phases]  # no multiple of the step
    program = tiny.program(phases, offset=7 + 11 * seed)
    case = tiny.case(tmp_path, net, additional=program, step_s=step_s)
    plans = random_plans(case, seed)
    plain = shown_under(case, tmp_path, [getattr(plan, "green", plan) for plan in plans])
    signal_audit.audit(case, tmp_path)
    shown = shown_under(case, tmp_path, plans)
    check_only_starts_are_held(shown, plain, ENTRIES, step_s)
    check_sequences(shown, plain, range(12), [5] * 12, step_s)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_crossing_loses_time(tmp_path, seed):
    options = ["--sidewalks.guess", "--crossings.guess", "--tls.cycle.time", "70"]
    case = tiny.case(tmp_path, tiny.crossroads(tmp_path, {"numLanes": 2}, options=options))
    plans = random_plans(case, seed)
    plain = shown_under(case, tmp_path, [getattr(plan, "green", plan) for plan in plans])
    shown = shown_under(case, tmp_path, plans)
    entries = [*range(8), *range(12, 16)]  # of 16 links for vehicles, and then 4 crossings
    assert len(shown[0].state) == 20
    check_only_starts_are_held(shown, plain, entries, 1)
    check_sequences(shown, plain, entries, [5] * 16)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("actuated", "a green over the cycle's end"),
        ("actuated", "red and yellow"),
        ("actuated", "lagging turns"),
        ("delay_based", "a stage to itself, and two greens"),
    ],
)
def test_an_actuated_gate(tmp_path, net, kind, shape, seed):
    limits = {"minDur": MIN_S, "maxDur": 35}
    phases = [(s, state, limits if s > 5 else {}) for s, state in SHAPES[shape]]
    program = tiny.program(phases, type=kind)
    case = tiny.case(tmp_path, net, additional=program, routes=BUSY)
    plans = random_plans(case, seed)
    plain, shown = shown_under(case, tmp_path, plans[-8:]), shown_under(case, tmp_path, plans)
    check_sequences(shown, plain, range(12), [MIN_S] * 12)
    check_conflicts(shown, [(1, 4), (7, 10), (2, 10)], 3 if kind == "delay_based" else 5)
    assert max(s for colour, _, s in spells(shown, 7) if colour == "g") <= 35
    assert shown[-1].program == "own" and any(now.state[1] + now.state[7] == "rG" for now in shown)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("coordinated", [False, True])
def test_a_nema_gate(tmp_path, net, coordinated, seed):
    case = tiny.case(tmp_path, net, additional=nema(coordinated), routes=BUSY)
    plans = random_plans(case, seed)
    plain, shown = shown_under(case, tmp_path, plans[-8:]), shown_under(case, tmp_path, plans)
    least_s = {link: least_s for links, least_s, _ in RINGS.values() for link in links}
    check_sequences(shown, plain, [2, 7, 4, 8, 1, 10], least_s)
    check_conflicts(shown, [(2, 7), (8, 1), (1, 4), (7, 10), (2, 4), (8, 10)], 5)
    assert shown[-1].program == "own" and any(now.state[4] + now.state[10] == "rG" for now in shown)


def test_a_coordinated_nema_gate_keeps_its_cycle_and_offset_while_it_holds(tmp_path, net):
    case = tiny.case(tmp_path, net, additional=nema(True), routes=BUSY)
    layout = read_perimeter(case).layout
    free, half = layout.native_green, Plan(layout.native_green, np.full(len(layout.holdable), 0.5))
    plain = shown_under(case, tmp_path, [free] * 12)
    shown = shown_under(case, tmp_path, [free] * 3 + [half] * 5 + [free] * 4)
    check_only_starts_are_held(shown, plain, ENTRIES, 1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("kind", "procedure"), [("static", "GSP"), ("actuated", "")])
def test_a_time_of_day_gate(tmp_path, net, kind, procedure, seed):
    programs = tiny.program(TWO_STAGES, programID="day", type=kind)
    programs += tiny.program(LAGGING, programID="peak", type=kind)
    programs = programs.replace("</tlLogic>", '<param key="GSP" value="0"/></tlLogic>')
    waut = '<WAUT id="w" startProg="day"><wautSwitch time="960" to="peak"/></WAUT>'
    use = {"wautID": "w", "junctionID": "C"} | ({"procedure": procedure} if procedure else {})
    additional = programs + waut + tiny.tag("wautJunction", use)
    case = tiny.case(tmp_path, net, additional=additional, end_s=3600)
    native = read_perimeter(case).layout.native_green
    plans = [Plan(native, plan.shown) for plan in random_plans(case, seed)[:INTERVALS]]
    plain, shown = (shown_under(case, tmp_path, k) for k in ([native] * INTERVALS, plans))
    check_only_starts_are_held(shown, plain, ENTRIES, 1)
    check_sequences(shown, plain, range(12), [5] * 12)
    held_s = [now.start_s for now in shown if now.state[1] + now.state[7] == "rG"]
    assert min(held_s) < 960 < max(held_s)
