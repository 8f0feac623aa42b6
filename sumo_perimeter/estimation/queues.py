"""The unconnected vehicles in the queue of each lane group, at every signal.

Between reports they leave under the known green, drive on to the next streets, and wait where
those are full. A halted connected vehicle then measures them: its distance from the stop line
counts those ahead of it, and its delay those who have joined behind.
"""

from copy import deepcopy

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.normal import positive_part
from sumo_perimeter.estimation.loops import MISCOUNT_SD, Counted
from sumo_perimeter.estimation.pace import PaceFilter
from sumo_perimeter.estimation.past import Past
from sumo_perimeter.model.belief import Estimates
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.reports import Observation
from sumo_perimeter.model.street_model import StreetModel
from sumo_perimeter.tracking.census import Census, Queues, StreetTraffic

SPACING_SD = 0.2  # of a count that is read from a distance
DISCHARGE_SD = 0.3  # of a round's capacity
LASTING = 2.0  # such errors last for some rounds, so a queue's grows by this many times as much
UNSEEN_AHEAD = 0.7
LONG_QUEUE_M = 112.5
FIRST_SD_VEH = 2.0
EVEN_LANES_VEH_S = 300  # a lane starts with this much queuing, so that a lane group is split evenly
FEWEST_OFFERED_VEH = 1.5  # in a round: a shorter green tells nothing
CLEARED_USE, CLEARED_OCCUPANCY = 0.6, 0.15
BOUND_PULL = 0.5
SURPRISE_KEPT = 0.6
UNDELAYED_CYCLES = 0.8
OVERLOADED_BELOW = 0.85  # of a lane group's arrivals: a lower capacity would leave a queue
LONGEST = 1.1  # of the storage inside the region; the rest stands in the lane groups before it


class QueueFilter:
    """Unless stated, an array has the shape (street group,)."""

    def __init__(self, model: Model, streets: StreetModel, density_vpm: Array) -> None:
        self._layout = layout = model.layout
        self._streets, self._density_vpm = streets, density_vpm
        lane_groups, self._gates = len(density_vpm), len(layout.lane_group_ids)
        gate_flow_vph = model.capacity_vph(layout.native_green) / layout.native_service
        self._green_flow_vps = (
            np.append(gate_flow_vph, streets.green_flow_vph[self._gates :]) / 3600
        )
        self._cycle_s = np.full(lane_groups, layout.interval_s)
        self._cycle_s[: self._gates] = layout.cycle_s[layout.lane_group_gate]
        self._longest_veh = np.where(streets.inside, LONGEST * streets.storage_veh, np.inf)
        self._silent, self._connected, self._under_way = np.zeros((3, lane_groups))
        self._variance = np.full(lane_groups, FIRST_SD_VEH**2)
        self._sent, self._arrived, self._passed, self._offered = (
            Past(lane_groups) for _ in range(4)
        )
        self._connected_by_lane = np.zeros(len(layout.lane_ids))
        self._lane_use_veh_s = np.full(len(layout.lane_ids), float(EVEN_LANES_VEH_S))
        self.arrived = np.zeros(lane_groups)  # all vehicles, in the last round
        self.pace = PaceFilter(density_vpm, layout.interval_s)
        self._red_s, self._left_over, self._left_over_age_s = np.zeros((3, lane_groups))

    def update(
        self,
        census: Census,
        observation: Observation,
        entries_vph: Estimates,
        penetration: float,
        counted: Counted | None = None,
    ) -> Estimates:
        """Returns the unconnected vehicles that the gates discharged. Shape: (group,)."""
        traffic, elapsed_s = census.streets, census.elapsed_s
        self._connected, self._connected_by_lane = traffic.queues.queued, traffic.queues.by_lane
        self._lane_use_veh_s += self._connected_by_lane * elapsed_s
        entering = entries_vph.mean * elapsed_s / 3600
        driving = np.maximum(self._sent.within(self._streets.travel_s - elapsed_s), 0)
        reaching = np.maximum(self._under_way - driving, 0)
        self.arrived = entering + reaching
        self._arrived.add(census.time_s, self.arrived)

        discharged = Estimates(*np.zeros((2, len(entering))))
        capacity = self._usable(census.time_s, self._green_flow_vps * observation.street_green_s)
        self._measure_pace(traffic, capacity, elapsed_s)
        if penetration < 1:
            rate_sd, capacity = entries_vph.sd / entries_vph.mean, capacity * self.pace.efficiency
            arriving = (entering + reaching) * (1 - penetration)
            variance = self._variance + arriving
            discharged = self._predict(arriving, rate_sd, capacity, traffic.discharged)
            if counted:
                discharged = self._count(
                    counted, discharged, variance, capacity, traffic.discharged
                )
            predicted = self._silent
            self._measure(traffic.queues, rate_sd, penetration)
            correction = self._silent - predicted
            # If it proves longer, a short queue has discharged less, and a long one gained more.
            short = 1 / (1 + (predicted / (LONG_QUEUE_M * self._density_vpm)) ** 2)
            if counted:
                short *= ~counted.known
                self._bound(counted)
            discharged = Estimates(discharged.mean - short * correction, discharged.sd)
        else:
            self._silent[:] = self._variance[:] = 0
        passed = discharged.mean + traffic.discharged
        sent = self._streets.feeding @ passed
        self._passed.add(census.time_s, passed)
        self._sent.add(census.time_s, sent)
        self._under_way += sent - reaching
        self._note_left_over(elapsed_s, observation)
        return Estimates(discharged.mean[: self._gates], discharged.sd[: self._gates])

    def without_reports(self) -> "QueueFilter":
        """A copy that takes every vehicle for an unconnected one."""
        twin = deepcopy(self, {id(shared): shared for shared in (self._layout, self._streets)})
        twin._silent = self._silent + self._connected
        return twin

    @property
    def by_lane(self) -> Estimates:
        """At the gates now, split as the connected vehicles have been. Shape: (lane,)."""
        lane_group = self._layout.group_of_lane
        share = (
            self._lane_use_veh_s / self._layout.sum_by_lane_group(self._lane_use_veh_s)[lane_group]
        )
        silent = self._silent[lane_group] * share
        variance = self._variance[lane_group] * share**2 + silent * (1 - share) / 2
        return Estimates(self._connected_by_lane + silent, np.sqrt(variance))

    @property
    def left_over(self) -> Estimates:
        """What each lane group's last green left behind."""
        return Estimates(self._left_over.copy(), np.sqrt(self._variance))

    @property
    def discharge_vph(self) -> Array:
        """Over each lane group's last cycle."""
        return np.maximum(self._passed.within(self._cycle_s), 0) * 3600 / self._cycle_s

    def _measure_pace(self, traffic: StreetTraffic, capacity: Array, elapsed_s: float) -> None:
        self.pace.update(traffic.progress, capacity, elapsed_s)
        undelayed = traffic.queues.crossed_delay_s < UNDELAYED_CYCLES * self._cycle_s
        if undelayed.any():
            arrived, offered = (k.within(2 * self._cycle_s) for k in (self._arrived, self._offered))
            load = np.minimum(arrived / np.maximum(offered, 0.1), 1)
            self.pace.rule_out(undelayed, OVERLOADED_BELOW * load)

    def _usable(self, time_s: float, capacity: Array) -> Array:
        """Of a round's capacity, what the queues after each lane group and beside it leave."""
        self._offered.add(time_s, capacity)
        streets, queue = self._streets, self._left_over
        open_share = streets.open_share(self._silent + self._connected)
        in_a_cycle = self._offered.within(self._cycle_s) * open_share + 1e-9
        slack = np.maximum(in_a_cycle - self._passed.within(self._cycle_s) - queue, 0)
        # The length of a protected phase is not told, so a turn that has one is not limited.
        usable = streets.permissive_turns.limit(
            in_a_cycle, slack, np.ones(len(self._layout.stage_gate))
        )
        return capacity * open_share * streets.bays.limit(usable, queue) / in_a_cycle

    def _predict(
        self, arriving: Array, rate_sd: Array, capacity: Array, connected: Array
    ) -> Estimates:
        waiting = self._silent + arriving
        # An error in the rate lasts, so it adds to the error that is already there.
        variance = self._variance + arriving + rate_sd * arriving * np.sqrt(self._variance) / 2
        mean = waiting - (capacity - connected)
        sd = np.sqrt(variance + (LASTING * DISCHARGE_SD * capacity) ** 2 + 1e-9)
        cut_mean, cut_variance, remains = positive_part(mean, sd)
        served = capacity > 0
        self._silent = np.where(served, np.minimum(cut_mean, np.maximum(mean, waiting)), waiting)
        self._variance = np.where(served, cut_variance, variance)
        discharged = waiting - self._silent
        self._silent = np.minimum(self._silent, self._longest_veh)
        spread = remains * (DISCHARGE_SD * capacity) ** 2 + (1 - remains) * np.abs(discharged)
        return Estimates(discharged, np.sqrt(spread * served))

    def _count(
        self,
        counted: Counted,
        modelled: Estimates,
        variance: Array,
        capacity: Array,
        connected: Array,
    ) -> Estimates:
        """A count replaces the model's discharge. Unused green shows that there is no queue."""
        known, gone = counted.known, counted.vehicles - connected
        left, left_variance, _ = positive_part(
            self._silent + modelled.mean - gone, np.sqrt(variance + 0.1)
        )
        served = capacity > FEWEST_OFFERED_VEH
        cleared = (
            served
            & (counted.vehicles < CLEARED_USE * capacity)
            & (counted.occupancy < CLEARED_OCCUPANCY)
        )
        empty = cleared | (counted.occupancy == 0) & (counted.vehicles == 0)
        left = np.where(cleared, np.minimum(left, self._silent), left)
        empty &= ~self._streets.bays.shut_out(self._silent + self._connected)
        self._silent = np.where(
            known, np.minimum(left, np.where(empty, 0.3, self._longest_veh)), self._silent
        )
        self._variance = np.where(known, np.where(empty, 0.3, left_variance), self._variance)
        self.pace.count(
            counted.vehicles, capacity / self.pace.efficiency, known & served & ~empty & (left > 2)
        )
        sd = np.sqrt(MISCOUNT_SD * counted.vehicles)
        return Estimates(np.where(known, gone, modelled.mean), np.where(known, sd, modelled.sd))

    def _bound(self, counted: Counted) -> None:
        """A loop further back is under the queue, or it is not."""
        ends_veh = np.array([counted.reaches_m, counted.short_of_m]) * self._density_vpm
        least, most = np.maximum(ends_veh - self._connected, 0)
        self._silent = self._silent + BOUND_PULL * (
            np.clip(self._silent, least, most) - self._silent
        )
        self._variance = np.minimum(self._variance, (most - least) ** 2 / 4 + 1)

    def _measure(self, queues: Queues, rate_sd: Array, penetration: float) -> None:
        behind = self._arrived.within(queues.age_s) * (1 - penetration)
        has_tail = ~np.isnan(queues.tail_m)
        places = np.where(has_tail, queues.tail_m, 0) * self._density_vpm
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
        seen = np.minimum(np.where(has_tail, ahead, 0) + behind, self._longest_veh)
        noise = (
            np.where(has_tail, trust * by_distance, 1 + behind) + behind + (rate_sd * behind) ** 2
        )
        told = has_tail | ~np.isnan(queues.crossed_delay_s)
        # A queue far longer than the model allows for shows that the model is wrong today.
        unexplained = np.maximum(seen - self._silent, 0) ** 2 - noise - self._variance
        self._variance = self._variance + SURPRISE_KEPT * np.maximum(unexplained, 0) * told
        gain = self._variance / (self._variance + noise + 1e-9)
        self._silent = np.where(told, self._silent + gain * (seen - self._silent), self._silent)
        # The same vehicle is seen round after round, so its news must not add up.
        self._variance = np.where(told, np.minimum(self._variance, noise), self._variance)

    def _note_left_over(self, elapsed_s: float, observation: Observation) -> None:
        green_s, green_now = observation.street_green_s, observation.street_green_now
        was_served = green_s > 0.2 * elapsed_s
        self._red_s = np.where(was_served, elapsed_s - green_s, self._red_s + elapsed_s)
        since_green = self._arrived.within(np.minimum(self._red_s, self._cycle_s))
        queue = self._silent + self._connected
        self._left_over_age_s = (self._left_over_age_s + elapsed_s) * green_now
        always_green = self._left_over_age_s > self._layout.interval_s
        during_green = np.where(always_green, queue, np.minimum(self._left_over, queue))
        self._left_over = np.where(green_now, during_green, np.maximum(queue - since_green, 0))
