"""The street scale, on cases worked by hand. A gate passes 30 vehicles in a whole cycle."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from sumo_perimeter.control.mpc.deterministic import Mpc
from sumo_perimeter.control.mpc.initial_state import dimensions, initial_state
from sumo_perimeter.control.mpc.lineariser import Lineariser
from sumo_perimeter.control.mpc.risk import GridlockRisk
from sumo_perimeter.control.mpc.stochastic import Smpc
from sumo_perimeter.model.permissive_turns import OpposedTurns, PermissiveTurns
from sumo_perimeter.model.street_model import Bays, inner_model
from tests.models import IN, OUT, SIDE, belief_of, initial_states, one_gate, with_streets

NO_SET_POINT = {"set_point": 100, "change_cost": 0, "native_cost": 0}


def two_routes(inner_queue, inner_vph=(480, 480), critical_veh=300):
    """Two lane groups enter, each bound for an inner lane group of its own with room for 28."""
    model = one_gate((IN, IN, SIDE), critical_veh)
    belief = belief_of(model, n11=100, queue=[100, 100, 0], arrivals_vph=[600, 600, 60])
    return with_streets(model, belief, {(0, 3): 1, (1, 4): 1}, inner_vph, 28, inner_queue)


def trajectory_of(model, belief, green):
    errors = np.zeros((1, dimensions(len(model.streets.inside))))
    now = initial_state(model, belief, 8, errors)
    return now, Lineariser(model, Mpc.Settings()).nominal(now, np.array(green))


def admitted(model, belief, kind=Mpc, **options):
    controller = kind(model, kind.Settings(**NO_SET_POINT | options), seed=1)
    for _ in range(3):  # each plan is made about the one before
        green = controller.decide(belief)
    return 30 * green[:2]


def test_an_overloaded_lane_group_gains_what_it_cannot_pass():
    model, belief = two_routes([5, 0])
    _, nominal = trajectory_of(model, belief, [12 / 30, 3 / 30, 0.4])
    assert nominal.discharge[1:4, 0, [0, 1, 3, 4]] == pytest.approx(
        np.tile([12, 3, 8, 3], (3, 1)), abs=0.9
    )
    assert nominal.queue[3, 0, 3] - nominal.queue[1, 0, 3] == pytest.approx(8, abs=1.5)


def test_a_full_lane_group_holds_back_its_feeder_and_no_other():
    model, belief = two_routes([31, 0])
    _, nominal = trajectory_of(model, belief, [0.25, 0.25, 0.4])
    assert nominal.discharge[0, 0, :2] == pytest.approx([0.1 * 7.5, 7.5], abs=0.01)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(state_=initial_states().filter(lambda pair: pair[0].streets is not None))
def test_no_vehicle_is_made_or_lost_at_any_lane_group(state_):
    model, belief = state_
    now, nominal = trajectory_of(model, belief, model.layout.native_green)
    assert np.all(nominal.queue > -1e-9) and np.all(nominal.discharge >= 0)
    assert np.all(nominal.discharge <= nominal.capacity + 1e-6)
    assert nominal.queue[-1] == pytest.approx(
        now.queue + (nominal.arrivals - nominal.discharge).sum(0)
    )


@pytest.mark.parametrize("kind", [Mpc, Smpc])
def test_the_gate_that_feeds_a_filling_lane_group_is_held_and_the_other_is_not(kind):
    held, other = admitted(*two_routes([20, 0], (480, 1200)), kind)
    assert held < 8 and other > 12
    mirrored = admitted(*two_routes([0, 20], (1200, 480)), kind)
    assert mirrored == pytest.approx([other, held], abs=1)


def test_a_gate_is_metered_to_about_what_its_bottleneck_passes():
    assert admitted(*two_routes([3, 3], (360, 600))) == pytest.approx([6, 10], abs=1.5)


def test_a_crowded_region_gets_no_more_than_the_native_plan_admits():
    roomy, crowded = (admitted(*two_routes([0, 0], (1200, 1200), n)) for n in (300, 180))
    assert sum(roomy) > 20 and crowded == pytest.approx([9, 9], abs=0.1)


def test_a_queue_that_is_seen_to_move_slowly_is_sent_less():
    model, belief = two_routes([3, 3], (600, 600))
    slowed = replace(belief.streets, efficiency=np.array([1, 1, 1, 0.6, 1]))
    first, second = admitted(model, replace(belief, streets=slowed))
    assert second - first == pytest.approx(4, abs=1)


def test_a_stage_that_an_exit_shares_is_not_cut_below_the_exits_need():
    """The region is far over its set point, but each second cut would also keep one vehicle in."""
    model = one_gate((IN, OUT, SIDE))
    layout = replace(model.layout, service=np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, 1]]))
    model = replace(model, layout=replace(layout, largest_change_s=2))
    belief = belief_of(model, n12=150, queue=[100, 5, 0], arrivals_vph=[600, 480, 60])
    controller = Mpc(model, Mpc.Settings())
    passed = [30 * controller.decide(belief)[0] for _ in range(12)]
    assert 7.5 < np.mean(passed[4:]) < 11  # 8 arrive at the exit, and 3 is the minimum


def test_a_long_queue_beside_a_bay_lets_the_turn_pass_only_in_step():
    bays = Bays.of([(1, 0, 6.0), (0, 1, 6.0)], traffic=np.array([800.0, 200.0]))
    capacity = np.array([4.0, 10.0])
    assert bays.limit(capacity, np.array([2.0, 0.0])) == pytest.approx([4, 10])
    assert bays.limit(capacity, np.array([40.0, 0.0])) == pytest.approx([4, 1], rel=0.03)


def left_turn_across_the_entry():
    """Two in five of the exit's vehicles turn across the lane group that enters."""
    model = one_gate((IN, OUT, SIDE))
    layout = replace(model.layout, service=np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, 1]]))
    turns = OpposedTurns(np.array([1]), np.array([0]), np.array([0.4]), np.zeros((1, 3)))
    return replace(model, layout=layout), PermissiveTurns.of(turns, layout, model.saturation_vph)


def test_a_turn_that_gives_way_limits_its_lane_group_by_the_gaps():
    _, turns = left_turn_across_the_entry()
    capacity, green = np.full(3, 12.0), np.full(3, 0.3)
    assert turns.limit(capacity, np.zeros(3), green) == pytest.approx([12, 1.6 / 0.4, 12])
    assert turns.limit(capacity, np.array([2.0, 0, 0]), green)[1] == pytest.approx(3 / 0.4)


def test_a_lane_group_whose_gaps_an_exit_needs_is_not_metered():
    model, turns = left_turn_across_the_entry()
    belief = belief_of(model, n12=110, arrivals_vph=[600, 360, 60])
    model, belief = with_streets(model, belief, {}, [], 28, [])
    opposed = replace(model, streets=replace(model.streets, permissive_turns=turns))
    at_97 = {"set_point": 0.78}  # under this load it is relaxed 1.28 times
    assert admitted(model, belief, **at_97)[0] < 10 < admitted(opposed, belief, **at_97)[0]


def test_the_inner_view_follows_the_turning_shares():
    model, belief = two_routes([0, 0])
    turns = {(0, 3): 0.5, (1, 4): 1, (3, 4): 0.4}
    streets = with_streets(model, belief, turns, [480, 480], 28, [0, 0])[0].streets
    inner = inner_model(streets, model.inflow_share, np.array([1.0, 1, 1, 0, 0]), np.full(5, 10.0))
    assert inner.use[:3] == pytest.approx(np.array([[0.5, 0.2], [0, 1], [0, 0]]))


def test_a_belief_with_no_streets_is_planned_for_at_the_gates_alone():
    model, belief = two_routes([28, 0])
    plain = replace(belief, streets=None)
    assert admitted(model, plain) == pytest.approx(admitted(replace(model, streets=None), plain))


def test_one_full_street_is_little_risk_and_two_in_a_row_are_much_but_only_near_them():
    model, belief = two_routes([0, 0])
    turns = {(0, 3): 1, (3, 4): 1, (1, 5): 1}
    streets = with_streets(model, belief, turns, [480] * 3, 28, [0] * 3)[0].streets
    watch, regions = GridlockRisk(streets, 60, foresight=0), [(model, belief)]
    watch.update(np.array([500, 500, 0, 0, 28, 0]), regions)  # those outside start no gridlock
    assert watch.by_lane_group[4] == pytest.approx((0.6 - 0.5) / 0.7)
    watch.update(np.array([0, 0, 0, 28, 28, 0]), regions)
    assert watch.by_lane_group == pytest.approx([1, 0, 0, 1, 1, 0])
    watch.update(np.zeros(6), regions)
    assert watch.by_lane_group[[3, 5]] == pytest.approx([np.exp(-60 / 300), 0])


@pytest.mark.parametrize(("day_level", "risk"), [(0.8, 0), (0.9, 0.1 / 0.7), (1, 1)])
def test_two_full_streets_are_less_risk_on_a_lighter_day(day_level, risk):
    model, belief = two_routes([0, 0])
    streets = with_streets(model, belief, {(0, 3): 1, (3, 4): 1}, [480] * 3, 28, [0] * 3)[0].streets
    watch = GridlockRisk(streets, 60, foresight=0)
    watch.update(np.array([0, 0, 0, 28, 28, 0]), [(model, replace(belief, day_level=day_level))])
    assert watch.highest == pytest.approx(risk)
