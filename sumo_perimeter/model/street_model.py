"""The street scale: one kind of lane group at every signal, and the shares that join them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.model.permissive_turns import PermissiveTurns

LONGEST_ROUTE = 40  # signals
FULL_FROM, FULL_AT = 0.7, 1.0  # of its storage: a lane group starts to block, and blocks all it can
MOST_BLOCKED = 0.9  # a full lane group still takes in as many as it discharges


@dataclass(frozen=True, eq=False)
class Bays:
    """Pairs of lane groups that share the lanes behind a turn bay. Shapes: (pair,)."""

    blocked: IntArray
    blocker: IntArray
    room_veh: Array  # for the blocker's queue
    ratio: Array  # vehicles of the blocked lane group for each of the blocker's

    @classmethod
    def of(cls, pairs: Sequence[tuple[int, int, float]], traffic: Array) -> "Bays":
        """`traffic` is each street lane group's usual flow, in any unit."""
        blocked, blocker, room_veh = np.array(pairs).reshape(-1, 3).T
        blocked, blocker = blocked.astype(np.intp), blocker.astype(np.intp)
        traffic = traffic + 0.01 * (traffic.mean() if len(traffic) else 0) + 1e-9
        return cls(blocked, blocker, room_veh, traffic[blocked] / traffic[blocker])

    def shares(self, queue: Array) -> Array:
        """The most that passes for each vehicle of the blocker's: first in, first out.

        Shapes: (..., street group) to (..., pair).
        """
        return self.ratio / (queue[..., self.blocker] / self.room_veh - 0.5).clip(1e-3, 1)

    def shut_out(self, queue: Array) -> BoolArray:
        """Those whose own lanes may be empty while they queue. Shapes: (street group,)."""
        is_full = queue[self.blocker] > self.room_veh / 2
        return np.isin(np.arange(len(queue)), self.blocked[is_full])

    def limit(self, capacity: Array, queue: Array) -> Array:
        """The capacity that vehicles can reach. Shapes: (..., street group)."""
        limited = capacity.copy()
        np.minimum.at(limited.T, self.blocked, (self.shares(queue) * capacity[..., self.blocker]).T)
        return limited


@dataclass(frozen=True, eq=False)
class StreetModel:
    """The gates' lane groups come first. Each array has the shape (street group,)."""

    capacity_vph: Array  # under the native plan
    green_flow_vph: Array  # in an hour of green
    storage_veh: Array  # before it blocks the signal behind it
    endless: BoolArray  # there is no such signal: its queue grows off the map
    inside: BoolArray
    travel_s: Array  # from the stop line behind it, on an empty road
    turning: sparse.csr_array  # (from, to) shares; the rest meets no more signals
    bays: Bays
    permissive_turns: PermissiveTurns

    @cached_property
    def feeding(self) -> sparse.csr_array:
        """`feeding @ discharge` is what each lane group is sent. Shape: (to, from)."""
        return sparse.csr_array(self.turning.T)

    def sent(self, discharge: Array) -> Array:
        """What reaches each lane group of this discharge. Shapes: (..., street group)."""
        return (self.feeding @ discharge.T).T

    def open_share(self, queue: Array) -> Array:
        """Of each green, what the queues after it leave. Shapes: (..., street group)."""
        full = ((queue / self.storage_veh - FULL_FROM) / (FULL_AT - FULL_FROM)).clip(0, 1)
        return 1 - MOST_BLOCKED * self.held_up(full)

    def held_up(self, full: Array) -> Array:
        """How far the lane groups after each one stop it. From 0 to 1, (..., street group)."""
        # A vehicle that cannot go on also stops those behind it, wherever they are bound.
        return np.minimum(2 * (self.turning @ full.T).T, 1)

    def passes_inside(self, sources: Array) -> Array:
        """How often vehicles pass each lane group before they leave the region.

        `sources` holds the share that starts at each. Shapes: (source, street group).
        """
        passes, reached = np.zeros_like(sources), sources * self.inside
        for _ in range(LONGEST_ROUTE):
            passes += reached
            reached = self.sent(reached) * self.inside
        return passes


@dataclass(frozen=True, eq=False)
class InnerModel:
    """The lane groups inside the region that no gate serves."""

    capacity_vph: Array  # (inner,)
    storage_veh: Array  # (inner,)
    distance_m: Array  # (inner,) that its vehicles drive inside the region to reach it
    # (source, inner) share of the entering vehicles that pass it. Sources: lane groups, D11, D12.
    use: Array


def usual_traffic(turning: sparse.csr_array, entries: Array) -> Array:
    """The flow of each lane group that these entries give. Shapes: (street group,)."""
    traffic = entries
    for _ in range(LONGEST_ROUTE):
        traffic = entries + turning.T @ traffic
    return traffic


def inner_lane_groups(streets: StreetModel, gate_lane_groups: int) -> BoolArray:
    return streets.inside & (np.arange(len(streets.inside)) >= gate_lane_groups)


def inner_model(
    streets: StreetModel, inflow_share: Array, entries: Array, speed_mps: Array
) -> InnerModel | None:
    """`entries` is the usual traffic that joins each street lane group from no signal."""
    gates = len(inflow_share)
    if not (inner := inner_lane_groups(streets, gates)).any():
        return None
    entering = np.divide(1, inflow_share, out=np.zeros(gates), where=inflow_share > 0)
    own = entries * streets.inside
    starts = np.vstack(
        [streets.turning[:gates].toarray() * entering[:, None], [own / max(own.sum(), 1)] * 2]
    )
    # Each vehicle takes the length of every link that it drives on to the lane groups after it.
    outside = usual_traffic(streets.turning, entries) * ~streets.inside
    flow = streets.passes_inside((entries + streets.sent(outside))[None])
    driven_m = streets.passes_inside(flow * streets.travel_s * speed_mps)
    return InnerModel(
        capacity_vph=streets.capacity_vph[inner],
        storage_veh=streets.storage_veh[inner],
        distance_m=(driven_m / np.maximum(flow, 1e-9))[0, inner],
        use=streets.passes_inside(starts)[:, inner],
    )
