"""Ideal metering: SUMO lets no vehicle onto the map while it holds so many.

Those that wait block nobody, which no real gate can promise, and their wait counts in the total.
"""

from collections.abc import Sequence
from functools import cache

from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.experiments.selection import limit_h, select
from sumo_perimeter.plants.sumo.accounting.jams import HOPELESS_SHARE
from sumo_perimeter.results.summary import Summary
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.workflows.seeds import IDEAL_SEEDS

NAME, OPTION = "ideal", "--max-num-vehicles"
STEP = 1.4  # from one limit to the next
FIRST_STEPS = (-1, 0, 1, 2)  # from the vehicles at which the whole map's MFD levels off
FURTHER_STEPS = 3
CAP = 1.5  # times the best total so far, at which a run is stopped early


def ideal(plain: RunSettings, scenario: Scenario, engine: Engine) -> Candidate:
    """At the limit that does best on other seeds of the same kind of day.

    On the first seed, limits are tried until the best has a neighbour on each side. Those three
    go on to the other seeds.
    """
    first = Job(
        Candidate.of("native", plain, scenario), IDEAL_SEEDS[0], locked_share=HOPELESS_SHARE
    )
    (unmetered,) = engine.run("Ideal metering", [first])
    # A run of under two minutes has measured nothing, and a limit above its trips holds nobody.
    critical = unmetered.critical_vehicles or unmetered.trips_finished + unmetered.trips_unfinished

    @cache
    def capped(step: int) -> Candidate:
        options = (*plain.sumo_options, OPTION, str(max(round(critical * STEP**step), 1)))
        return Candidate.of(NAME, plain.at(sumo_options=options), scenario)

    def run(wanted: Sequence[tuple[int, int, float]]) -> list[Summary]:
        jobs = [Job(capped(step), seed, limit_h=most_h) for step, seed, most_h in wanted]
        return engine.run("Ideal metering", jobs)

    tried: dict[int, Summary] = {}
    steps, leader = [*FIRST_STEPS], unmetered
    for _ in range(1 + FURTHER_STEPS):
        runs = run([(step, IDEAL_SEEDS[0], limit_h(leader, CAP)) for step in steps])
        tried |= zip(steps, runs, strict=True)
        best = min(tried, key=lambda k: (not tried[k].complete, tried[k].total_time_h, -k))
        leader, steps = tried[best], [step for step in (best - 1, best + 1) if step not in tried]
        alike = [k for k in (unmetered, *tried.values()) if k.total_time_h == leader.total_time_h]
        if not steps or alike[1:]:  # then it holds nobody, and nor would a higher limit
            break
    finalists = [step for step in (best, best - 1, best + 1) if step in tried]
    return capped(select(finalists, IDEAL_SEEDS, run, CAP)[0].candidate)


def most_vehicles(candidate: Candidate) -> int:
    """The limit that `ideal` chose."""
    return int(candidate.settings.sumo_options[-1])
