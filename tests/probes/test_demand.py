"""The vehicles that are drawn from the probes' trips."""

from types import SimpleNamespace

import numpy as np
import pytest

from sumo_perimeter.calibration.probes.demand import BLUR_S, draw_demand
from sumo_perimeter.calibration.probes.passages import PassageLog

COPIES = 30


def drawn(departures_s, seed, **options):
    """Each probe has a street of its own."""
    log = PassageLog()
    for edge, time_s in enumerate(departures_s):
        log.add([edge], [time_s, time_s + 60], [1.0])
    sample = SimpleNamespace(passages=log.passages(), begin_s=0, end_s=10_800)
    graph = SimpleNamespace(edge_ids=[str(edge) for edge in range(log.trips)])
    return draw_demand(sample, np.full(log.trips, float(COPIES)), graph, seed, **options)


@pytest.mark.parametrize("seed", range(5))
def test_a_probes_copies_come_apart_and_the_peak_stays_as_sharp(seed):
    random = np.random.default_rng(seed)
    departures_s = np.append(random.uniform(0, 10_800, 150), random.uniform(4500, 6300, 100))
    demand = drawn(departures_s, seed)
    assert (np.bincount(demand.route) == COPIES).all()
    assert (np.diff(demand.depart_s) >= 0).all()
    assert 0 <= demand.depart_s[0] <= demand.depart_s[-1] <= 10_800

    half_hours = np.arange(900, 10_800, 1800)
    probes, vehicles = (np.histogram(k, half_hours)[0] for k in (departures_s, demand.depart_s))
    assert vehicles.max() == pytest.approx(COPIES * probes.max(), rel=0.1)
    own_s = [demand.depart_s[demand.route == route] for route in range(len(departures_s))]
    assert np.median([np.ptp(each) for each in own_s]) > 1500
    assert np.abs([np.median(each) for each in own_s] - departures_s).max() < 1200


def test_with_a_short_reach_the_copies_stay_near_their_probe():
    departures_s = np.arange(1050, 9000, 300)
    demand = drawn(departures_s, 1, reach_s=0)
    assert np.abs(demand.depart_s - departures_s[demand.route]).max() <= BLUR_S + 30
