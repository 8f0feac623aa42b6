"""Shares a signal's cycle among its phases, in whole seconds and within their limits."""

import math
from collections.abc import Callable

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.workflows.retime.junctions import Junction

LOST_S = 1.0  # of each green, beyond what its yellow wins back
PRACTICAL_SATURATION = 0.9  # Akcelik's: metering may not push another lane group beyond it
SURGE = 2.0  # times its usual flow: the most that a lane group is taken to bring

Cost = Callable[[Array], Array]  # of durations. Shapes: (option, phase) to (option,)


def share_out(junction: Junction, cycle_s: float, cost: Cost) -> Array:
    """Each second goes where it costs least. A cycle beyond the limits is the nearest within."""
    own_s = junction.in_place.durations_s
    # A phase keeps its fraction of a second, so that the steps can be whole.
    durations_s = own_s - np.floor(own_s - junction.least_s + 1e-9)
    steps = np.eye(len(own_s))
    while (lacking_s := round(cycle_s - durations_s.sum(), 3)) > 0:
        options = durations_s + min(lacking_s, 1) * steps
        if not len(options := options[(options <= junction.most_s + 1e-9).all(axis=1)]):
            break
        durations_s = options[cost(options).argmin()]
    return durations_s.round(3)


def near(wanted_s: Array) -> Cost:
    return lambda options: ((options - wanted_s) ** 2 / np.maximum(wanted_s, 1)).sum(axis=1)


def saturation_cost(
    junction: Junction, cycle_s: float, power: float, storage_weight: float, admitted: float
) -> Cost:
    """The lane groups' degrees of saturation, to a power.

    At 1, greens go as the root of the flow ratios; high powers give Webster's equal saturation.
    `storage_weight` favours a lane group inside the region by the share of its storage that a
    cycle's arrivals fill, as its queue would spill back. `admitted` is the capacity to give the
    traffic that enters the region, in times its usual flow: less than it asks for meters it.
    """
    flow_vph, service = junction.flow_vph, junction.service
    filled = np.minimum(flow_vph * cycle_s / 3600 / np.maximum(junction.storage_veh, 1), 2)
    weight = 1 + storage_weight * filled * junction.inside
    starts = np.maximum(service - np.roll(service, 1, axis=1), 0).sum(axis=1)
    metered = junction.entering & math.isfinite(admitted)

    def cost(options: Array) -> Array:
        green_s = np.maximum(options @ service.T - LOST_S * starts, 0.1)
        capacity_vph = junction.saturation_vph * green_s / cycle_s
        saturation = flow_vph / capacity_vph
        total = ((weight * saturation) ** power).sum(axis=1) ** (1 / power)
        if metered.any():
            needed_vph = flow_vph * np.where(metered, admitted, 1 / PRACTICAL_SATURATION)
            short_vph = np.maximum(needed_vph - capacity_vph, 0)
            # Green that no traffic would use admits nobody.
            over_vph = np.minimum(capacity_vph, SURGE * flow_vph) - needed_vph
            total += short_vph.sum(axis=1) + np.maximum(over_vph, 0) @ metered / 10
        return total

    return cost
