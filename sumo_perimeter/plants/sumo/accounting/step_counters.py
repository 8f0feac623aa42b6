"""Steps SUMO, and counts on the way what its trip records leave out."""

from sumo_perimeter.plants.sumo.accounting.trip_log import TripLog
from sumo_perimeter.plants.sumo.session import Session

TICK_S = 1e-4  # finer than SUMO's clock, and coarser than rounding errors
NEARLY_EMPTY = 200  # vehicles that SUMO still expects


class StepCounters:
    """`spent_h` is the total time so far, from the vehicles counted after each `step_to`."""

    def __init__(self, session: Session, trip_log: TripLog | None = None) -> None:
        self._session, self._trip_log = session, trip_log
        self._simulation, self._vehicle = session.sumo.simulation, session.sumo.vehicle
        self._step_s = self._simulation.getDeltaT()
        self._is_endless = self._simulation.getEndTime() < 0
        self._thinned = float(self._simulation.getOption("scale") or 1) < 1
        self._undeparted = set(self._vehicle.getLoadedIDList()) - set(self._vehicle.getIDList())
        self._ended_before = self._statistic("inserted") - self._statistic("running")
        self.time_s = self._simulation.getTime()
        self.under_way = self.on_the_map = self._statistic("running")
        self.teleports = self.arrivals = 0
        self.spent_h = 0.0

    def step_to(self, time_s: float) -> tuple[list[str], list[str]]:
        """The vehicles that have departed, and arrived. With no end, it stops where SUMO would."""
        departed: list[str] = []
        arrived: list[str] = []
        simulation, from_s = self._simulation, self.time_s
        while True:
            may_end = self._is_endless and simulation.getMinExpectedNumber() < NEARLY_EMPTY
            self._session.step_to(
                self.time_s + self._step_s if self._trip_log or may_end else time_s
            )
            self.time_s = simulation.getTime()
            new = simulation.getDepartedIDList(), simulation.getArrivedIDList()
            self._notice(*new)
            departed += new[0]
            arrived += new[1]
            if self.time_s > time_s - TICK_S or (may_end and self._session.has_emptied):
                break
        before, self.on_the_map = self.under_way, self._statistic("running")
        self.under_way = self.on_the_map + self._statistic("waiting")
        self.spent_h += (before + self.under_way) / 2 * (self.time_s - from_s) / 3600
        return departed, arrived

    def end_demand(self) -> None:
        """No later trip falls due. SUMO reads ahead, and has no way to drop a person so read."""
        self._simulation.setScale(0)
        self._thinned = True
        for id_ in (id_ for id_, delay_s in self._depart_delays_s().items() if delay_s < 0):
            self._vehicle.remove(id_)
            self._undeparted.remove(id_)

    @property
    def untriggered(self) -> set[str]:
        """The vehicles that wait for a driver. SUMO's tripinfo takes them for due since 0 s."""
        return {id_ for id_, delay_s in self._depart_delays_s().items() if delay_s == 0}

    @property
    def waiting_to_enter(self) -> int:
        return self.under_way - self.on_the_map

    @property
    def dropped(self) -> int:
        """The vehicles that SUMO gave up inserting."""
        return len(self._undeparted.difference(self._vehicle.getLoadedIDList()))

    @property
    def trips_by_sumo(self) -> int:
        """Those that it has inserted or is waiting to, by its own statistics."""
        return self._statistic("inserted") - self._ended_before + self._statistic("waiting")

    def _depart_delays_s(self) -> dict[str, float]:
        loaded = sorted(self._undeparted.intersection(self._vehicle.getLoadedIDList()))
        return {id_: self._vehicle.getDepartDelay(id_) for id_ in loaded}

    def _notice(self, departed: tuple[str, ...], arrived: tuple[str, ...]) -> None:
        loaded = set(self._simulation.getLoadedIDList())
        if loaded and self._thinned:  # `scale` loads some vehicles only to delete them at once
            loaded &= set(self._vehicle.getLoadedIDList())
        self._undeparted |= loaded
        self._undeparted.difference_update(departed)
        self.teleports += self._simulation.getStartingTeleportNumber()
        self.arrivals += len(arrived)
        if self._trip_log:
            self._trip_log.notice(departed, arrived)

    def _statistic(self, name: str) -> int:
        return int(self._simulation.getParameter("", f"stats.vehicles.{name}"))
