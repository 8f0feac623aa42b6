"""SUMO's side of each second: news to the signals' responder, and its wishes to the lights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.junctions import News, Responder
from sumo_perimeter.model.reports import Observation, Reports
from sumo_perimeter.network.junctions import Responsive
from sumo_perimeter.plants.sumo.accounting.step_counters import TICK_S
from sumo_perimeter.plants.sumo.sensors.feed import Feed
from sumo_perimeter.plants.sumo.sensors.gps import GpsFeed
from sumo_perimeter.plants.sumo.sensors.loops import Loops
from sumo_perimeter.plants.sumo.sensors.sampling import Channel
from sumo_perimeter.plants.sumo.sensors.transit import Transit
from sumo_perimeter.plants.sumo.signals.responsive_lights import ResponsiveLights

R = TypeVar("R", bound=Responder, covariant=True)

_NO_GREENS = (np.zeros(0), np.zeros(0, bool)) * 2  # the signals know their own lights


@dataclass(frozen=True, eq=False)
class Answering(Generic[R]):
    """Who answers each second, and for which signals."""

    responsive: Responsive
    responder: R
    period_s: int  # between the reports that reach the signals
    transit_load: float | None  # riders of a bus that SUMO leaves empty; None: buses ask nothing


class EachSecond:
    """Call `notice` after each step of SUMO, and `answer` at `due_s`."""

    def __init__(
        self,
        sumo: Any,
        answering: Answering,
        feed: Feed | GpsFeed,
        channel: Channel,
        loops: Loops | None,
        states: Callable[[], Any],
    ) -> None:
        self._answering, self._feed, self._channel = answering, feed, channel
        self._loops, self._states, self.responder = loops, states, answering.responder
        self.lights = ResponsiveLights(sumo.trafficlight, answering.responsive)
        load = answering.transit_load
        self._transit = None if load is None else Transit(sumo, answering.responsive, load)
        self._begin_s = self.due_s = sumo.simulation.getTime()
        self._read_s = self._begin_s
        self._green_s = np.zeros(len(answering.responsive.junctions.signal))
        self._second = -1
        self.look(self._begin_s)

    def notice(self, departed: Sequence[str], arrived: Sequence[str]) -> None:
        self._feed.notice(departed, arrived)
        if self._transit:
            self._transit.notice(departed, arrived)

    def look(self, time_s: float) -> None:
        """Notes what the lights have shown, once in a second."""
        if (second := int(time_s - self._begin_s + TICK_S)) > self._second:
            self._lights = self.lights.look(second)
            self._green_s = self._green_s + self._lights.service * min(
                second - self._second, second
            )
            self._second = second

    def take_greens(self) -> tuple[Array, Array]:
        """Green seconds since the last call, and the service now. Shapes: (street group,)."""
        green_s, self._green_s = self._green_s, 0 * self._green_s
        return green_s, self._lights.service

    def answer(self, time_s: float) -> None:
        if time_s < self.due_s - TICK_S:
            return
        second, loops, period_s = self._second, None, self._answering.period_s
        if second % period_s == 0:
            self._report(time_s)
            if self._loops and time_s > self._read_s:
                loops = self._loops.read(time_s - self._read_s, time_s - self._begin_s)
                self._read_s = time_s
        requests = self._transit.requests() if self._transit else None
        news = News(time_s, self._lights, self._channel.arrived(time_s), loops, period_s, requests)
        self.lights.show(second, self.responder.respond(news))
        self.due_s = self._begin_s + second + 1

    def _report(self, time_s: float) -> None:
        if isinstance(self._feed, GpsFeed):
            reports, points = Reports.none(time_s), self._feed.read(time_s, self._states())
        else:
            reports, points = self._feed.read(time_s, self._states(), ()), None
        self._channel.send(Observation(reports, *_NO_GREENS, points=points))
