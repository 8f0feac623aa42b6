"""The inner streams' counts and queues, on cases worked by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from sumo_perimeter.control.model import InnerModel
from sumo_perimeter.estimation.census import InnerTraffic
from sumo_perimeter.estimation.inner_queues import InnerQueueFilter
from sumo_perimeter.estimation.reports import Place
from sumo_perimeter.estimation.tracker import Tracker
from sumo_perimeter.network.inner import InnerStreams
from sumo_perimeter.runs.settings import RunSettings
from sumo_perimeter.runs.setup import set_up
from tests.estimation.test_filters import INBOUND, THROUGH, reports_of


@pytest.fixture(scope="module")
def setup(tiny_scenario):
    return set_up(RunSettings(scenario=str(tiny_scenario), penetration=1), lambda message: None)


def test_the_tracker_counts_a_case_worked_by_hand(setup):
    streets, layout = setup.perimeter.streets, setup.model.layout
    first, second = (streets.inner.ids.index(f"{edge}_0") for edge in THROUGH[1:3])
    length_m = streets.edge_length_m[streets.edge_ids.index(THROUGH[1])]
    tracker = Tracker(streets, layout)

    def count(time_s, *places):
        rows = [
            (vehicle, Place.LANE, f"{THROUGH[index]}_0", index, position_m, speed_mps)
            for vehicle, (index, position_m, speed_mps) in enumerate(places)
        ]
        routes = {0: THROUGH, 1: INBOUND} if time_s == 0 else {}
        return tracker.count(reports_of(time_s, rows, routes)).inner

    assert not count(0, (0, 10, 9), (0, 40, 9)).bound_for.size
    inner = count(10, (1, length_m - 30, 0), (1, length_m - 5, 9))
    assert inner.bound_for.tolist() == [first, second, first]  # the second ends before a stop line
    assert set(inner.source) == {layout.stream_ids.index(f"{THROUGH[0]}_0")}
    assert inner.distance_m[0] == pytest.approx(length_m)
    assert (inner.met.tolist(), inner.met_at_m.tolist()) == ([first], [pytest.approx(30)])

    inner = count(20, (1, length_m - 15, 0), (2, 5, 9))
    assert (inner.met.tolist(), inner.met_at_m.tolist()) == ([first], [0])  # it never halted
    assert (inner.queued.tolist(), inner.queued_s.tolist()) == ([first], [10])

    inner = count(30, (2, 5, 9), (2, 50, 9))
    assert (inner.passed[first], inner.passed.sum(), inner.met.size) == (1, 1, 0)


class OneLane:
    """It passes 6 vehicles a cycle and holds 40. Half of those who enter are bound for it."""

    def __init__(self):
        one = np.ones(1)
        self.filter = InnerQueueFilter(
            InnerModel(360 * one, 40 * one, 300 * one, np.array([[0.5]])),
            InnerStreams(("lane",), {}, one, 12 * one, 60 * one, 40 * one),
        )

    def cycle(self, entering, met_at_m=(), queued_s=()):
        nobody, met, queued = (np.zeros(n, int) for n in (0, len(met_at_m), len(queued_s)))
        meetings, waits = (met, np.array(met_at_m)), (queued, 0.0 * queued, np.array(queued_s))
        inner = InnerTraffic(np.zeros(1), nobody, nobody, nobody, *meetings, *waits)
        self.filter.update(SimpleNamespace(inner=inner, elapsed_s=60), np.array([entering]))
        return self.filter.estimate(speed_mps=5, penetration=0.1).mean[0]


def test_an_unseen_queue_grows_by_its_load_beyond_its_capacity():
    lane = OneLane()
    queues = [lane.cycle(entering=20) for _ in range(8)]
    assert queues[-1] - queues[-2] == pytest.approx(10 - 6, abs=0.3)
    assert [lane.cycle(entering=0) for _ in range(30)][-1] < 1


def test_vehicles_that_join_tell_the_queue_and_its_drift():
    """They find 20 ahead, of which 1.8 have come in this cycle. The model expects it to clear."""
    lane = OneLane()
    queue = [lane.cycle(entering=8, met_at_m=[150.0] * 3) for _ in range(30)][-1]
    assert queue == pytest.approx(18.2, abs=2.5)
    assert lane.filter.drift_vph[0] > 30


def test_a_vehicle_that_stands_for_minutes_shows_a_blocked_lane():
    free, blocked = OneLane(), OneLane()
    for minutes in range(2, 7):
        queues = free.cycle(10), blocked.cycle(10, queued_s=[60.0 * minutes])
    assert queues[0] < 6 and queues[1] > 15


def test_a_queue_is_not_forgotten_when_the_region_stands_still():
    lane = OneLane()
    for _ in range(10):
        lane.cycle(12, met_at_m=[200.0])
    assert lane.filter.estimate(speed_mps=0.1, penetration=0.1).mean[0] > 20
