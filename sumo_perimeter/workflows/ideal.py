"""Ideal metering: SUMO lets no vehicle onto the map while it holds so many.

Those that wait block nobody, which no real gate can promise, and their wait counts in the total.
"""

from collections.abc import Sequence

from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.selection import select
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.seeds import IDEAL_SEEDS

NAME, OPTION = "ideal", "--max-num-vehicles"
# Times the vehicles at which the whole map's MFD levels off. Jams begin well above those.
SHARES = (1.5, 1.1, 2.0, 2.7)
CAP = 1.5  # times the first share's total, at which another's run is stopped early


def ideal(plain: RunSettings, scenario: Scenario, engine: Engine) -> Candidate:
    """At the best of the SHARES, on other seeds of the same kind of day."""

    def capped(vehicles: int) -> Candidate:
        options = (*plain.sumo_options, OPTION, str(vehicles))
        return Candidate.of(NAME, plain.at(sumo_options=options), scenario)

    def run(wanted: Sequence[tuple[Candidate, int, float]]) -> list[Summary]:
        jobs = [Job(each, seed, limit_h=limit_h) for each, seed, limit_h in wanted]
        return engine.run("Ideal metering", jobs)

    first = Job(Candidate.of("native", plain, scenario), IDEAL_SEEDS[0], jammed_h=0)
    (unmetered,) = engine.run("Ideal metering", [first])
    # A run of under two minutes has measured nothing, and a limit above its trips holds nobody.
    critical = unmetered.critical_vehicles or unmetered.trips_finished + unmetered.trips_unfinished
    limits = dict.fromkeys(max(round(share * critical), 1) for share in SHARES)
    return select([*map(capped, limits)], IDEAL_SEEDS, run, CAP)[0].candidate


def most_vehicles(candidate: Candidate) -> int:
    """The limit that `ideal` chose."""
    return int(candidate.settings.sumo_options[-1])
