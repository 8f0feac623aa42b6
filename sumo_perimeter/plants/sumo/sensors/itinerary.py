"""The edges that a vehicle really drives, which SUMO's route for it need not be."""

from typing import Any

Route = tuple[str, ...]


def spliced(
    driven: Route, reached: int, route: Route, index: int, offset: int
) -> tuple[Route, int]:
    """The whole way of a vehicle that has been given a new route, and that route's place in it.

    The vehicle was last seen at `driven[reached]`, and is now at `route[index]`. A rerouted
    vehicle keeps its past edges, at the same `offset`. One that is handed another route does not.
    """
    known = reached - offset
    # It may have left the route that we know before it was last seen, so its start serves too.
    for place in (reached, max(offset, 0)) if 0 <= known <= index else ():
        if place < len(driven) and route[place - offset] == driven[place]:
            return driven[:place] + route[place - offset :], offset
    for ahead in range(reached, len(driven)):
        if driven[ahead] in route[: index + 1]:
            joins = route.index(driven[ahead])
            return driven[:ahead] + route[joins:], ahead - joins
    return driven[: reached + 1] + route, reached + 1


def first_index(sumo: Any, vehicle_id: str, route: Route) -> int:
    """Where on its route a vehicle has just set out. SUMO tells only how far it has come."""
    vehicle = sumo.vehicle
    index, road = vehicle.getRouteIndex(vehicle_id), vehicle.getRoadID(vehicle_id)
    if index <= 0 or not road:
        return 0
    position_m, driven_m = vehicle.getLanePosition(vehicle_id), vehicle.getDistance(vehicle_id)
    while index and driven_m > 0.1 + sumo.simulation.getDistanceRoad(
        route[index], 0, road, position_m, True
    ):
        index -= 1
    return index
