"""For tests of the engine's bookkeeping, in which starting processes would take the longest."""

import uuid

from sumo_perimeter.calibration.nominal import nominal_calibration
from sumo_perimeter.experiments import store
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.results.gains import RIVALS_FOLDER
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.simulation.parts.from_python import python_settings
from sumo_perimeter.system.processes import Workers
from sumo_perimeter.workflows.run import run_once


def run_in_this_process(monkeypatch):
    """The runs are real, and the store is empty. Returns a list that gathers their jobs."""
    performed, in_a_process = [], Workers.call

    def call(self, function, *arguments, imports=()):
        if isinstance(job := getattr(function, "__self__", None), Job):
            performed.append(job)
            if job.home and job.home.parent.name == RIVALS_FOLDER:  # libsumo is busy with the run
                return in_a_process(self, function, *arguments)
        return function(*arguments)

    monkeypatch.setattr("sumo_perimeter.system.processes.cores", lambda: 1)
    monkeypatch.setattr("sumo_perimeter.experiments.engine.cores", lambda: 1)
    monkeypatch.setattr("sumo_perimeter.experiments.jobs.watch_reading", dict)
    monkeypatch.setattr(Workers, "call", call)
    empty_the_store(monkeypatch)
    return performed


def empty_the_store(monkeypatch):
    """For this process. The rest of the cache is kept."""
    for kind in ("RUNS", "TOTALS"):
        monkeypatch.setattr(store, kind, f"{kind.lower()}-{uuid.uuid4().hex}")


def uncalibrated(scenario, out, controller="native", surveyed=True, **fields):
    """A run on nominal values, for a test that the calibration has no part in.

    Unless it is `surveyed`, its region is the quick proposal, which needs no microscopic run.
    """
    settings, parts = python_settings(controller, None, {}, scenario=str(scenario), **fields)
    parts["scenario"] = settings.load_scenario() if surveyed else load_scenario(scenario)
    case = prepare(parts["scenario"], settings.seed)
    calibration = nominal_calibration(case, read_perimeter(case))
    return RunResult(*run_once(settings, out, calibration=calibration, **parts))
