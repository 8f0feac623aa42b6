"""Cases worked by hand. A gate passes 30 vehicles in a whole cycle of green.

The region completes 600 veh/h at its peak of 100 vehicles.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from sumo_perimeter.control.baselines.spillback import Spillback
from sumo_perimeter.control.mpc import entries
from sumo_perimeter.control.mpc.deterministic import Mpc
from sumo_perimeter.control.mpc.stochastic import Smpc
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.control.supervisor import Supervisor
from sumo_perimeter.model.belief import Estimate, Estimates
from tests.models import (
    IN,
    OUT,
    SIDE,
    belief_of,
    holding,
    initial_states,
    one_gate,
    with_blocking,
    with_streets,
)

FREE_TO_MOVE = {"change_cost": 0, "native_cost": 0}
QUEUING = {"queue": [200, 0], "arrivals_vph": [900, 60], "demand_vph": [180, 0]}


def law(kind, model, **options):
    return kind(model, kind.Settings(**options), seed=1)


def admitted(model, belief, kind=Mpc, **options):
    plan = law(kind, model, **options).decide(belief)
    return model.capacity_vph(plan.green, plan.shown) / 60


def two_routes(blocked, doubt=0.0):
    """Two entries with long queues, each bound for a street of its own in a roomy region."""
    model = holding(one_gate((IN, IN, SIDE), critical_veh=5000))
    belief = belief_of(model, n11=100, queue=[100, 100, 0], arrivals_vph=[600, 600, 60])
    return with_blocking(model, belief, [[1, 0], [0, 1], [0, 0]], blocked, doubt)


@pytest.mark.parametrize("name", ["mpc", "smpc", "spillback"])
def test_the_shipped_file_holds_every_default_and_no_other(name):
    choice = choose_controller(name)
    assert choice.source.settings == choice.law.Settings().model_dump()


@pytest.mark.parametrize("model", [one_gate(), holding(one_gate())])
def test_it_admits_what_keeps_the_region_at_its_peak(model):
    """100 are in, 10 finish and 3 start, so 7 may enter."""
    belief = belief_of(model, n11=100, **QUEUING)
    assert admitted(model, belief, **FREE_TO_MOVE)[0] == pytest.approx(7, abs=0.3)


@pytest.mark.parametrize("accumulation_veh", [180, 299, 2000])
def test_in_a_jam_it_shuts_the_entry_or_else_cuts_its_stage(accumulation_veh):
    belief = belief_of(one_gate(), n11=accumulation_veh, **QUEUING)
    assert admitted(holding(one_gate()), belief)[0] == 0
    assert law(Mpc, one_gate()).decide(belief).green == pytest.approx([0.1, 0.8])


def test_the_limit_on_change_does_not_slow_a_hold():
    model = holding(one_gate(), largest_change_s=1)
    plan = Supervisor(Mpc(model)).decide(belief_of(model, n11=250, **QUEUING)).plan
    assert plan.shown[0] == 0 and plan.green[0] >= 0.45 - 1 / 60 - 1e-6


def test_green_that_nobody_uses_is_neither_held_nor_counted_as_inflow():
    model = holding(one_gate())
    controller = law(Mpc, model)
    assert controller.decide(belief_of(model, n11=60, arrivals_vph=[120, 0])).shown[0] == 1
    assert controller.prediction.discharge_veh[0] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("kind", [Mpc, Smpc, Spillback])
def test_the_entry_that_feeds_a_blocked_street_is_held_and_the_other_is_not(kind):
    for blocked, shown in (([1, 0], [0, 1]), ([0, 1], [1, 0])):
        model, belief = two_routes(blocked)
        assert law(kind, model).decide(belief).shown[:2].tolist() == shown


def test_a_street_that_is_blocked_a_little_is_sent_less_by_degrees():
    levels = entries.SHUT_AT * np.array([0.02, 0.1, 0.4])
    passed = [admitted(*two_routes([level, 0]))[0] for level in levels]
    assert passed[0] > passed[1] > passed[2] > 0


def test_with_less_caution_the_first_blocked_street_costs_nothing_and_the_second_does():
    """At 0.3, 1 / 0.3 - 2 = 1.3 streets are tolerated."""
    assert law(Mpc, (one := two_routes([3, 0]))[0], caution=0.3).decide(one[1]).shown.min() == 1
    assert law(Mpc, (two := two_routes([3, 3]))[0], caution=0.3).decide(two[1]).shown[0] == 0


@pytest.mark.parametrize("kind", [Mpc, Spillback])
def test_more_caution_admits_less_and_at_zero_nothing_is_held(kind):
    blocked = two_routes([entries.SHUT_AT / 4, 0])
    assert admitted(*blocked, kind, caution=2)[0] < admitted(*blocked, kind)[0]
    model, belief = two_routes([1, 1])
    full = replace(belief, accumulation=Estimate(9000, 0))
    assert law(kind, model, caution=0).decide(full).shown.min() == 1


def test_an_entry_with_no_room_for_its_queue_is_no_place_to_hold():
    model, belief = two_routes([entries.SHUT_AT] * 2)
    cramped = replace(model, layout=replace(model.layout, storage_veh=np.array([20, 1000, 1000])))
    without_room, with_room, _ = admitted(cramped, belief)
    assert without_room > 5 and with_room == 0


def test_a_queue_that_would_block_a_junction_is_served_before_an_equal_one():
    model = one_gate(kinds=(OUT, SIDE))
    model = replace(model, layout=replace(model.layout, storage_veh=np.array([40.0, 1000])))
    green = law(Mpc, model).decide(belief_of(model, queue=[30, 30], arrivals_vph=700)).green
    assert green[0] > green[1] + 0.2


def test_a_queue_that_is_seen_to_move_slowly_gets_more_green():
    model = one_gate(kinds=(SIDE, SIDE))
    model, belief = with_streets(model, belief_of(model, arrivals_vph=500), {}, [], 28, [])
    slowed = replace(belief, streets=replace(belief.streets, efficiency=np.array([0.6, 1])))
    assert law(Mpc, model).decide(belief).green == pytest.approx([0.45, 0.45], abs=0.01)
    assert law(Mpc, model).decide(slowed).green[0] > 0.5


def test_an_actuated_gate_keeps_its_own_program_until_it_must_meter():
    calm, full = (
        belief_of(one_gate(), n11=n, queue=[5, 0], arrivals_vph=[500, 0]) for n in (70, 250)
    )
    for model in (one_gate(), holding(one_gate())):
        model = replace(model, layout=replace(model.layout, actuated_gates=(0,)))
        plan = law(Mpc, model).decide(calm)
        assert plan.green == pytest.approx([0.45, 0.45]) and plan.shown.min() == 1
        assert admitted(model, full, **FREE_TO_MOVE)[0] < 3.1


def test_doubt_about_the_accumulation_makes_a_wary_smpc_admit_less():
    model = holding(one_gate())
    sure = belief_of(model, n11=95, **QUEUING)
    doubtful = replace(sure, accumulation=Estimate(95, 15))
    assert admitted(model, doubtful, Smpc, tail_weight=1)[0] < admitted(model, sure, Smpc)[0] - 1


def test_smpc_sends_less_to_a_street_that_nobody_has_lately_seen_and_mpc_does_not():
    model, belief = two_routes([0, 0])
    unseen = replace(belief, blocked=Estimates(np.zeros(2), np.array([entries.SHUT_AT, 0])))
    assert admitted(model, unseen) == pytest.approx(admitted(model, belief))
    assert admitted(model, unseen, Smpc)[0] < admitted(model, belief, Smpc)[0] - 1


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(state=initial_states(noise=(0,)))
def test_one_noise_free_sample_gives_the_deterministic_plan(state):
    assert admitted(*state, Smpc, samples=1) == pytest.approx(admitted(*state), abs=1e-4)


def test_a_solve_past_its_deadline_gives_the_safe_plan():
    from sumo_perimeter.plants.macro.paper_case import paper_case

    model = paper_case().model
    supervisor = Supervisor(law(Mpc, model, deadline_s=1e-6))
    calm, full = (supervisor.decide(belief_of(model, n11=n, queue=30)) for n in (100, 5000))
    assert calm.fallback and full.fallback
    assert calm.green == pytest.approx(model.layout.native_green)
    feeding = model.inflow_share @ model.stage_capacity_vph > 0
    assert np.allclose(full.green[feeding], model.layout.min_green[feeding])
