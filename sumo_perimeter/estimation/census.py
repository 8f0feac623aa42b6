"""What a round of reports adds up to, before any allowance for the vehicles that are silent."""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.arrays import Array, IntArray


@dataclass(frozen=True, eq=False)
class Flows:
    """Vehicles counted since the round before."""

    by_movement: Array  # (movement,) across a gate's stop line
    discharged: Array  # (stream,)
    left_by_gate: Array  # (stream,)
    arrivals: Array  # (stream,) onto its approach
    demand: Array  # (2,) D11 and D12: started inside, or entered ungated
    entered: int
    entered_by_gate: int
    through_by_gate: int  # of those, the ones that will leave again
    left: int
    ended_inside: int
    driven_inside_m: float
    edge_passes: Array  # (edge,) vehicles that came onto it
    # (3, pair) of those that enter by a gate: stream, each edge inside, and 1 for the first edge
    intended: IntArray


@dataclass(frozen=True, eq=False)
class Queues:
    """A queue is every vehicle on a stream's approach from its last halted one forward.

    Outside the region it also holds those that wait to depart on the approach.
    Shapes: (stream,), with NaN for a vehicle that there is not.
    """

    by_lane: Array  # (lane,)
    on_road: Array
    tail_m: Array  # from the stop line to the last halted vehicle, or else to a waiting one
    tail_age_s: Array  # since the time at which, undelayed, it would have been where it is
    crossed_delay_s: Array  # of the least delayed vehicle that has just crossed

    @property
    def age_s(self) -> Array:
        """How long others have been joining behind the tail, or else the one that crossed."""
        return np.nan_to_num(np.where(np.isnan(self.tail_m), self.crossed_delay_s, self.tail_age_s))


@dataclass(frozen=True, eq=False)
class InnerTraffic:
    """What vehicles have done at the inner streams since the round before."""

    passed: Array  # (inner,) across its stop line
    # For each stop line ahead of a vehicle that has just come in. Shapes: (use,).
    source: IntArray  # the stream that it came by, or after those D11 and D12
    bound_for: IntArray  # the inner stream
    distance_m: Array
    # For each vehicle that has first halted in a queue, or has passed without. Shapes: (meeting,).
    met: IntArray  # the inner stream
    met_at_m: Array  # from its stop line
    # For each vehicle that is still in a queue. Shapes: (queued,).
    queued: IntArray  # the inner stream
    queued_at_m: Array
    queued_s: Array  # since it first halted


@dataclass(frozen=True, eq=False)
class Census:
    time_s: float
    elapsed_s: float  # since the round before
    n11: int
    n12: int
    speed_inside_mps: float  # summed over those vehicles
    waiting_to_enter: int
    vehicles: int  # on the road anywhere, or waiting to enter
    edge_vehicles: Array  # (edge,)
    edge_speed_mps: Array  # (edge,) summed over those vehicles
    queues: Queues
    flows: Flows
    inner: InnerTraffic

    @property
    def accumulation_veh(self) -> int:
        return self.n11 + self.n12
