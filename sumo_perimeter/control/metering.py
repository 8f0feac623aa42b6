"""Turns a total inflow into greens, shared out among the gates by their queues."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.control.base import Controller
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.mfd import Mfd
from sumo_perimeter.model.model import Model

_SHUT = 1e-3  # the least share of the waiting vehicles that is offered green
_UNSEEN_LOAD = 0.02  # of a lane group's saturation flow: one that looks empty may not be
_BISECTIONS = 14


@dataclass(frozen=True, eq=False)
class Metered:
    green: Array  # (stage,)
    saturation: int  # 1 if the gates cannot admit as much as was asked, -1 if not as little, or 0


def merged(greens: Sequence[Array], regions: Sequence[Model], fullness: Array) -> Array:
    """From a plan for each region. A gate that feeds two of them serves the fuller one."""
    green = greens[0]
    for place in np.argsort(fullness):
        layout = regions[place].layout
        green = np.where(layout.stages_at(layout.entering), greens[place], green)
    return green


class Meter:
    """Every lane group that enters is offered the same share of its queue and arrivals.

    The outflow is always served, as are stages that admit nobody. Spare green goes to every stage
    while the limit is slack, and otherwise to the stages that feed the region least.
    """

    def __init__(self, model: Model, belief: Belief) -> None:
        self._model, self._layout = model, model.layout
        layout = model.layout
        arrivals_vph = belief.arrivals_vph.mean[0]
        queue_vph = belief.queue.mean / layout.interval_h
        self._waiting_vph = waiting_vph = arrivals_vph + queue_vph
        self._most_vph = waiting_vph + belief.queue.sd / layout.interval_h

        self._for_arrivals = self._green_for(arrivals_vph)
        self._for_all = self._green_for(waiting_vph)
        # A queue seen during red is made of this cycle's arrivals, so they are not added.
        self._for_outflow = self._green_for(np.maximum(arrivals_vph, queue_vph) * layout.leaving)

        outside_vph = (waiting_vph + _UNSEEN_LOAD * model.saturation_vph) * ~layout.inside
        entering_vph = (outside_vph * model.inflow_share) @ layout.service
        self._feeding = entering_vph / np.maximum(outside_vph @ layout.service, 1e-9)
        self._feeds_least = self._feeding <= layout.least_at_its_gate(self._feeding) + 0.1

    def admit(self, inflow_vph: float) -> Metered:
        """Greens that admit `inflow_vph` in all, or come as near as the signals can."""
        free = self._plan(1.0, np.ones_like(self._feeds_least))
        if self._inflow_vph(free) <= inflow_vph:
            return Metered(free, 1)
        low, high = _SHUT, 1.0
        green = self._plan(low, self._feeds_least)
        if self._inflow_vph(green) >= inflow_vph:
            return Metered(green, -1)
        for _ in range(_BISECTIONS):
            share = (low * high) ** 0.5
            green = self._plan(share, self._feeds_least)
            low, high = (low, share) if self._inflow_vph(green) > inflow_vph else (share, high)
        return Metered(green, 0)

    def _inflow_vph(self, green: Array) -> float:
        model = self._model
        return float(model.inflow_share @ np.minimum(model.capacity_vph(green), self._most_vph))

    def _plan(self, share: float, takes_spare: BoolArray) -> Array:
        """Serve arrivals first, then queues, so that one long queue cannot starve the others."""
        # A stage is held back as far as its traffic is bound for the region.
        offered = np.maximum(self._for_all * share**self._feeding, self._for_outflow)
        green = self._raised(self._layout.min_green, np.minimum(self._for_arrivals, offered))
        green = self._raised(green, offered)
        weights = (self._for_arrivals + 0.25 * self._layout.native_green + 1e-6) * takes_spare
        return self._raised(green, green + 1e6 * weights)

    def _raised(self, green: Array, wanted: Array) -> Array:
        """Move towards `wanted` as far as each gate's cycle allows."""
        layout = self._layout
        extra = np.maximum(wanted - green, 0)
        room = np.maximum(layout.total_green - layout.sum_by_gate(green), 0)
        granted = np.minimum(room / np.maximum(layout.sum_by_gate(extra), 1e-12), 1)
        return green + extra * granted[layout.stage_gate]

    def _green_for(self, flow_vph: Array) -> Array:
        """The green that passes each stage's busiest lane group. Shapes: (group,) to (stage,).

        A lane group with several stages draws on its main ones, in their native proportion.
        """
        model, service = self._model, self._layout.service
        native = np.maximum(self._layout.native_green, 1e-3)
        native_vph = np.maximum(model.stage_capacity_vph @ native, 1e-9)
        stretch = (flow_vph - model.fixed_capacity_vph) / native_vph
        main = service > 0.6 * service.max(axis=1, initial=0, keepdims=True)
        return native * (main * stretch[:, None]).max(axis=0, initial=0)


class MeteringLaw(Controller):
    """A law that sets a total inflow from a critical accumulation."""

    meter: ClassVar[type[Meter]] = Meter

    @staticmethod
    def mfd_of(region: Model) -> Mfd:
        return region.triangle
