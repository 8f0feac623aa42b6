"""A signal's minDur, maxDur, linkMinDur and linkMaxDur, against SUMO's record of its switches."""

import math
from itertools import groupby

import numpy as np
import pytest

from sumo_perimeter.network.perimeter import read_perimeter, read_signals, why_left_alone
from sumo_perimeter.scenario.configure_signals import configure_signals
from sumo_perimeter.scenario.scenario import SignalConfig
from tests import signal_audit, tiny
from tests.driving import drive, extremes, lengths
from tests.plants.sumo.test_random_stages import at_random, shown_under
from tests.tiny import EW, EW_YELLOW, NS, NS_YELLOW

TRAFFIC = tiny.flow("N-C C-S", 700) + tiny.flow("E-C C-W", 400)
NORTH, NORTH_LEFT, EAST = 1, 2, 4  # links
# The left turns from the north and the south stay green into a stage of their own.
LAGGING = [NS, "yygrrryygrrr", "rrGrrrrrGrrr", "rryrrrrryrrr", EW, EW_YELLOW]
SHAPES = [[NS, NS_YELLOW, EW, EW_YELLOW], [NS, NS, NS_YELLOW, EW, EW_YELLOW], LAGGING]
SHAPES.append(LAGGING[2:] + LAGGING[:2])  # and there over the cycle's end
CONFIGS = {
    "actuated": [SignalConfig()],
    "delay_based": [SignalConfig()],
    "static": [SignalConfig(), SignalConfig(actuation="everywhere")],
}


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("crossroads"))


def crossroads(folder, net, phases, limits=(), kind="actuated", more=""):
    params = "".join(tiny.tag("param", {"key": k, "value": s}) for k, s in dict(limits).items())
    program = tiny.program(phases, type=kind).replace("</tlLogic>", params + more + "</tlLogic>")
    return tiny.case(folder, net, additional=program, routes=TRAFFIC)


def shown_under_extremes(case, folder, count=12):
    def record(case, folder):
        return signal_audit.read_shown(folder)

    return drive(case, folder, extremes(case, count), audit=record)["C"]


def greens_s(shown, link, program=None):
    runs = [list(run) for _, run in groupby(shown, lambda now: now.state[link] in "Gg")][1:-1]
    return [
        sum(now.duration_s for now in run)
        for run in runs
        if run[0].state[link] in "Gg" and program in (None, run[-1].program)
    ]


def drawn_program(random, kind):
    """Its bounds can all be met, though its durations need not meet them."""
    phases, usual_s = [], []
    for state in SHAPES[random.integers(len(SHAPES))]:
        if "y" in state:
            phases.append((3, state, {}))
            usual_s.append(3)
            continue
        least_s = int(random.integers(5, 16))
        most_s = least_s + int(random.choice([0, 8, 20, 30]) if phases else 25)
        usual_s.append(int(random.integers(least_s + (not phases), most_s + 1)))
        odd_s = [usual_s[-1], least_s, most_s, least_s - 3, most_s + 20]
        duration_s = usual_s[-1] if kind == "static" else random.choice(odd_s)
        phases.append((duration_s, state, {"minDur": least_s, "maxDur": most_s}))
    limits = {}
    for link in (NORTH, NORTH_LEFT, EAST):
        green_s = sum(s for s, each in zip(usual_s, phases, strict=True) if each[1][link] in "Gg")
        for key, sign in (("linkMinDur", -1), ("linkMaxDur", 1)):
            if kind != "delay_based" and random.random() < 0.35:  # which ignores them
                limits[f"{key}:{link}"] = green_s + sign * int(random.integers(2, 8))
    return phases, limits


@pytest.mark.parametrize("seed", range(16))
def test_no_command_takes_a_signal_beyond_its_bounds(tmp_path, net, seed):
    arrangements = [(kind, config) for kind in CONFIGS for config in CONFIGS[kind]]
    kind, config = arrangements[seed % len(arrangements)]
    phases, limits = drawn_program(np.random.default_rng(seed), kind)
    case = configure_signals(crossroads(tmp_path, net, phases, limits, kind), config)
    shown = shown_under_extremes(case, tmp_path)
    assert len(shown) > 15
    for now in shown[1:]:
        duration_s, state, bounds = phases[now.phase]
        assert now.state == state
        assert bounds.get("minDur", duration_s) <= now.duration_s, now
        # SUMO's own actuation holds a phase beyond its maxDur for the sake of a linkMinDur.
        is_held = any(f"linkMinDur:{k}" in limits for k, it in enumerate(state) if it in "Gg")
        if not (is_held and kind == "actuated" and now.program == "own"):
            assert now.duration_s <= bounds.get("maxDur", duration_s), now
    for link in (NORTH, NORTH_LEFT, EAST):
        assert min(greens_s(shown, link)) >= limits.get(f"linkMinDur:{link}", 0)
        # SUMO's own actuation looks at a linkMaxDur only between its extensions.
        ours = "sumo-perimeter" if kind == "actuated" else None
        longest_s = max(greens_s(shown, link, ours), default=0)
        assert longest_s <= limits.get(f"linkMaxDur:{link}", math.inf)


@pytest.mark.parametrize("seed", range(6))
def test_no_choice_of_stages_takes_a_signal_beyond_its_bounds(tmp_path, net, seed):
    kind = ("actuated", "static")[seed % 2]
    phases, limits = drawn_program(np.random.default_rng(seed), kind)
    shown = shown_under(crossroads(tmp_path, net, phases, limits, kind), tmp_path, at_random(seed))
    for link in (NORTH, NORTH_LEFT, EAST):
        assert min(greens_s(shown, link)) >= limits.get(f"linkMinDur:{link}", 5)
        assert max(greens_s(shown, link)) <= limits.get(f"linkMaxDur:{link}", math.inf)
    for now in shown[1:]:
        if bounds := [each for _, state, each in phases if state == now.state and each]:
            assert now.duration_s <= sum(each["maxDur"] for each in bounds), now


@pytest.mark.parametrize(
    ("durations_s", "bounds", "limits", "north_s"),
    [
        ((42, 12), {"minDur": 5, "maxDur": 20}, {}, (12, 12)),
        ((8, 34), {"minDur": 20, "maxDur": 50}, {}, (34, 34)),
        ((8, 8), {"minDur": 20, "maxDur": 50}, {}, (20, 50)),
        ((40, 40), {"minDur": 10, "maxDur": 40}, {}, (10, 40)),
        ((10, 10), {"maxDur": 30}, {}, (10, 30)),
        ((27, 27), {"minDur": 5, "maxDur": 50}, {"linkMinDur:1": 24, "linkMaxDur:1": 33}, (24, 33)),
    ],
)
def test_a_gate_uses_the_room_within_its_bounds(
    tmp_path, net, durations_s, bounds, limits, north_s
):
    phases = [(durations_s[0], NS, bounds), (3, NS_YELLOW), (durations_s[1], EW, bounds)]
    case = crossroads(tmp_path, net, [*phases, (3, EW_YELLOW)], limits)
    layout = read_perimeter(case).layout
    plans = [layout.share_spare_green(np.array(each)) for each in ([0, 1.0], [1.0, 0])]
    drive(case, tmp_path, [plans[0]] * 3 + [plans[1]] * 3, audit=lambda *_: None)
    ours = [now for now in signal_audit.read_shown(tmp_path)["C"] if now.program != "own"]
    shown = lengths(ours, 0)
    assert (min(shown), max(shown)) == north_s


def test_a_later_file_may_add_a_links_limit(tmp_path, net):
    later = '<tlLogic id="C" programID="own"><param key="linkMinDur:1" value="0:0:24"/></tlLogic>'
    case = tiny.case(tmp_path, net, additional=tiny.program(tiny.TWO_STAGES) + later)
    assert [stage.min_s for stage in read_signals(case)["C"].stages] == [24, 5]


def test_bounds_that_conditions_compute_are_left_to_sumo(tmp_path, net):
    phases = [(30, NS, {"minDur": -1, "maxDur": 40}), *tiny.TWO_STAGES[1:]]
    case = crossroads(tmp_path, net, phases, more='<condition id="minDur:0" value="10 + 15"/>')
    assert "conditions compute" in why_left_alone(net, case.additional_files)["C"]
