"""The look-ahead, on cases worked by hand. A gate passes 1,800 veh/h of green."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from sumo_perimeter.control.mpc.deterministic import Mpc
from sumo_perimeter.control.mpc.initial_state import dimensions, initial_state
from sumo_perimeter.control.mpc.lineariser import Lineariser
from sumo_perimeter.control.mpc.look_ahead import LookAhead
from sumo_perimeter.control.mpc.spillback import Spillback
from tests.models import IN, SIDE, belief_of, initial_states, one_gate, with_streets

NATIVE, HELD, EVERY_STAGE = np.full(3, 0.3), np.array([0.1, 0.1, 0.7]), np.ones(3, bool)
APART = {(0, 3): 1, (1, 4): 1}
ROW = APART | {(3, 4): 0.7, (4, 5): 0.7}
RING = ROW | {(5, 3): 0.7}


def posed(model, belief):
    errors = np.zeros((1, dimensions(len(model.streets.inside))))
    return Lineariser(model, Mpc.Settings()), initial_state(model, belief, 8, errors)


def town_of(turns, inner_vph, inner_queue, n11=100):
    """Two entries with long queues. An inner lane group has room for 28."""
    model = one_gate((IN, IN, SIDE), critical_veh=300)
    belief = belief_of(model, n11=n11, queue=[100, 100, 0], arrivals_vph=[600, 600, 60])
    return with_streets(model, belief, turns, inner_vph, 28, inner_queue)


def streets_of(turns, inner_vph, inner_queue, efficiency=None):
    model, belief = town_of(turns, inner_vph, inner_queue)
    if efficiency:
        belief = replace(belief, streets=replace(belief.streets, efficiency=np.array(efficiency)))
    return posed(model, belief)


def forecast(streets, *plans):
    lineariser, now = streets
    return Spillback(lineariser, samples=1).forecast(now, np.array(plans))


def revised(streets, previous, planned, free=EVERY_STAGE):
    lineariser, now = streets
    return LookAhead(lineariser, 1, blocking_cost=4).revise(now, previous, planned, free, risk=1)


def test_more_green_for_a_queue_saves_the_triangle_between_its_departure_curves():
    spent_h, blocked_h = forecast(
        streets_of(APART, [1500, 1500], [0, 0]), [0.25, 0.25, 0.4], NATIVE
    )
    assert spent_h[0] - spent_h[1] == pytest.approx(180 * 0.5**2 / 2, rel=0.05)  # for half an hour
    assert blocked_h == pytest.approx([0, 0])


def test_green_beyond_what_a_bottleneck_passes_saves_nothing():
    spent_h, _ = forecast(streets_of(APART, [200, 200], [20, 20]), [0.25, 0.25, 0.4], NATIVE)
    assert spent_h[0] == pytest.approx(spent_h[1], abs=0.1)


def test_a_slow_street_loses_time_until_it_recovers():
    usual, slow = (
        forecast(streets_of(APART, [300, 300], [20, 20], [1, 1, 1, share, 1]), NATIVE)[0][0]
        for share in (1, 0.5)
    )
    hours = np.linspace(0, 0.5, 1000)
    behind_veh = np.cumsum(150 * np.exp(-np.minimum(hours, 0.25) * 6)) * hours[1]
    assert slow - usual == pytest.approx(behind_veh.sum() * hours[1], rel=0.1)


@pytest.mark.parametrize(
    "inner_queue, counts", [([20, 0, 0], True), ([20, 20, 0], False), ([0, 0, 0], False)]
)
def test_a_slow_pace_counts_only_at_the_head_of_a_standing_queue(inner_queue, counts):
    usual, slow = (
        forecast(streets_of(ROW, [600] * 3, inner_queue, [1, 1, 1, share, 1, 1]), NATIVE)[0][0]
        for share in (1, 0.2)
    )
    assert slow > usual + 1 if counts else slow == pytest.approx(usual)


def test_to_admit_less_gets_more_out_of_a_ring_and_not_out_of_a_row():
    row, ring = (
        forecast(streets_of(turns, [600] * 3, [15] * 3), NATIVE, HELD)[0] for turns in (ROW, RING)
    )
    assert row[0] < row[1] and ring[0] > ring[1]


@pytest.mark.parametrize("inner_vph", [500, 600, 750])
def test_the_entries_of_a_ring_are_held_to_about_what_it_can_carry(inner_vph):
    busiest_share = (1 + 0.7) / (1 - 0.7**3)  # of each entry's flow, with those that come round
    green = revised(streets_of(RING, [inner_vph] * 3, [15] * 3), NATIVE, NATIVE)
    assert green[:2] == pytest.approx(inner_vph / busiest_share / 1800, abs=0.06)


def test_metering_beyond_what_a_ring_needs_is_eased():
    assert revised(streets_of(RING, [850] * 3, [15] * 3), HELD, HELD)[0] > HELD[0] + 0.04


def test_the_plan_stands_where_no_jam_is_foreseen():
    assert revised(streets_of(APART, [500, 500], [20, 20]), NATIVE, HELD) == pytest.approx(HELD)


def test_a_gate_that_is_left_alone_keeps_the_planned_greens():
    streets = streets_of(RING, [600] * 3, [15] * 3)
    assert revised(streets, NATIVE, NATIVE, ~EVERY_STAGE) == pytest.approx(NATIVE)


@pytest.mark.parametrize(
    "n11, set_point, opens", [(100, 100, True), (400, 100, False), (100, 0.05, False)]
)
def test_no_revision_opens_a_region_that_is_overfull_or_past_its_set_point(
    monkeypatch, n11, set_point, opens
):
    monkeypatch.setattr(LookAhead, "revise", lambda *_: NATIVE)
    model, belief = town_of(RING, [600] * 3, [25] * 3, n11)
    green = Mpc(model, Mpc.Settings(set_point=set_point)).decide(belief)
    assert np.allclose(green, NATIVE) == opens


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(state=initial_states().filter(lambda pair: pair[0].streets is not None))
def test_a_plan_has_a_finite_cost_whatever_others_are_followed_beside_it(state):
    layout = state[0].layout
    other = layout.share_spare_green(np.arange(len(layout.stage_gate)) + 1.0)
    together = np.array(forecast(posed(*state), other, layout.native_green))
    alone = np.array(forecast(posed(*state), layout.native_green))
    assert np.isfinite(together).all()
    assert together[:, 1] == pytest.approx(alone[:, 0], rel=1e-3, abs=0.01)
