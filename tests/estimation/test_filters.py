"""The estimator on recorded reports, and the tracker on a case worked by hand."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pytest

from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.estimation.counting import counted
from sumo_perimeter.model.reports import Place, Received, Reports
from sumo_perimeter.plants.sumo.plant import SumoPlant
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.scenario.sumo.arguments import sumo_arguments
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.tracking.tracker import Tracker

INBOUND = ("x0y2-x1y2", "x1y2-x2y2", "x2y2-x3y2")
THROUGH = (*INBOUND, "x3y2-x4y2", "x4y2-x5y2")


@pytest.fixture(scope="module")
def setup(tiny_scenario):
    return set_up(RunSettings(scenario=str(tiny_scenario), penetration=1), Waiting())


def record(setup, folder, scale):
    """Every vehicle's reports and the truth, at `scale` times the calibration's demand."""
    cycles = []
    arguments = sumo_arguments(setup.case, folder, forced={"scale": str(scale), "end": "600"})
    with Session(arguments, folder / "sumo.log") as session:
        plant = SumoPlant(session, setup.perimeter, setup.sample)
        while not plant.finished:
            plant.advance(setup.model.layout.native_green)
            cycles.append((plant.observe(), plant.truth()))
    return cycles


def thinned(received, connected):
    def thin(reports):
        kept = connected[reports.vehicle]
        arrays = {k: v[kept] for k, v in vars(reports).items() if isinstance(v, np.ndarray)}
        return replace(
            reports,
            **arrays,
            lane_id=list(compress(reports.lane_id, kept)),
            routes={v: route for v, route in reports.routes.items() if connected[v]},
            finished=[v for v in reports.finished if connected[v]],
        )

    return Received(received.time_s, [replace(r, reports=thin(r.reports)) for r in received.rounds])


def beliefs(setup, recording, penetration, told, seed):
    estimator = setup.estimator(1)
    estimator.knowledge = replace(estimator.knowledge, penetration=told)
    connected = np.random.default_rng(seed).random(5000) < penetration
    for received, truth in recording:
        belief = estimator.estimate(thinned(received, connected))
        yield belief, counted(belief, estimator.census, setup.model.layout), truth


def test_the_filter_beats_count_over_penetration(setup, tmp_path):
    recording = record(setup, tmp_path, 1.3)
    errors = np.array(
        [
            [
                [(b.accumulation.mean - truth.accumulation_veh) ** 2 for b in both],
                [np.mean((b.lane_queue.mean - truth.lane_queue_veh) ** 2) for b in both],
            ]
            for seed in range(8)
            for *both, truth in beliefs(setup, recording, 0.1, 0.1, seed)
        ]
    )
    (n_fused, n_count), (queue_fused, queue_count) = np.sqrt(errors.mean(axis=0))
    assert n_fused < 0.9 * n_count
    assert queue_fused < 0.6 * queue_count


@pytest.mark.parametrize("penetration", [0.3, 0.7])
def test_an_unknown_penetration_is_found_from_long_queues(setup, tmp_path, penetration):
    recording = record(setup, tmp_path, 3)
    found = [
        [*beliefs(setup, recording, penetration, None, s)][-1][0].penetration for s in range(3)
    ]
    assert np.mean(found) == pytest.approx(penetration, rel=0.3)


def reports_of(time_s, rows, routes=None, finished=()):
    """A row is (vehicle, place, lane, route index, position, speed)."""
    vehicle, place, lane, index, position, speed = zip(*rows, strict=True)
    arrays = [np.array(column) for column in (vehicle, place, index, position, speed)]
    return Reports(time_s, *arrays[:2], list(lane), *arrays[2:], routes or {}, list(finished))


def test_a_position_past_the_stop_line_is_in_no_queue(setup):
    """As a GPS point's is, until the turn is sure."""
    layout, streets, lane = setup.model.layout, setup.perimeter.streets, "x0y2-x1y2_0"
    length_m = streets.edge_length_m[streets.edge_ids.index(INBOUND[0])]
    rows = [(k, Place.LANE, "", 0, length_m + past_m, 0.0) for k, past_m in enumerate([8, 2, -30])]
    census = Tracker(streets, layout).count(reports_of(0, rows, dict.fromkeys(range(3), INBOUND)))
    assert census.queues.on_road[layout.lane_group_ids.index(lane)] == 2


def test_the_tracker_counts_a_case_worked_by_hand(setup):
    layout, streets = setup.model.layout, setup.perimeter.streets
    tracker, lane = Tracker(streets, layout), "x0y2-x1y2_0"
    lane_group = layout.lane_group_ids.index(lane)
    length_m = streets.edge_length_m[streets.edge_ids.index(INBOUND[0])]
    first = [
        (0, Place.LANE, lane, 0, length_m - 5, 6.0),  # moving, but ahead of a halted one
        (1, Place.LANE, lane, 0, length_m - 30, 0.0),
        (2, Place.LANE, lane, 0, 10.0, 12.0),  # not queuing yet
        (3, Place.WAITING, "", 0, 0.0, 0.0),
    ]
    census = tracker.count(reports_of(0, first, {0: INBOUND, 1: THROUGH, 2: INBOUND, 3: INBOUND}))
    assert (census.accumulation_veh, census.vehicles, census.waiting_to_enter) == (0, 4, 1)
    assert census.queues.by_lane[layout.lane_ids.index(lane)] == census.queues.by_lane.sum() == 3
    assert census.queues.tail_m[lane_group] == pytest.approx(30, abs=0.01)
    assert census.flows.arrivals[lane_group] == 4

    second = [
        (1, Place.JUNCTION, ":x1y2_0_0", 0, 3.0, 5.0),
        (2, Place.AWAY, "", 0, 0.0, 0.0),  # parked; the message of 3 is lost
    ]
    census = tracker.count(reports_of(60, second, finished=[0]))
    assert (census.n11, census.n12, census.vehicles) == (0, 1, 2)
    flows = census.flows
    assert (flows.entered, flows.through_by_gate, flows.ended_inside, flows.left) == (2, 1, 1, 0)
    assert flows.discharged[lane_group] == 2
