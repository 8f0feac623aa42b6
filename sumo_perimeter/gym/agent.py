"""What a learning agent sees, and what its actions mean."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.metering import Meter, merged
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.plan import Plan

OPEN_INFLOW = 1.5  # times the MFD's capacity, at a rate of 1
LARGEST_OBSERVED = 100.0


class Agent(Controller):
    """Hands on the latest `action`, which so passes the same checks as any controller's plan."""

    action: Array

    def decide(self, belief: Belief) -> Plan | Array:
        return self.action

    @staticmethod
    def action_size(model: Model) -> int:
        return len(model.layout.stage_gate)


class PlanningAgent(Agent):
    drives_all_signals = True

    def decide(self, belief: Belief) -> Plan:
        return Plan(*np.split(self.action, [len(self.model.layout.stage_gate)]))

    @staticmethod
    def action_size(model: Model) -> int:
        return len(model.layout.stage_gate) + len(model.layout.lane_group_ids)


class MeteringAgent(Agent):
    drives_all_signals = True

    def decide(self, belief: Belief) -> Plan:
        regions, beliefs = zip(*self.model.by_region(belief), strict=True)
        plans = [
            Meter(own, seen).admit(rate * OPEN_INFLOW * own.curve.capacity_vph).plan
            for own, seen, rate in zip(regions, beliefs, self.action, strict=True)
        ]
        return merged(plans, regions, -self.action)

    @staticmethod
    def action_size(model: Model) -> int:
        return len(model.each_region)


def observed(
    model: Model, belief: Belief, arrivals_vph: Array, green: Array, elapsed_share: float
) -> Array:
    """Each number is about 1 where it matters. See docs/gym.md for their order."""
    n, critical_veh = belief.accumulation, model.curve.critical_veh
    native_vph = np.maximum(model.capacity_vph(model.layout.native_green), 1)
    parts = (
        [n.mean / critical_veh, n.sd / critical_veh, belief.internal_share.mean, elapsed_share],
        belief.queue.mean / (native_vph * model.layout.interval_h),
        arrivals_vph / native_vph,
        green,
        [
            seen.accumulation.mean / own.curve.critical_veh
            for own, seen in zip(model.regions, belief.regions, strict=True)
        ],
    )
    return np.concatenate(parts).clip(0, LARGEST_OBSERVED)


def observed_size(model: Model) -> int:
    return (
        4 + 2 * len(model.layout.lane_group_ids) + len(model.layout.stage_gate) + len(model.regions)
    )
