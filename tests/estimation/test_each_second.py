"""The queues of each second, against hand calculations."""

import numpy as np
import pytest

from sumo_perimeter.estimation.each_second.connected import ConnectedQueues
from sumo_perimeter.estimation.each_second.sightings import Sightings
from sumo_perimeter.estimation.each_second.stop_lines import StopLines
from sumo_perimeter.estimation.each_second.unseen import UnseenQueues
from sumo_perimeter.model.reports import LoopMap, LoopReadings

ONE, NONE = np.ones(1), np.zeros(1)


def one_lane():
    return ConnectedQueues(ONE, 10 * ONE, ONE / 7.5)


def seen(*vehicles):
    """Each is its distance from the line, and its speed."""
    away_m, speed_mps = np.array(vehicles, float).T
    return Sightings(np.zeros(len(vehicles), int), away_m, speed_mps, *[speed_mps == 0] * 2)


def test_unseen_vehicles_gather_on_red_as_a_binomial_and_all_leave_on_green():
    queues = UnseenQueues(ONE)
    for _ in range(20):
        queues.step(0.1 * ONE, NONE)
    assert (*queues.mean_veh, *queues.is_empty) == pytest.approx((2, 0.9**20), rel=1e-4)
    assert sum(queues.step(NONE, 0.5 * ONE) for _ in range(40)) == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize(("share", "queue_veh"), [(0.0001, 5), (0.5, 3)])
def test_a_standing_vehicle_tells_of_those_ahead_that_are_not_connected(share, queue_veh):
    queues = one_lane()
    assert queues.see(seen((30, 0)), 0, True, NONE, share).tolist() == [0]
    assert queues.queue_veh == pytest.approx(queue_veh, abs=0.01)


def test_with_every_vehicle_connected_one_that_stands_far_back_is_in_no_queue():
    queues = one_lane()
    queues.see(seen((1, 0), (8.5, 0), (55, 10), (150, 0)), 0, True, NONE, 1)
    assert queues.queue_veh == 2
    assert queues.due_veh(np.arange(1, 9))[:, 0].tolist() == [0, 0, 0, 0, 0, 1, 0, 0]


def test_a_late_report_loses_the_green_shown_since():
    queues = one_lane()
    for second in range(30):
        queues.step(0.5 * ONE * (second >= 24))
    queues.see(seen((30, 0)), 30, False, NONE, 0)
    assert queues.queue_veh == 5 - 3


def test_a_loop_that_has_never_read_anything_does_not_say_that_its_lane_is_empty():
    lines = StopLines(LoopMap(("a",), np.zeros(1, int), 7.5 * ONE, np.ones(1, bool)), ONE)
    readings = [LoopReadings(k * ONE, k * ONE / 2) for k in (0, 1, 0)]
    assert [lines.read(each).is_empty[0] for each in readings] == [False, False, True]
