"""The proving ground's `native` runs: plain SUMO, kept for as long as their traffic is the same."""

from collections.abc import Sequence
from pathlib import Path

from sumo_perimeter.files.cache import digest
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.model.pilot import Outcome
from sumo_perimeter.network.case import Case
from sumo_perimeter.scenario.prepare import prepare_traffic
from sumo_perimeter.scenario.scenario import Scenario
from sumo_perimeter.scenario.sumo.options import sumo_build
from sumo_perimeter.simulation.bare import bare_run
from sumo_perimeter.system.processes import call_each

# A locked network takes SUMO the longest and tells the least, so a run is given up here.
LIMIT_H = 5000.0


def native_outcomes(
    scenario: Scenario, scale: float, seeds: Sequence[int], folder: Path
) -> list[Outcome]:
    cases = {seed: prepare_traffic(scenario, seed) for seed in seeds}
    files = {}
    for seed, case in cases.items():
        key = digest(case.fingerprint, float(scale), seed, sumo_build())[:12]
        files[seed] = folder / f"{scenario.name}-x{scale:g}-s{seed}-{key}.json"
    folder.mkdir(parents=True, exist_ok=True)
    missing = [seed for seed in seeds if _kept(files[seed]) is None]
    call_each(_run_and_keep, [(cases[seed], seed, scale, files[seed]) for seed in missing])
    return [Outcome.model_validate_json(files[seed].read_bytes()) for seed in seeds]


def _kept(path: Path) -> Outcome | None:
    try:
        return Outcome.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return None


def _run_and_keep(case: Case, seed: int, scale: float, path: Path) -> None:
    write_atomic(path, bare_run(case, seed, scale, limit_h=LIMIT_H).model_dump_json() + "\n")
