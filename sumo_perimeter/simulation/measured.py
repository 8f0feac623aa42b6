"""SUMO on one case, and the figures of a summary that SUMO's own outputs give."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.network.case import Case
from sumo_perimeter.plants.sumo.accounting.step_counters import StepCounters
from sumo_perimeter.plants.sumo.accounting.warnings import grouped_warnings
from sumo_perimeter.plants.sumo.course import Course, Ending, Limit
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.results.modes import PUBLIC, mode_of, mode_totals
from sumo_perimeter.results.street_times import ask_for_edge_data, write_street_times
from sumo_perimeter.results.summary import ending
from sumo_perimeter.results.tripinfo import (
    TRIPINFO_FILE,
    TripInfo,
    is_whole,
    read_journeys,
    read_tripinfo,
    trip_totals,
)
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.scenario.sumo import features
from sumo_perimeter.scenario.sumo.arguments import INPUTS_FOLDER, asked_options, sumo_arguments
from sumo_perimeter.scenario.sumo.fleet import read_fleet
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.simulation.tripinfo_output import TripinfoOutput
from sumo_perimeter.system.faults import FULL_DISK_MEND
from sumo_perimeter.system.install import own_sumo_home


def case_for(settings: RunSettings, scenario: Scenario) -> Case:
    case = prepare(scenario, settings.seed, settings.day)
    if settings.end_s is not None and settings.end_s <= case.begin_s:
        raise InputError(
            f"--end {settings.end_s:g}: {case.name} begins at {case.begin_s:g} s. "
            "The end is a time on SUMO's clock, so give a later one."
        )
    return case


def plain_totals(
    settings: RunSettings, scenario: Scenario, scratch: Path, limit: Limit
) -> dict[str, Any]:
    """SUMO alone. It is looked at every two minutes, so that it can be stopped early."""
    case = case_for(settings, scenario)
    measured = Measured(case, settings, scratch, limit)
    with measured.running() as (session, counters):
        measured.course = Course(session, counters, measured.ending)
        measured.course.run_out()
    driven = len(case.actuated_by_us)
    return measured.figures | {"signals_driven": driven, "notes": case.notes}


@dataclass(eq=False)
class Measured:
    """Within `running`, set `course` and take it to its end. `figures` has a summary's names,
    and is filled also if the run fails."""

    case: Case
    settings: RunSettings
    folder: Path
    limit: Limit
    keeps_tables: bool = False
    user_outputs: bool = False
    figures: dict[str, Any] = field(default_factory=dict)
    course: Course = field(init=False)

    @property
    def ending(self) -> Ending:
        gridlock = self.settings.gridlock
        if not self.keeps_tables:  # one stored total serves whatever `stop` says
            gridlock = gridlock.model_copy(update={"stop": None})
        return Ending(gridlock, self.settings.until_clear, self.limit)

    @contextmanager
    def running(self) -> Iterator[tuple[Session, StepCounters]]:
        settings, folder, trips_file = self.settings, self.folder, self.folder / TRIPINFO_FILE
        self._asked = asked = asked_options(self.case, settings.sumo_options)
        co2_share = settings.output.co2_share * self.keeps_tables
        tripinfo = TripinfoOutput(asked, folder, co2_share, self.user_outputs)
        by_street = self.keeps_tables and not (self.user_outputs and features.writes_no_xml(asked))
        arguments = sumo_arguments(
            self.case,
            folder,
            [ask_for_edge_data(folder)] if by_street else [],
            settings.sumo_options,
            settings.forced_options | tripinfo.options,
            user_outputs=self.user_outputs,
        )
        backend = "traci" if own_sumo_home() else settings.backend  # libsumo is always the wheel's
        session = Session(arguments, folder / "sumo.log", backend, settings.gui)
        dropped, trips_by_sumo, untriggered, names, modes = 0, None, set(), {}, {}
        try:
            with session:
                if by_street:
                    edge = session.sumo.edge
                    names = {k: edge.getStreetName(k) for k in edge.getIDList() if k[0] != ":"}
                counters = tripinfo.open(session)
                try:
                    yield session, counters
                    self.note_progress()
                    self.figures["end_time_s"] = counters.time_s
                    dropped, trips_by_sumo = counters.dropped, counters.trips_by_sumo
                    untriggered = counters.untriggered
                    types = session.sumo.vehicletype
                    modes = {k: mode_of(types.getVehicleClass(k)) for k in types.getIDList()}
                finally:
                    with suppress(*session.errors):
                        tripinfo.close(session)
                self._finish_outputs(session)
        finally:
            self.figures |= {"sumo_s": session.spent_s, "sumo_version": session.version or None}
            if session.closed_cleanly:
                tripinfo.write()
            if session.closed_cleanly and is_whole(trips_file):
                trips = [k for k in read_tripinfo(trips_file) if k.vehicle not in untriggered]
                self.figures |= trip_totals(trips_file, untriggered)
                self.figures["trips_discarded"] += dropped
                self.figures["warnings"] = tuple(self._warnings(trips, trips_by_sumo))
        if not is_whole(trips_file):  # SUMO says nothing of failed writes
            raise RunError(f"{trips_file}: SUMO could not write all of it. {FULL_DISK_MEND}")
        course = self.course
        locked_s = course.jams.gridlock_time_s
        self.figures |= ending(locked_s, course.complete, course.stopped_at_gridlock)
        self._note_modes(trips, modes, tripinfo.has_everyone)
        if by_street:
            write_street_times(folder, names, trips)

    def note_progress(self) -> None:
        counters, jams = self.course.counters, self.course.jams
        self.figures.update(
            total_time_h=counters.spent_h,
            trips_finished=counters.arrivals,
            trips_unfinished=counters.under_way,
            teleports=counters.teleports,
            gridlock_time_s=jams.gridlock_time_s,
            ends_in_jam=jams.is_jammed(counters.under_way, counters.waiting_to_enter),
            jammed_junctions=jams.junctions,
            critical_vehicles=jams.critical_veh,
        )

    def _finish_outputs(self, session: Session) -> None:
        """Plain SUMO writes a user's outputs up to its end."""
        course = self.course
        asks = features.asks_for_outputs(self._asked) or (self.folder / INPUTS_FOLDER).is_dir()
        is_early = course.complete and course.counters.time_s < course.end_s < math.inf
        if self.user_outputs and asks and is_early:
            session.step_to(course.end_s)

    def _note_modes(self, trips: list[TripInfo], modes: dict[str, str], has_everyone: bool) -> None:
        course = self.course
        overtime_s = max(course.counters.time_s - course.end_s, 0)
        journeys = read_journeys(self.folder / TRIPINFO_FILE, overtime_s)
        has_lines = any(modes.get(trip.vehicle_type) in PUBLIC for trip in trips)
        lines = read_fleet(self._asked).lines if has_lines else {}
        by_mode, by_line = mode_totals(trips, journeys, modes, lines, self.settings.occupancy)
        people_h = sum(each.person_time_h for each in by_mode.values()) if has_everyone else None
        self.figures.update(by_mode=by_mode, by_line=by_line, person_time_h=people_h)

    def _warnings(self, trips: list[TripInfo], trips_by_sumo: int | None) -> Iterator[str]:
        # SUMO has not yet counted a trip that fell due within the last step.
        ours = sum(trip.finished or trip.time_s >= self.case.step_s for trip in trips)
        if trips_by_sumo not in (None, ours):
            yield (
                f"The total covers {ours:,} trips, but SUMO's own statistics count "
                f"{trips_by_sumo:,}. Do not compare it with those of other runs."
            )
        if discarded := self.figures["trips_discarded"]:
            yield (
                f"SUMO discarded {discarded:,} trips: it gave up inserting them, or removed them "
                "on their way. The total lacks the time that they would have taken."
            )
        yield from grouped_warnings(self.folder / "sumo.log")
