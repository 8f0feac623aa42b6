"""The unconnected vehicles in each stream's queue.

Between reports they arrive at the estimated rate and leave under the known green. A halted
connected vehicle then measures them: its distance from the stop line counts those ahead of it,
and its delay those who have joined behind.
"""

import numpy as np
from scipy.special import ndtr

from sumo_perimeter.arrays import Array
from sumo_perimeter.control.model import Model
from sumo_perimeter.estimation.belief import Estimates
from sumo_perimeter.estimation.census import Census, Queues
from sumo_perimeter.estimation.reports import Observation

SPACING_SD = 0.2  # of a count that is read from a distance
DISCHARGE_SD = 0.3  # of a round's capacity
UNSEEN_AHEAD = 0.7
LONG_QUEUE_VEH = 15
FIRST_SD_VEH = 2.0
EVEN_LANES_VEH_S = 300  # a lane starts with this much queuing, so that a stream is split evenly


def positive_part(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
    """Of a normal variable that is cut off at zero: the mean, variance and chance to be above."""
    score = mean / sd
    above, density = ndtr(score), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    cut_mean = mean * above + sd * density
    square = (mean**2 + sd**2) * above + mean * sd * density
    return cut_mean, np.maximum(square - cut_mean**2, 0), above


class QueueFilter:
    def __init__(self, model: Model, density_vpm: Array) -> None:
        self._layout, self._density_vpm = model.layout, density_vpm
        streams = len(density_vpm)
        layout = model.layout
        native_green = np.maximum(layout.service @ layout.native_green + layout.fixed_green, 1e-3)
        self._green_flow_vps = model.capacity_vph(layout.native_green) / native_green / 3600
        self._silent = np.zeros(streams)
        self._variance = np.full(streams, FIRST_SD_VEH**2)
        self._connected_by_lane = np.zeros(len(layout.lane_ids))
        self._lane_use_veh_s = np.full(len(layout.lane_ids), float(EVEN_LANES_VEH_S))
        self._red_s = np.zeros(streams)
        self._left_over = np.zeros(streams)
        self._left_over_age_s = np.zeros(streams)

    def update(
        self,
        census: Census,
        observation: Observation,
        arrivals: Estimates,
        behind: Array,
        penetration: float,
    ) -> Estimates:
        """Returns the unconnected vehicles that were discharged. Shapes: (stream,).

        `arrivals` is in veh/h, and `behind` is all that have arrived within `Queues.age_s`.
        """
        silent_vps = arrivals.mean * (1 - penetration) / 3600
        rate_sd = arrivals.sd / arrivals.mean
        self._connected_by_lane = census.queues.by_lane
        self._lane_use_veh_s += self._connected_by_lane * census.elapsed_s
        discharged = Estimates(*np.zeros((2, len(silent_vps))))
        if penetration < 1:
            capacity = self._green_flow_vps * observation.green_s
            discharged = self._predict(silent_vps * census.elapsed_s, rate_sd, capacity, census)
            predicted = self._silent
            self._measure(census.queues, behind * (1 - penetration), rate_sd, penetration)
            # If it proves longer, a short queue has discharged less, and a long one gained more.
            short = 1 / (1 + (predicted / (LONG_QUEUE_VEH * self._layout.lane_count)) ** 2)
            discharged = Estimates(
                discharged.mean - short * (self._silent - predicted), discharged.sd
            )
        else:
            self._silent[:] = self._variance[:] = 0
        self._note_left_over(census.elapsed_s, observation, arrivals.mean / 3600)
        return discharged

    @property
    def by_lane(self) -> Estimates:
        """The queues at this instant, split as the connected vehicles have been. Shape: (lane,)."""
        stream = self._layout.lane_stream
        share = self._lane_use_veh_s / self._layout.sum_by_stream(self._lane_use_veh_s)[stream]
        silent = self._silent[stream] * share
        variance = self._variance[stream] * share**2 + silent * (1 - share) / 2
        return Estimates(self._connected_by_lane + silent, np.sqrt(variance))

    @property
    def left_over(self) -> Estimates:
        """What each stream's last green left behind. Shape: (stream,)."""
        return Estimates(self._left_over.copy(), np.sqrt(self._variance))

    def _predict(
        self, arriving: Array, rate_sd: Array, capacity: Array, census: Census
    ) -> Estimates:
        waiting = self._silent + arriving
        # An error in the rate lasts, so it adds to the error that is already there.
        variance = self._variance + arriving + rate_sd * arriving * np.sqrt(self._variance) / 2
        mean = waiting - (capacity - census.flows.discharged)
        sd = np.sqrt(variance + (DISCHARGE_SD * capacity) ** 2 + 1e-9)
        cut_mean, cut_variance, remains = positive_part(mean, sd)
        served = capacity > 0
        self._silent = np.where(served, np.minimum(cut_mean, np.maximum(mean, waiting)), waiting)
        self._variance = np.where(served, cut_variance, variance)
        discharged = waiting - self._silent
        spread = remains * (DISCHARGE_SD * capacity) ** 2 + (1 - remains) * np.abs(discharged)
        return Estimates(discharged, np.sqrt(spread * served))

    def _measure(self, queues: Queues, behind: Array, rate_sd: Array, penetration: float) -> None:
        has_tail = ~np.isnan(queues.tail_m)
        places = np.nan_to_num(queues.tail_m) * self._density_vpm
        connected = np.maximum(queues.on_road - 1, 0)
        # Those ahead are told by the distance, and by how many of them are connected.
        by_distance = (SPACING_SD * places) ** 2 + 0.5
        by_count = (connected + 1) * (1 - penetration) / penetration**2
        trust = by_count / (by_count + by_distance)
        ahead = trust * np.maximum(places - connected, 0)
        ahead += (1 - trust) * connected * (1 - penetration) / penetration

        # One that has just crossed has nobody ahead, and still tells who joined behind it.
        # One that waits to depart may have others before it, up to the next connected vehicle.
        unseen = np.minimum(behind, UNSEEN_AHEAD * (1 / penetration - 1)) * (queues.on_road == 0)
        ahead, by_distance = ahead + unseen, by_distance + unseen**2
        seen = np.where(has_tail, ahead, 0) + behind
        noise = (
            np.where(has_tail, trust * by_distance, 1 + behind) + behind + (rate_sd * behind) ** 2
        )
        told = has_tail | ~np.isnan(queues.crossed_delay_s)
        gain = self._variance / (self._variance + noise + 1e-9)
        self._silent = np.where(told, self._silent + gain * (seen - self._silent), self._silent)
        # The same vehicle is seen round after round, so its news must not add up.
        self._variance = np.where(told, np.minimum(self._variance, noise), self._variance)

    def _note_left_over(
        self, elapsed_s: float, observation: Observation, arrivals_vps: Array
    ) -> None:
        """Take the arrivals during red off the queue, so that it does not swing with the phase."""
        green_s, green_now = observation.green_s, observation.green_now
        was_served = green_s > 0.2 * elapsed_s
        self._red_s = np.where(was_served, elapsed_s - green_s, self._red_s + elapsed_s)
        red_s = np.minimum(self._red_s, self._layout.cycle_s[self._layout.stream_gate])
        queue = self._silent + self._layout.sum_by_stream(self._connected_by_lane)
        self._left_over_age_s = (self._left_over_age_s + elapsed_s) * green_now
        always_green = self._left_over_age_s > self._layout.interval_s
        during_green = np.where(always_green, queue, np.minimum(self._left_over, queue))
        self._left_over = np.where(
            green_now, during_green, np.maximum(queue - arrivals_vps * red_s, 0)
        )
