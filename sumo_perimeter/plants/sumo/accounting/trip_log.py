"""Our own record of the trips, for a run whose tripinfo is the user's to shape."""

from collections.abc import Iterable, Iterator
from itertools import count

from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.plants.sumo.sensors.feed import keeps_arrivals
from sumo_perimeter.plants.sumo.session import Session

Entry = dict[str, str]  # the attributes of a <tripinfo>, and CO2_abs in mg if it was sampled

_SETTING_OUT, _WALKING, _RIDING = 0, 2, 3  # TraCI's types of a person's stages
LOOK_EVERY_S = 3.0  # at each vehicle's delay, where SUMO forgets it on arrival


class TripLog:
    """Call `notice` after every single step. `removes`: a trip that ends short was removed."""

    def __init__(self, session: Session, co2_share: float, removes: bool) -> None:
        sumo, self._errors = session.sumo, session.errors
        self.entries: list[Entry] = []
        self.persons: dict[str, list[tuple[str, Entry]]] = {}  # those under way at the close
        self._person = sumo.person
        self._simulation, self._vehicle = simulation, _ = sumo.simulation, sumo.vehicle
        self._step_s, self._co2_share = simulation.getDeltaT(), co2_share
        self._asks_afterwards, self._removes = keeps_arrivals(sumo), removes
        self._removes_crashes = simulation.getOption("collision.action") == "remove"
        self._removes_after_s = 0.0
        if simulation.getOption("time-to-teleport.remove").lower() == "true":
            self._removes_after_s = max(parse_time_s(simulation.getOption("time-to-teleport")), 0)
        self._under_way = {id_: self._begun(id_) for id_ in self._vehicle.getIDList()}
        self._teleporting: set[str] = set()
        self._stuck: set[str] = set()
        self._far_from_home: set[str] = set()
        self._co2_mg: dict[str, float] = {}
        self._sample_due, self._looked_s = 0.0, simulation.getTime()

    def notice(self, departed: Iterable[str], arrived: Iterable[str]) -> None:
        simulation, gone = self._simulation, set(arrived)
        now_s = simulation.getTime()
        for id_ in departed:
            if self._asks_afterwards or id_ not in gone:
                self._under_way[id_] = self._begun(id_)
            self._sample_due += self._co2_share
            if self._sample_due >= 1:
                self._co2_mg[id_], self._sample_due = 0.0, self._sample_due - 1
        self._teleporting.update(simulation.getStartingTeleportIDList())
        self._teleporting.difference_update(simulation.getEndingTeleportIDList())
        for id_ in arrived:
            at_once = {
                "id": id_,
                "depart": _text(now_s - self._step_s),
                "departDelay": "0",
                "timeLoss": "0",
            }
            entry = self._under_way.pop(id_, at_once) | {"vaporized": self._cause_of_removal(id_)}
            entry |= self._progress(id_) if self._asks_afterwards else {}
            self._end(entry | {"arrival": _text(now_s - self._step_s)}, now_s - self._step_s)
        self._look(now_s)

    def close(self) -> None:
        """Adds the trips that have not ended."""
        now_s, unfinished = self._simulation.getTime(), {"arrival": "-1", "vaporized": "end"}
        for id_, entry in self._under_way.items():
            self._end(entry | self._progress(id_) | unfinished, now_s)
        self.persons = {id_: [*self._stages(id_)] for id_ in self._person.getIDList()}
        for id_ in self._simulation.getPendingVehicles():
            self.entries.append(self._begun(id_) | unfinished | {"depart": "-1", "duration": "0"})

    def _stages(self, id_: str) -> Iterator[tuple[str, Entry]]:
        """A person's walks and rides so far, as in a <personinfo>, the latest first."""
        person = self._person
        for back in count():
            try:
                stage = person.getStage(id_, -back)
            except self._errors:  # a saved state holds no earlier ones
                return
            spent = {"duration": _text(stage.travelTime)}
            if stage.type == _SETTING_OUT:
                return
            if stage.type == _WALKING:
                yield "walk", spent
            elif stage.type == _RIDING and stage.depart < 0:
                yield "ride", {"waitingTime": _text(person.getWaitingTime(id_)), "vehicle": "NULL"}
            elif stage.type == _RIDING:
                yield "ride", spent | {"vehicle": "" if back else person.getVehicle(id_)}

    def _begun(self, id_: str) -> Entry:
        vehicle = self._vehicle
        times_s = {"depart": vehicle.getDeparture(id_), "departDelay": vehicle.getDepartDelay(id_)}
        texts = {name: _text(time_s) for name, time_s in times_s.items()}
        texts |= {"departLane": vehicle.getLaneID(id_), "vType": vehicle.getTypeID(id_)}
        return {"id": id_, **texts, "timeLoss": "0"}

    def _progress(self, id_: str) -> Entry:
        driven_m = max(self._vehicle.getDistance(id_), 0)
        return {"routeLength": _text(driven_m), "timeLoss": _text(self._vehicle.getTimeLoss(id_))}

    def _end(self, entry: Entry, time_s: float) -> None:
        entry["duration"] = _text(time_s - float(entry["depart"]))
        if entry["id"] in self._co2_mg:
            entry["CO2_abs"] = _text(self._co2_mg.pop(entry["id"]))
        self.entries.append(entry)

    def _look(self, now_s: float) -> None:
        vehicle = self._vehicle
        for id_ in self._co2_mg:
            self._co2_mg[id_] += max(vehicle.getCO2Emission(id_), 0) * self._step_s
        if due_s := self._removes_after_s:
            self._stuck = {id_ for id_ in self._under_way if vehicle.getWaitingTime(id_) >= due_s}
        if self._removes and not self._asks_afterwards:
            self._far_from_home = {id_ for id_ in self._under_way if self._edges_left(id_) > 1}
        if not self._asks_afterwards and now_s >= self._looked_s + LOOK_EVERY_S:
            self._looked_s = now_s
            for id_, entry in self._under_way.items():
                entry |= self._progress(id_)

    def _cause_of_removal(self, id_: str) -> str:
        """Empty for a vehicle that has reached its destination, as far as TraCI can tell."""
        if self._removes_crashes and id_ in self._simulation.getCollidingVehiclesIDList():
            return "collision"
        if id_ in self._teleporting or id_ in self._stuck:
            self._teleporting.discard(id_)
            return "teleport"
        if self._removes and self._asks_afterwards:
            return "true" * (self._edges_left(id_) > 0)
        return "true" * (id_ in self._far_from_home)

    def _edges_left(self, id_: str) -> int:
        return len(self._vehicle.getRoute(id_)) - 1 - self._vehicle.getRouteIndex(id_)


def _text(value: float) -> str:
    return f"{value:.3f}"
