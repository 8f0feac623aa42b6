"""The controller's side of a running SUMO: connected vehicles' reports out, green times in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.model.plan import Plan, as_plan
from sumo_perimeter.model.reports import LoopReadings, Observation, Received, Reports
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.plants.sumo.accounting.step_counters import TICK_S
from sumo_perimeter.plants.sumo.each_second import Answering, EachSecond
from sumo_perimeter.plants.sumo.sensors.feed import Feed
from sumo_perimeter.plants.sumo.sensors.gps import GpsFeed
from sumo_perimeter.plants.sumo.sensors.loops import DetectorSettings, Loops
from sumo_perimeter.plants.sumo.sensors.sampling import Channel, ReportSettings, is_connected
from sumo_perimeter.plants.sumo.signals.driver import SignalDriver
from sumo_perimeter.plants.sumo.signals.watch import SignalWatch, SubscribedLights
from sumo_perimeter.scenario.sumo.features import has_partial_routes

CONNECTED_COLOUR = (213, 94, 0, 255)
OTHER_COLOUR = (190, 190, 190, 255)
LONGEST_STEP_S = 30
# With this option the feed can ask where a trip really ended.
KEEP_ARRIVALS = {"keep-after-arrival": str(LONGEST_STEP_S + 1)}


def bridge_options(asked: Mapping[str, str]) -> dict[str, str]:
    """What SUMO needs beyond these options for the bridge to follow every trip."""
    return KEEP_ARRIVALS if has_partial_routes(asked) else {}


@dataclass(frozen=True)
class Sample:
    penetration: float
    seed: int
    reports: ReportSettings
    coloured: bool = False
    detectors: DetectorSettings = field(default_factory=DetectorSettings)


class Bridge:
    """`sumo` is the libsumo module or a TraCI connection.

    Call `after_step` after each `simulationStep`, and step no further than `due_s` at a time.
    """

    def __init__(
        self,
        sumo: Any,
        perimeter: Perimeter,
        sample: Sample,
        own_socket: bool = False,
        answering: Answering | None = None,
    ) -> None:
        """`own_socket`: it is a connection whose subscriptions no user's code can see or change."""
        self._sumo, self._sample = sumo, sample
        self._step_s = sumo.simulation.getDeltaT()
        self.time_s = self._begin_s = self._reported_s = sumo.simulation.getTime()
        self._loops = (
            Loops(sumo, perimeter.loops, sample.detectors, sample.seed) if perimeter.loops else None
        )
        responsive = answering.responsive.signals if answering else ()
        self.signals = SignalDriver(sumo, perimeter, self._step_s, responsive)
        lights, watched = sumo.trafficlight, perimeter.streets.lane_groups.by_signal
        lights = SubscribedLights(lights, watched) if own_socket and not answering else lights
        self._watches = [] if answering else _watches(lights, perimeter)
        self._layout, self._lane_group_gate = perimeter.layout, perimeter.layout.lane_group_gate
        feed: type[Feed | GpsFeed] = GpsFeed if sample.reports.kind == "gps" else Feed
        self._feed = feed(sumo, self._is_connected)
        self._channel = Channel(sample.reports, sample.seed)
        self.each_second = None
        if answering:  # the signals hear from the same sensors, more often
            laid = perimeter.loops
            loops = Loops(sumo, laid, sample.detectors, sample.seed) if laid else None
            sensors = feed(sumo, self._is_connected), Channel(sample.reports, sample.seed), loops
            self.each_second = EachSecond(
                sumo, answering, *sensors, sumo.vehicle.getAllSubscriptionResults
            )
        self._interval_s = perimeter.layout.interval_s
        period_s = max(sample.reports.period_s, self._step_s)
        self._rounds_per_interval = max(round(self._interval_s / period_s), 1)
        self._rounds = 0
        self.green_s = np.zeros(len(self._lane_group_gate))  # shown since the last command
        self._follow(sumo.vehicle.getIDList(), ())
        self._report()

    @property
    def due_s(self) -> float:
        latest_s = self.each_second.due_s if self.each_second else self.time_s + LONGEST_STEP_S
        return min(self._next_round_s, self.signals.due_s, latest_s)

    @property
    def driven(self) -> set[str]:
        """The signals whose timing has ever been changed."""
        gates = {self._layout.gate_ids[gate] for gate in self.signals.driven}
        return gates | (self.each_second.lights.driven if self.each_second else set())

    def after_step(self, departed: Sequence[str], arrived: Sequence[str]) -> bool:
        """Returns whether a control interval has ended. If so, `observe` and `command` next."""
        self.time_s = self._sumo.simulation.getTime()
        self._follow(departed, arrived)
        if self.each_second:
            self.each_second.look(self.time_s)
        intervals = self._rounds // self._rounds_per_interval
        if self.time_s > self._next_round_s - TICK_S:
            self._report()
            while self.time_s > self._next_round_s - TICK_S:
                self._rounds += 1
        if self._rounds // self._rounds_per_interval > intervals:
            return True
        self._update_signals()
        return False

    def observe(self) -> Received:
        if self._reported_s < self.time_s:  # the run ends between two rounds
            self._report()
        return self._channel.receive(self.time_s)

    def command(self, plan: Plan | Array) -> None:
        self.green_s = np.zeros_like(self.green_s)
        self.signals.command(plan)
        if self.each_second:
            self.each_second.responder.follow(as_plan(plan, self._layout))
        self._update_signals()

    def _update_signals(self) -> None:
        self.signals.update(self.time_s)
        if self.each_second:
            self.each_second.answer(self.time_s)

    @property
    def _next_round_s(self) -> float:
        after_s = (self._rounds + 1) * self._interval_s / self._rounds_per_interval
        return self._begin_s + round(after_s / self._step_s) * self._step_s

    def _is_connected(self, vehicle_id: str) -> bool:
        penetration, weights = self._sample.penetration, self._sample.reports.type_weights
        if weights:
            penetration *= weights.get(self._sumo.vehicle.getTypeID(vehicle_id).split("@")[0], 1)
        return is_connected(vehicle_id, self._sample.seed, penetration)

    def _follow(self, departed: Sequence[str], arrived: Sequence[str]) -> None:
        vehicle, connected = self._sumo.vehicle, self._feed.notice(departed, arrived)
        if self.each_second:
            self.each_second.notice(departed, arrived)
        for vehicle_id in connected:
            vehicle.subscribe(vehicle_id, self._feed.variables)
        if self._sample.coloured:
            for vehicle_id in set(departed).difference(arrived):
                colour = CONNECTED_COLOUR if vehicle_id in connected else OTHER_COLOUR
                vehicle.setColor(vehicle_id, colour)

    def _report(self) -> None:
        sumo, now_s = self._sumo, self.time_s
        states = sumo.vehicle.getAllSubscriptionResults()
        if isinstance(self._feed, GpsFeed):
            reports, points = Reports.none(now_s), self._feed.read(now_s, states)
        else:
            pending = sumo.simulation.getPendingVehicles()
            reports, points = self._feed.read(now_s, states, pending), None
        green_s, green_now = self._greens_since(self._reported_s)
        gates = slice(len(self._lane_group_gate))
        greens = green_s[gates], green_now[gates], green_s, green_now
        self._channel.send(Observation(reports, *greens, self._read_loops(), points))
        self._reported_s, self.green_s = now_s, self.green_s + green_s[gates]

    def _read_loops(self) -> LoopReadings | None:
        if self._loops is None or self.time_s == self._reported_s:
            return None
        return self._loops.read(self.time_s - self._reported_s, self.time_s - self._begin_s)

    def _greens_since(self, since_s: float) -> tuple[Array, BoolArray]:
        """Green seconds, and whether it is green now. Shapes: (street group,)."""
        if self.each_second:
            green_s, service = self.each_second.take_greens()
            return green_s, service > 0.2
        signals, now_s = self.signals, self.time_s
        held = signals.held_states(since_s, now_s)
        looks = [watch.look(now_s - since_s, held.get(k)) for k, watch in enumerate(self._watches)]
        green_s, service = np.concatenate([np.empty((2, 0)), *looks], axis=1)
        is_watched = np.array(signals.actuating, bool)
        is_watched[list(held)] = True
        timed = np.flatnonzero(~is_watched[self._lane_group_gate])
        green_s[timed] = signals.green_seconds(since_s, now_s)[timed]
        return green_s, service > 0.2


def _watches(lights: Any, perimeter: Perimeter) -> list[SignalWatch]:
    lane_groups, turns = perimeter.streets.lane_groups, iter(perimeter.turns)
    return [
        SignalWatch(
            lights,
            signal,
            lane_groups.programs[signal],
            group,
            [next(turns, np.zeros(len(lane_group.exits))) for lane_group in group],
        )
        for signal, group in lane_groups.by_signal.items()
    ]
