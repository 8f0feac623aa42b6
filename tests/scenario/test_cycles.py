"""Longer and shorter cycles keep every safety time, and the coordination."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.scenario.configure_signals import configure_signals
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.signals.cycles import rescaled
from sumo_perimeter.signals.programs import Phase, Program
from sumo_perimeter.signals.stages import find_stages
from tests import signal_audit, tiny


def signal(name, first_s, second_s, **limits):
    phases = [(first_s, "Gr"), (4, "yr"), (2, "rr"), (second_s, "rG"), (3, "ry")]
    first, *rest = (Phase(*phase) for phase in phases)
    return find_stages(name, Program("0", "static", (replace(first, **limits), *rest)), {0, 1}, {})


def durations_s(program):
    return [phase.duration_s for phase in program.phases]


def test_greens_share_the_change_by_their_lengths():
    (_, longer), *_ = rescaled([signal("A", 34, 17)], 1.5)
    assert durations_s(longer) == [54, 4, 2, 27, 3]


def test_a_shorter_cycle_leaves_every_stage_a_stage():
    phases = [(12, "GGr"), (14, "Grr"), (3, "yrr"), (8, "rrG"), (40, "rry")]
    own = find_stages("A", Program("0", "static", tuple(Phase(*p) for p in phases)), {0, 1, 2}, {})
    ((_, shorter),) = rescaled([own], 0.5)
    assert durations_s(shorter) == [6, 11, 3, 5, 40]
    assert len(find_stages("A", shorter, {0, 1, 2}, {}).stages) == len(own.stages) == 3


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(14, 150), st.floats(0.5, 2), st.data())
def test_a_group_keeps_one_cycle_within_every_limit(green_s, factor, data):
    firsts_s = data.draw(st.lists(st.integers(6, green_s - 6), min_size=2, max_size=4))
    limits_s = [(data.draw(st.integers(5, s)), data.draw(st.integers(s, 3 * s))) for s in firsts_s]
    group = [
        signal(str(k), s, green_s - s, min_s=least_s, max_s=most_s)
        for k, (s, (least_s, most_s)) in enumerate(zip(firsts_s, limits_s, strict=True))
    ]
    programs = {each.id: each.program for each in group} | dict(rescaled(group, factor))
    (cycle_s,) = {sum(durations_s(program)) for program in programs.values()}
    native_s = green_s + 9
    assert min(30, native_s) <= cycle_s <= max(120, native_s)
    assert 0 <= (cycle_s - native_s) * (factor - 1) <= native_s * (factor - 1) ** 2 + 0.5
    for program, (least_s, most_s) in zip(programs.values(), limits_s, strict=True):
        first_s, *between_s, second_s, last_s = durations_s(program)
        assert [*between_s, last_s] == [4, 2, 3] and least_s <= first_s <= most_s and second_s >= 5


@pytest.mark.parametrize(("factor", "cycle_s", "lag_s"), [(1.5, 90, 18), (2 / 3, 40, 8)])
def test_in_sumo_an_offset_stays_the_same_part_of_the_cycle(tmp_path, factor, cycle_s, lag_s):
    nodes = {"A": (-300, 0), "Z": (300, 0), "b": (0, 200), "c": (150, 200)}
    nodes |= {"B": (0, 0, {"type": "traffic_light"}), "C": (150, 0, {"type": "traffic_light"})}
    net = tiny.network(tmp_path, nodes, {e: {} for e in ("A-B", "B-C", "C-Z", "b-B", "c-C")})
    phases = [(30, "Gr"), (3, "yr"), (24, "rG"), (3, "ry")]
    moved = tiny.tag("tlLogic", {"id": "C", "programID": "own", "offset": 17})
    programs = tiny.program(phases, "B", offset=5) + tiny.program(phases, "C") + moved
    case = tiny.case(tmp_path, net, ["B-C"], programs, begin_s=1000)
    case = configure_signals(case, SignalConfig(drives_all=True, cycle_scale=factor))
    assert read_perimeter(case).layout.cycle_s.tolist() == [cycle_s] * 2

    with tiny.simulation(case, signal_audit.write_recorder(tmp_path)) as sumo:
        sumo.simulationStep(1400)
    shown = signal_audit.audit(case, tmp_path)
    b_s, c_s = ([now.start_s for now in shown[id_][1:] if now.phase == 0] for id_ in "BC")
    assert b_s[1] - b_s[0] == cycle_s and (c_s[0] - b_s[0]) % cycle_s == lag_s


@pytest.mark.parametrize(
    ("cycles_s", "factor", "expected_s"),
    [
        ((90, 45), 1.5, (120, 60)),
        ((90, 45), 2 / 3, (60, 30)),
        ((80, 40), 2 / 3, (60, 30)),  # the half cycle can go no lower
        ((90, 30, 60), 1.5, (120, 40, 80)),
        ((91, 45.5, 70), 1.2, (109, 54.5, 84)),
    ],
)
def test_a_part_of_a_cycle_stays_that_part(cycles_s, factor, expected_s):
    group = [signal(str(k), s - 19, 10) for k, s in enumerate(cycles_s)]
    programs = dict(rescaled(group, factor))
    assert tuple(sum(durations_s(programs[each.id])) for each in group) == expected_s
