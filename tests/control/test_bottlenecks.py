from dataclasses import replace

import numpy as np
import pytest

from sumo_perimeter.control.model import InnerModel
from sumo_perimeter.control.mpc import Mpc
from sumo_perimeter.control.smpc import Smpc
from sumo_perimeter.estimation.belief import Estimates
from tests.models import IN, SIDE, belief_of, one_gate

# Two streams enter, each bound for an inner stream of its own that passes 8 vehicles a cycle.
INNER = InnerModel(np.full(2, 480.0), np.full(2, 28.0), np.full(2, 200.0), np.eye(5, 2))
PLAIN = one_gate((IN, IN, SIDE), critical_veh=200)


def admitted(inner_queue, kind=Mpc, inner=INNER, drift_vph=0, **options):
    model = replace(PLAIN, inner=inner)
    belief = replace(
        belief_of(model, n11=150, queue=[100, 100, 0], arrivals_vph=[600, 600, 60]),
        inner_queue=Estimates(np.array(inner_queue, float), np.zeros(2)),
        inner_drift_vph=np.zeros(2) + drift_vph,
    )
    return 30 * kind(model, kind.Settings(**options), seed=1).decide(belief)[:2]


@pytest.mark.parametrize("kind", [Mpc, Smpc])
def test_the_stream_that_feeds_a_full_lane_is_held_and_the_other_is_not(kind):
    held, other = admitted([28, 0], kind)
    assert held < 7 and other > 8
    assert admitted([0, 28], kind) == pytest.approx([other, held], abs=0.2)


def test_a_lane_is_filled_to_its_free_share():
    """Of 28 places 18 are free, and 4 go to a cycle's arrivals.

    With 0 and 7 queuing, 14 and 7 more fit in seven cycles: 2 and 1 a cycle beyond the 8 that pass.
    """
    options = {"lane_free_share": 18 / 28, "admission_reward": 0, "set_point": 2, "surge_cost": 0}
    assert admitted([0, 7], **options) == pytest.approx([10, 9], abs=0.45)


def test_a_lane_that_passes_less_than_modelled_is_sent_less():
    usual, slowed = (admitted([7, 7], drift_vph=[vph, 0], set_point=2)[0] for vph in (0, 120))
    assert usual - slowed == pytest.approx(2, abs=0.5)


def test_the_reward_admits_nobody_beyond_the_set_point_and_its_headroom():
    """The set point is 1.1 x 140. Of 150, 15 finish, so 19 may enter."""
    options = {"set_point": 140 / 194, "headroom": 0.1, "admission_reward": 100, "lane_toll": 1}
    assert admitted([0, 0], **options).sum() == pytest.approx(19, abs=0.1)


def test_without_a_toll_or_a_route_through_it_a_full_lane_changes_nothing():
    plain = admitted([28, 0], inner=None)
    assert admitted([28, 0], lane_toll=0) == pytest.approx(plain)
    unused = replace(INNER, use=0 * INNER.use)
    assert admitted([28, 0], inner=unused) == pytest.approx(admitted([0, 0], inner=unused))
