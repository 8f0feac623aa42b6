"""The streets over the next quarter of an hour, with queues that block those behind them.

A queue that spills back out of the region only delays. One that comes round a block to its own
head locks. Which it will be depends on the turns, so it is followed street by street.
"""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.mpc.lineariser import Lineariser
from sumo_perimeter.control.mpc.region import NEARLY_FULL
from sumo_perimeter.control.mpc.street_flow import InitialState
from sumo_perimeter.control.sampling import normal_scores

STEP_S, STEPS = 18.0, 50
FUTURES, CAPACITY_SD = 8, 0.15  # a lock comes by chance, so each future has its own weak streets
USABLE = 0.85  # of a lane group's storage: its lanes do not fill evenly
PASSABLE = 0.9  # of its capacity, however short it is
RECOVERS_S = 600  # until a slow street is likely to flow again
MOST_EFFICIENT = 1.1
BACKING_UP = (0.4, 0.7)  # of its storage: a queue starts to explain a slow pace behind it, and does
STILL_SLOW = 0.5  # of its storage: the queue of a street that is as slow as it was last seen to be
JAMMED = 0.25  # of the accumulation at which the MFD levels off: so many blocked cost in full
ENDLESS_VEH = 1e6

Real = np.float32  # twice as fast, and the costs are sums of a few hundred terms


class Spillback:
    """Flows are in vehicles per step. Arrays have the shape (street group, plan * future)."""

    def __init__(self, lineariser: Lineariser, samples: int) -> None:
        self._lineariser = lineariser
        streets, interval_s = lineariser.streets, lineariser.model.layout.interval_s
        self._per_step = STEP_S / interval_s
        self._turning, self._feeding = streets.turning.astype(Real), streets.feeding.astype(Real)
        self._finishing = (1 - streets.turning.sum(axis=1)).astype(Real)
        self._inside = streets.inside.astype(Real)
        self._jammed_veh = JAMMED * lineariser.model.curve.reaches_veh(NEARLY_FULL)
        # A vehicle drives the street, and meets a part of the red.
        stay = np.maximum((streets.travel_s + interval_s / 4) / STEP_S, 1)
        passing = PASSABLE * streets.capacity_vph * STEP_S / 3600 * (1 + stay)
        room = np.maximum(USABLE * streets.storage_veh, passing)
        self._room = np.where(streets.endless, ENDLESS_VEH, room).astype(Real)[:, None]
        self._ready_share = (1 / stay).astype(Real)[:, None]
        self._futures = max(FUTURES, samples)
        self._luck = np.exp(CAPACITY_SD * normal_scores(self._futures, len(room), 0) * self._inside)

    def forecast(self, now: InitialState, plans: Array) -> tuple[Array, Array]:
        """What each plan would lead to if it were kept. Shapes: (plan, stage) to (plan,).

        Both are in vehicle-hours. The first is the time spent, up to a constant. The second is
        that of the vehicles that full streets hold up inside the region. A few such do no harm
        and many lock, so it counts with the square of their number.
        """
        turns, room = self._lineariser.streets.permissive_turns, self._room

        def by_future(by_sample: Array) -> Array:
            picked = by_sample[np.arange(self._futures) % len(by_sample)]
            return np.tile(picked.T, len(plans)).astype(Real)

        def by_plan(values: Array) -> Array:
            return np.repeat(values.T * self._per_step, self._futures, axis=1).astype(Real)

        usual = by_plan(np.array([*map(self._lineariser.capacity, plans)])) * by_future(self._luck)
        lost = usual * by_future(self._own_loss(now))
        without_gaps = by_plan(np.array([*map(turns.without_gaps, plans)]))
        per_slack = turns.per_slack.astype(Real)[:, None]
        entries = by_future(now.entries[0] * self._per_step)
        present = np.minimum(by_future(now.queue + now.last_discharge / 2), room)
        spent, blocked = totals = np.zeros((2, usual.shape[1]))
        for step in range(STEPS):
            most = usual - lost
            ready = np.minimum(present * self._ready_share, most)
            gaps = per_slack * (most[turns.oncoming] - ready[turns.oncoming])
            ready[turns.lane_group] = np.minimum(ready[turns.lane_group], without_gaps + gaps)
            # Those bound for a full street take so much longer, and all behind them wait.
            offered = self._feeding @ ready + entries
            slowed = np.clip(offered / np.maximum(room - present, 1e-6), 1, 1e4)
            moving = 1 / (1 + self._turning @ (slowed - 1))
            passed = ready * moving
            finished = self._finishing @ passed
            spent -= finished * (2 * STEPS - step)
            blocked += (self._inside @ ((1 - moving) * present)) ** 2 / self._jammed_veh
            present += self._feeding @ passed - passed + entries / slowed
            lost *= Real(np.exp(-STEP_S / RECOVERS_S))
        spent -= finished * STEPS**2 / 2  # the last flow is taken to last as long again
        spent_h, blocked_h = totals.reshape(2, len(plans), -1).mean(axis=2) * STEP_S / 3600
        return spent_h, blocked_h

    def _own_loss(self, now: InitialState) -> Array:
        """The share of its capacity that a street lacks for a cause of its own.

        A slow pace behind a long queue is spillback, which the forecast would count twice. One
        inside the region whose queue has gone is old news. Shape: (sample, street group).
        """
        streets = self._lineariser.streets
        loss = 1 - np.minimum(now.efficiency, MOST_EFFICIENT)
        filled = now.queue / streets.storage_veh
        spilled = streets.held_up(np.interp(filled, BACKING_UP, [0, 1]))
        lasting = np.where(streets.inside, np.minimum(filled / STILL_SLOW, 1), 1)
        return np.where(loss > 0, loss * (1 - spilled) * lasting, loss)
