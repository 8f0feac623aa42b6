from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from sumo_perimeter.network.perimeter import read_perimeter
from tests import signal_audit, tiny
from tests.driving import drive, extremes, lengths
from tests.tiny import ALL_RED, EW, EW_YELLOW, NS, NS_YELLOW, TWO_STAGES

EXIT_ALONE = "rrrrrrGGgrrr"  # the southern arm is the region
LATE = len(TWO_STAGES)
LIMITS = {"minDur": 8, "maxDur": 40}
LIMITED = [(s, state, LIMITS) if s > 5 else (s, state) for s, state in TWO_STAGES]


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("net"))


def late_case(folder, net, phases=TWO_STAGES, region=("C-S", "S-C"), **attributes):
    routes = tiny.flow("N-C C-S", 600) + tiny.flow("S-C C-N", 400)
    case = tiny.case(folder, net, region, tiny.program(phases, **attributes), routes)
    return replace(case, late_starts=True)


def as_part_of_their_stages(case, folder):
    """A late start must lead into a phase that has all its greens. Both then pass as that one."""
    shown = signal_audit.read_shown(folder)["C"]
    merged = [shown[0]]
    for before, now in pairwise(shown):
        if before.phase >= LATE:
            assert all(a in ("r", b) for a, b in zip(before.state, now.state, strict=True))
            assert now.duration_s >= signal_audit.MIN_GREEN_S
            lasted_s = before.duration_s + now.duration_s
            now = replace(now, start_s=merged.pop().start_s, duration_s=lasted_s)
        merged.append(now)
    signal_audit.audit(case, folder, {"C": [now for now in merged if now.phase < LATE]})
    return shown


def test_the_entry_waits_while_the_exit_has_green(tmp_path, net):
    case = late_case(tmp_path, net)
    layout = read_perimeter(case).layout
    assert layout.stage_phase.tolist() == [LATE, 0, 3]
    plans = [np.array([22, 8, 20]) / 60] * 3 + [layout.native_green] * 3
    shown = drive(case, tmp_path, plans, audit=as_part_of_their_stages)
    assert {now.state for now in shown if now.phase == LATE} == {EXIT_ALONE}
    assert lengths(shown, LATE) == [22, 22]
    assert lengths(shown, 0) == [30, 8, 8, 30, 30, 30]


def test_the_native_plan_is_as_without_them(tmp_path, net):
    case = late_case(tmp_path, net)
    shown = drive(case, tmp_path, [read_perimeter(case).layout.native_green] * 3)
    assert lengths(shown["C"], 0) == [30, 30, 30]


@pytest.mark.parametrize("kind", ["static", "actuated", "delay_based"])
@pytest.mark.parametrize("first", [0, 2, 3])
def test_any_plans_keep_the_cycle_the_intergreens_and_the_limits(tmp_path, net, kind, first):
    case = late_case(tmp_path, net, LIMITED[first:] + LIMITED[:first], type=kind, offset=7)
    shown = drive(case, tmp_path, extremes(case, 24), audit=as_part_of_their_stages)
    assert max(lengths(shown, LATE)) == 10  # the exit's green reaches its maxDur with the rest


def test_a_red_and_yellow_phase_has_promised_its_green(tmp_path, net):
    phases = [(30, NS), (3, NS_YELLOW), (20, EW), (3, EW_YELLOW), (2, ALL_RED), (1, "uuurrruuurrr")]
    assert not read_perimeter(late_case(tmp_path, net, phases)).layout.late_starts.any()
