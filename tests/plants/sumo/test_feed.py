"""A vehicle's reported route, against the one that SUMO gives it."""

from sumo_perimeter.plants.sumo.sensors.feed import VARIABLES, Feed
from sumo_perimeter.plants.sumo.sensors.itinerary import spliced
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare_traffic
from tests.tiny import simulation, write_xml
from tests.town import town

DETOUR = ("left1A1", "A1A2", "A2B2", "B2C2", "C2C1", "C1right1")


def test_two_reroutings_between_looks_are_seen_though_the_routes_id_is_the_same(tmp_path):
    car = '<trip id="car" depart="0" from="left1A1" to="C1right1"/>'
    case = prepare_traffic(load_scenario(town(tmp_path, routes=car)), 1)
    with simulation(case, write_xml(tmp_path / "none.xml", "additional", "")) as sumo:
        sumo.simulationStep()
        feed = Feed(sumo, lambda name: True)
        feed.notice(["car"], [])
        sumo.vehicle.subscribe("car", VARIABLES)
        feed.read(0, sumo.vehicle.getAllSubscriptionResults(), [])
        before = sumo.vehicle.getRouteID("car")
        sumo.vehicle.setRoute("car", ["left1A1", "A1A0"])
        sumo.vehicle.setRoute("car", DETOUR)
        assert sumo.vehicle.getRouteID("car") == before
        while sumo.vehicle.getRoadID("car") != "C2C1":
            sumo.simulationStep()
        reports = feed.read(1, sumo.vehicle.getAllSubscriptionResults(), [])
    assert reports.routes == {0: DETOUR} and reports.route_index.tolist() == [4]


def test_a_vehicle_last_seen_off_the_known_route_is_not_given_its_past_twice():
    assert spliced(tuple("abcd"), 2, tuple("abxyd"), 3, 0) == (tuple("abxyd"), 0)
    assert spliced(tuple("abc"), 2, tuple("cde"), 0, 0) == (tuple("abcde"), 2)
