"""Holds a green while a second more of it saves more waiting than it causes, as in Miller's rule.

A vehicle that passes now is spared the red that would follow. Meanwhile all who queue on red wait.
"""

import numpy as np

from sumo_perimeter.basics.arrays import Array, IntArray, tally
from sumo_perimeter.model.junctions import FORESEEN_S, Approaches, Junctions, Requests

EXTENSIONS_S = np.array([2, 4, 7, FORESEEN_S])  # that are weighed
SOON_S = 6  # whoever comes within this would queue before a new green could start
# These were tried on the built-in towns and Cologne, at seeds from 100 up.
LONGEST_NEED_S = 25.0  # of a queue, only what so long a green can pass gains by an earlier start
PATIENCE_S = 90.0  # after which a wait counts double
SKIP_BELOW = 0.2  # of the strongest call: about a least green and its intergreen, over a cycle
PERMISSIVE = 0.3  # what such a green is worth to a turn that has a stage of its own
LEAST_ROOM = 0.1  # so that a ring of full streets still gets its greens
RIDERS_IN_A_CAR, TRANSIT_WITHIN_S = 1.3, 15.0


class MarginalDelay:
    """Unless stated, an array has the shape (lane group,)."""

    def __init__(self, junctions: Junctions) -> None:
        self._junctions, service = junctions, junctions.service
        self._stage, self._count = np.arange(len(service))[:, None], np.maximum(junctions.stages, 1)
        self._exists = self._stage < junctions.stages
        self._signals, self._groups = np.arange(len(junctions.ids)), np.arange(service.shape[1])
        self._best = np.maximum(service.max(axis=0), 1e-3)
        # By stage: what it gives a lane group, over its best; and more than the next one does.
        is_permissive = junctions.gives_way & (service < self._best)
        self._serves = np.where(is_permissive, PERMISSIVE, 1) * service / self._best
        following = (self._stage + 1) % self._count[junctions.signal]
        self._serves_more = np.maximum(self._serves - self._serves[following, self._groups], 0)
        # A lane that is shared with a turn that gives way gets blocked, and a change frees it.
        self._lasts = self._best**2
        self._least_s = junctions.least_green_s + junctions.intergreen_s
        self._mean_within = (np.arange(FORESEEN_S) < EXTENSIONS_S[:, None]) / EXTENSIONS_S[:, None]

    def choose(self, now: Approaches) -> IntArray:
        """The stage that each signal asks for. Shape: (signal,)."""
        junctions, stage = self._junctions, now.lights.stage
        weight = np.maximum(now.room, LEAST_ROOM) * now.admitted
        best_vps = now.saturation_vps * self._best
        queue_veh = now.queue_veh + now.coming_veh[:SOON_S].sum(axis=0)
        queue_veh = np.minimum(queue_veh, LONGEST_NEED_S * best_vps)
        urgency = weight * (1 + (now.waited_s / PATIENCE_S) ** 2)
        waiting = urgency * queue_veh * np.maximum(1 - now.flow_vps / best_vps, 0)

        # The next stage is the first whose own queues are worth its lost time. (stage, signal)
        calls = junctions.sum_by_signal(self._serves_more * waiting)
        if now.requests:
            np.add.at(calls.T, now.requests.signal, (now.requests.green * _cars(now.requests)).T)
        onward = (self._stage - stage) % self._count
        is_other = self._exists & (onward > 0)
        is_called = is_other & (calls >= SKIP_BELOW * (calls * is_other).max(axis=0))
        following = np.where(is_called, onward, len(onward)).argmin(axis=0)

        need_s = junctions.most_by_signal(self._serves_more * queue_veh / best_vps)
        red_s = (np.maximum(need_s + junctions.intergreen_s, self._least_s) * is_called).sum(axis=0)
        red_s += junctions.intergreen_s[stage, self._signals]

        served, served_next = (
            self._serves[each[junctions.signal], self._groups] for each in (stage, following)
        )
        would_stop = (
            weight * self._lasts * np.maximum(1 - served_next / np.maximum(served, 1e-3), 0)
        )
        arriving_vps = np.minimum(self._mean_within @ now.coming_veh, now.flow_vps)
        passing_vps = now.queued * now.flow_vps + (1 - now.queued) * arriving_vps
        spared_vps = junctions.sum_by_signal(passing_vps * would_stop).max(axis=0)
        delayed_veh = junctions.sum_by_signal(waiting * (1 - served))
        if requests := now.requests:
            cars, signal = _cars(requests), requests.signal
            is_green = requests.green[stage[signal], np.arange(len(signal))]
            spared_vps += tally(signal, len(stage), cars * is_green / (requests.away_s + SOON_S))
            delayed_veh += tally(signal, len(stage), cars * ~is_green)
        return np.where(spared_vps * red_s < delayed_veh, following, stage)


def _cars(requests: Requests) -> Array:
    """That each bus or tram counts for. Shape: (request,)."""
    return requests.riders / RIDERS_IN_A_CAR * (requests.away_s < TRANSIT_WITHIN_S)
