"""The queue at every stop line, and the vehicles on their way to it, in each second.

A queue is known up to its last connected vehicle. Behind that come the unseen: those that history
lets onto the map, and those that the signals upstream have released. Where reports are late or
rare, the connected vehicles are among those, until one is seen to stand.
"""

import math

import numpy as np

from sumo_perimeter.basics.arrays import Array, tally
from sumo_perimeter.estimation.base import Knowledge
from sumo_perimeter.estimation.each_second.connected import RING_S, STALL_S, ConnectedQueues
from sumo_perimeter.estimation.each_second.platoons import Platoons
from sumo_perimeter.estimation.each_second.sightings import Sightings, Spotter
from sumo_perimeter.estimation.each_second.stop_lines import AtTheLine, StopLines
from sumo_perimeter.estimation.each_second.unseen import UnseenQueues
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.junctions import FORESEEN_S, Approaches, Junctions, News
from sumo_perimeter.model.street_model import usual_traffic

GREEN = 0.2  # a service above this
LEAST_SATURATION_VPH = 360.0
CRITICAL_GAP_S, UNOPPOSED = 4.0, 1.4  # with nobody oncoming, over a permissive green's usual flow
STALLED_FLOW = 0.1
FRESH_S = 10  # by the next round, older reports would have missed a drive down a short street
FLOWING, FLOWS_WITHIN_M = 0.6, 60.0  # at this share of the speed limit, it has no queue ahead
UNLIKELY = 0.1  # that a loop at the stop line tells wrongly whether there is a queue
# These were tried on the built-in towns, at seeds from 100 up.
FULL_FROM = 0.6  # of a lane group's storage
UNDER_WAY = 0.5  # what a vehicle that is yet to join a queue counts for in that
LEAST_STORAGE_VEH = 10.0  # in a lane: a short street passes a whole green
SPILL = 1.5  # a vehicle that cannot go on also stops some that could
_AHEAD_S = np.arange(1, FORESEEN_S + 1)


class ApproachFilter:
    """Unless stated, an array has the shape (lane group,)."""

    def __init__(self, knowledge: Knowledge, junctions: Junctions) -> None:
        streets, fit = knowledge.model.streets, knowledge.calibration.streets
        assert streets is not None and fit is not None
        lane_groups, size = knowledge.streets.lane_groups, len(junctions.signal)
        self._junctions, self._streets, self._speed_mps = junctions, streets, lane_groups.speed_mps
        self._density_vpm, lanes = np.array(fit.queue_density_vpm), lane_groups.lanes
        storage_veh = np.minimum(streets.storage_veh, lane_groups.storage_veh)
        self._storage_veh = np.maximum(storage_veh, LEAST_STORAGE_VEH * lanes)
        self._saturation_vps = np.maximum(streets.green_flow_vph, LEAST_SATURATION_VPH) / 3600
        self._told, self._history_vph = knowledge.penetration, np.mean(fit.entries_vph, axis=0)
        self._street = _blocking_streets(knowledge)
        self._spotter = Spotter(knowledge)
        self._stop_lines = StopLines(knowledge.loops, lanes) if knowledge.loops else None
        self._connected = ConnectedQueues(lanes, self._speed_mps, self._density_vpm)
        self._unseen, self._platoons = UnseenQueues(lanes), Platoons(streets)
        self._green_s, self._red_s, self._left_veh, self._released_veh = np.zeros((4, size))
        self._entries_vps, self._usual_vps, self._blocked = np.zeros((3, size))
        self._unreleased_veh, self._share = np.zeros((FORESEEN_S, size)), 0.0
        self._reported_s, self._is_fresh = -math.inf, False
        self._line: AtTheLine | None = None

    def take_up(self, belief: Belief) -> None:
        """Today's demand, penetration and blocked streets, as the slower estimator has them."""
        self._share = min(belief.penetration if self._told is None else self._told, 1)
        entries_vph = belief.streets.entries_vph.mean[0] if belief.streets else self._history_vph
        self._entries_vps = entries_vph / 3600
        self._usual_vps = usual_traffic(self._streets.turning, self._entries_vps)
        # Those that have yet to be released are taken to come at the usual rate.
        is_released = _AHEAD_S[:, None] < self._platoons.lag_s
        self._unreleased_veh = np.where(is_released, self._entries_vps, self._usual_vps)
        if belief.blocked:
            self._blocked = np.append(belief.blocked.mean, 0)[self._street]

    def update(self, news: News) -> Approaches:
        connected, unseen, service = self._connected, self._unseen, news.lights.service
        self._green_s = (self._green_s + 1) * (service > GREEN)
        capacity_vps = self._saturation_vps * service * self._gaps(service)
        self._step(capacity_vps * self._moving())
        if reports := self._spotter.spot(news.rounds):
            self._see(*reports, news.time_s)
        if self._stop_lines and news.loops:
            self._read(self._stop_lines.read(news.loops), news.loops_s)
        queue_veh = connected.queue_veh + unseen.mean_veh
        queued = np.maximum(1 - unseen.is_empty, np.minimum(2 * connected.queue_veh, 1))
        waits = (capacity_vps < 2 * GREEN * self._saturation_vps) & (queued > UNLIKELY)
        self._red_s = (self._red_s + 1) * waits
        coming_veh = self._platoons.due_veh(_AHEAD_S) + connected.due_veh(_AHEAD_S)
        return Approaches(
            time_s=news.time_s,
            lights=news.lights,
            queue_veh=queue_veh,
            queued=queued,
            coming_veh=coming_veh + self._unseen_share * self._unreleased_veh,
            flow_vps=capacity_vps * self._moving(),
            saturation_vps=self._saturation_vps,
            storage_veh=self._storage_veh,
            waited_s=self._red_s,
            room=self._room(queue_veh),
            requests=news.requests,
        )

    @property
    def _unseen_share(self) -> float:
        return 1 - self._share * self._is_fresh

    def _step(self, capacity_veh: Array) -> None:
        entering_veh = self._unseen_share * self._entries_vps
        arriving_veh = self._platoons.step(self._released_veh) + entering_veh
        known_veh = self._connected.step(capacity_veh)
        unseen_veh = self._unseen.step(arriving_veh, capacity_veh - known_veh)
        self._left_veh = known_veh + unseen_veh
        unseen_part = self._connected.unseen_share if self._is_fresh else 1
        self._released_veh = unseen_veh + known_veh * unseen_part
        if line := self._line:
            np.copyto(self._released_veh, self._unseen_share * line.vehicles, where=line.is_counted)

    def _moving(self) -> Array:
        """The share of its capacity that a green has, by who is seen to stand in it."""
        stalled = self._connected.stalled
        if self._line:
            stalled = np.maximum(stalled, self._line.stands)
        return 1 - (1 - STALLED_FLOW) * stalled * (self._green_s > STALL_S)

    def _gaps(self, service: Array) -> Array:
        """Of a permissive green's usual flow, what the oncoming traffic leaves."""
        junctions = self._junctions
        flow_vps = self._left_veh * ~junctions.gives_way
        oncoming_vps = junctions.sum_by_signal(flow_vps)[junctions.signal]
        oncoming_vps -= tally(junctions.approach, 0, flow_vps)[junctions.approach]
        is_opposed = junctions.gives_way & (service < 1 - GREEN)
        return np.where(is_opposed, UNOPPOSED * np.exp(-CRITICAL_GAP_S * oncoming_vps), 1)

    def _room(self, queue_veh: Array) -> Array:
        load = (queue_veh + UNDER_WAY * self._platoons.under_way_veh) / self._storage_veh
        full = np.minimum(np.maximum((load - FULL_FROM) / (1 - FULL_FROM), self._blocked), 1)
        return np.maximum(1 - SPILL * self._platoons.met_next(full), 0)

    def _see(self, reported_s: float, seen: Sightings, now_s: float) -> None:
        age_s, before_s, self._reported_s = round(now_s - reported_s), self._reported_s, reported_s
        self._is_fresh = now_s - before_s <= FRESH_S
        if age_s >= RING_S:
            return
        green_s = self._green_s - age_s
        joined = self._connected.see(seen, age_s, self._is_fresh, green_s, self._share)
        if joined.size:
            self._unseen.restart(joined, age_s * self._unseen_share * self._usual_vps[joined])
        if self._is_fresh and self._share < 1:
            is_fast = seen.speed_mps > FLOWING * self._speed_mps[seen.lane_group]
            flowing = np.flatnonzero(is_fast & ~seen.has_stood & (seen.away_m < FLOWS_WITHIN_M))
            if flowing.size:  # the nearest is written last
                groups, away_m = seen.lane_group[flowing[::-1]], seen.away_m[flowing[::-1]]
                self._unseen.cap(groups, away_m * self._density_vpm[groups])

    def _read(self, line: AtTheLine, over_s: float) -> None:
        self._line = line._replace(vehicles=line.vehicles / over_s)
        if self._unseen_share:
            is_unexplained = line.is_covered & (self._connected.queue_veh == 0)
            if_empty, if_not = (np.where(k, UNLIKELY, 1) for k in (is_unexplained, line.is_empty))
            self._unseen.weigh(if_empty, if_not)


def _blocking_streets(knowledge: Knowledge) -> list[int]:
    """Each lane group's place among the streets of the blocking model; -1 if it has none."""
    streets, blocking = knowledge.streets, knowledge.model.blocking
    place = {chain: k for k, chain in enumerate(blocking.chain.tolist())} if blocking else {}
    chain_of = dict(zip(streets.edge_ids, streets.chains.of_edge.tolist(), strict=True))
    lane_groups = (each for own in streets.lane_groups.by_signal.values() for each in own)
    return [place.get(chain_of[each.edge], -1) for each in lane_groups]
