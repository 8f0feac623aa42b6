"""Gives a run a whole `tripinfo.xml`, without changing what the user's own options would write."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.plants.sumo.accounting.step_counters import StepCounters
from sumo_perimeter.plants.sumo.accounting.trip_log import TripLog
from sumo_perimeter.plants.sumo.bridge import KEEP_ARRIVALS
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.results.tripinfo import TRIPINFO_FILE
from sumo_perimeter.scenario.sumo import features
from sumo_perimeter.scenario.sumo.options import read_config

_PERSON_OUTPUTS = "personinfo-output", "tripinfo-output"  # SUMO takes the first that is set
_EVERY_TRIP = {
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
}


class TripinfoOutput:
    """SUMO has one tripinfo. Where the user has a claim on it, a trip log fills in ours.

    Start SUMO with `options`, `open` this, `close` it while SUMO runs, and then `write` it.
    """

    def __init__(
        self,
        asked: Mapping[str, str],
        folder: Path,
        co2_share: float = 0,
        user_outputs: bool = True,
    ) -> None:
        self._folder, self._co2_share = folder, co2_share
        self._trip_log: TripLog | None = None
        if user_outputs:
            self._needs_trip_log = features.spoils_tripinfo(asked) or features.uses_tripinfo(asked)
        else:
            self._needs_trip_log = features.files_thin_tripinfo(asked)
        self._is_xml = not (user_outputs and features.writes_no_xml(asked))
        self.options: dict[str, str] = {}
        self._removes = features.has_partial_routes(asked) and not features.has_arrival_edges(asked)
        # A saved state would hold the vehicles that are kept.
        may_keep = not (user_outputs and features.saves_states(asked))
        if may_keep and (self._needs_trip_log or features.has_partial_routes(asked)):
            self.options |= KEEP_ARRIVALS
        self.has_everyone = True  # if not, SUMO's record of the persons was beyond our reading
        is_asked = user_outputs and any(name in asked for name in _PERSON_OUTPUTS)
        if self._needs_trip_log and not is_asked and self._is_xml:
            self.options["personinfo-output"] = str(folder / TRIPINFO_FILE)
        if not self._needs_trip_log:
            self.options |= {"tripinfo-output": str(folder / TRIPINFO_FILE), **_EVERY_TRIP}
            if co2_share and not features.asks_for_emissions(asked):
                self.options["device.emissions.probability"] = str(co2_share)
                self.options["device.emissions.deterministic"] = "true"  # draws no random number

    def open(self, session: Session) -> StepCounters:
        self._trip_log = (
            TripLog(session, self._co2_share, self._removes) if self._needs_trip_log else None
        )
        return StepCounters(session, self._trip_log)

    def close(self, session: Session) -> None:
        if self._trip_log:
            self._trip_log.close()
            self.has_everyone = not session.has_persons or bool(self._readable(*_PERSON_OUTPUTS))

    def write(self) -> None:
        """SUMO's record of a trip, where there is one, says more than the trip log's."""
        if self._trip_log is None:
            return
        by_sumo: dict[str, deque[Element]] = defaultdict(deque)  # an id may be used again
        for trip in self._records("tripinfo", "tripinfo-output"):
            by_sumo[trip.attrib["id"]].append(trip)
        records = []
        for entry in self._trip_log.entries:
            co2_mg, known = entry.pop("CO2_abs", None), by_sumo[entry["id"]]
            trip = known.popleft() if known else Element("tripinfo", entry)
            if co2_mg and trip.find("emissions") is None:
                SubElement(trip, "emissions", CO2_abs=co2_mg)
            records.append(trip)
        persons = list(self._records("personinfo", *_PERSON_OUTPUTS))
        for id_ in sorted(self._trip_log.persons.keys() - {each.get("id") for each in persons}):
            stages = self._trip_log.persons[id_]
            persons.append(Element("personinfo", id=id_))
            persons[-1].extend([Element(*stage) for stage in reversed(stages)])
        lines = (f"    {tostring(each, 'unicode').strip()}\n" for each in (*records, *persons))
        write_atomic(self._folder / TRIPINFO_FILE, f"<tripinfos>\n{''.join(lines)}</tripinfos>\n")

    def _records(self, tag: str, *options: str) -> Iterator[Element]:
        if path := self._readable(*options):
            yield from (each for each in top_elements(path) if each.tag == tag)

    def _readable(self, *options: str) -> Path | None:
        """The file of the first of these options that is set, if it is XML."""
        config = read_config(self._folder / "run.sumocfg")
        path = self._folder / next((config[name] for name in options if name in config), "")
        is_xml = self._is_xml and not {".csv", ".parquet"} & {*path.suffixes}
        return path if is_xml and path.is_file() else None
