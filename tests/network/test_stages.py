import pytest

from sumo_perimeter.signals.programs import NotDrivable, Phase, Program
from sumo_perimeter.signals.stages import find_stages
from sumo_perimeter.signals.walking_times import Crossing

CROSS = [(20, "rrG"), (3, "rry")]


def signal(phases, kind="static", road=(0, 1, 2), crossings_m=None):
    program = Program("0", kind, tuple(Phase(*phase) for phase in phases))
    return find_stages(
        "C", program, set(road), [Crossing(m, k) for k, m in (crossings_m or {}).items()]
    )


def stages(*arguments, **options):
    """(phases, native seconds, minimum seconds) of each stage."""
    return [(s.phases, s.native_s, s.min_s) for s in signal(*arguments, **options).stages]


def test_yellow_red_yellow_all_red_and_short_phases_are_fixed():
    phases = [(1, "uur"), (30, "GGr"), (6, "yyr"), (7, "rrr"), (1, "rrg"), *CROSS]
    assert stages(phases) == [((1,), 30, 5), ((5,), 20, 5)]


def test_a_link_that_is_always_green_makes_no_stage_of_an_all_red():
    phases = [(30, "GrG"), (3, "yrG"), (12, "rrG"), (20, "rGG"), (3, "ryG")]
    assert stages(phases) == [((0,), 30, 5), ((3,), 20, 5)]


def test_equal_states_form_one_stage_even_round_the_end_of_the_cycle():
    phases = [(1, "GGr"), (9, "GGr"), (3, "yyr"), *CROSS, (12, "GGr")]
    assert stages(phases) == [((0, 1, 5), 22, 5), ((3,), 20, 5)]


@pytest.mark.parametrize(("min_dur", "expected"), [(12, 12), (1, 5), (45, 30)])
def test_min_dur_holds_between_the_default_and_the_native_duration(min_dur, expected):
    assert stages([(30, "GGr", min_dur), (3, "yyr"), *CROSS])[0] == ((0,), 30, expected)


def test_a_protected_turn_after_a_permissive_one_is_a_stage():
    phases = [(30, "Ggr"), (3, "ygr"), (6, "rGr"), (3, "ryr"), *CROSS]
    assert stages(phases)[1] == ((2,), 6, 5)


@pytest.mark.parametrize(("overlap_s", "expected"), [(8, []), (25, [((2,), 25, 10)])])
def test_an_overlap_keeps_the_time_that_may_be_a_clearance(overlap_s, expected):
    phases = [(30, "GGr"), (3, "yGr"), (overlap_s, "rGr"), (3, "ryr"), *CROSS]
    assert stages(phases)[1:-1] == expected


def test_pedestrians_keep_the_time_to_cross_their_clearance_and_their_own_phase():
    phases = [(40, "GrG"), (14, "Grr"), (3, "yrr"), (20, "rGr"), (3, "ryr"), (9, "rrG", 5)]
    found = stages(phases, road=(0, 1), crossings_m={2: 18.0})
    assert found == [((0,), 40, 15), ((3,), 20, 5), ((5,), 9, 9)]


def test_an_actuated_walk_shrinks_no_further_than_the_time_to_cross():
    phases = [(40, "GrG", 5), (3, "yrr"), (20, "rGr", 5), (3, "ryr")]
    found = stages(phases, road=(0, 1), crossings_m={2: 18.0}, kind="actuated")
    assert found == [((0,), 40, 15), ((2,), 20, 5)]


def test_a_tram_phase_is_not_shortened_without_a_min_dur():
    assert stages([(30, "GGr"), (3, "yyr"), *CROSS], road=(0, 1))[1] == ((2,), 20, 20)


def test_an_actuated_programs_fixed_green_is_not_shortened():
    assert stages([(30, "GGr", 8), (3, "yyr"), *CROSS], "actuated") == [
        ((0,), 30, 8),
        ((2,), 20, 20),
    ]


def test_a_meter_shares_its_cycle_between_its_green_and_its_red():
    assert stages([(30, "GGG"), (3, "yyy"), (20, "rrr")]) == [((0,), 30, 5), ((2,), 20, 20)]
    assert stages([(2, "GGG"), (9, "rrr", 4)]) == [((0,), 2, 2), ((1,), 9, 5)]


def test_next_sets_the_order_and_the_cycle():
    phases = [(9, "rrr", None, (3,)), (30, "GGr"), (3, "yyr"), (20, "rrG"), (3, "rry", None, (1,))]
    found = signal(phases)
    assert (found.order, found.cycle_s) == ((1, 2, 3, 4), 56)


def test_a_branching_actuated_program_runs_the_branch_that_serves_everyone():
    phases = [(30, "Grr", 5), (3, "yrr", None, (4, 2)), (9, "rGr", 5), (3, "ryr"), *CROSS]
    assert signal(phases, "actuated").order == (0, 1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("phases", "kind", "reason"),
    [
        ([(30, "GGG"), (3, "yyy")], "static", "no two stages"),
        ([(30, "GGr", 30), (20, "rrG", 20)], "static", "at its minimum"),
        ([(30, "GGr"), *CROSS], "sotl_phase", "sotl_phase"),
        ([(30, "GGr", None, (0,)), (20, "rrG", None, (1,))], "static", "no single cycle"),
        ([(30, "GGr", None, (7,)), *CROSS], "static", "does not exist"),
        ([(9, "Grr", 5, (1, 2)), (9, "rGr", 5, (0,)), (9, "rrG", 5)], "actuated", "no single"),
    ],
)
def test_what_cannot_be_driven_has_a_reason(phases, kind, reason):
    with pytest.raises(NotDrivable, match=reason):
        signal(phases, kind)
