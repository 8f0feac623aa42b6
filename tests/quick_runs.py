"""For tests of a study's bookkeeping, in which starting processes would take most of the time."""

from sumo_perimeter.calibration.nominal import nominal_calibration
from sumo_perimeter.experiments.jobs import perform
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.results.run import RunResult
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.simulation.execute import run_once
from sumo_perimeter.simulation.from_python import python_settings
from sumo_perimeter.system.processes import Workers


def run_in_this_process(monkeypatch):
    """The runs are real. Returns a list that gathers their jobs. Use it with one job at a time."""
    performed = []

    def call(self, function, *arguments):
        if function is perform:
            performed.append(arguments[1])
        return function(*arguments)

    monkeypatch.setattr("sumo_perimeter.system.processes.cores", lambda: 1)
    monkeypatch.setattr(Workers, "call", call)
    return performed


def uncalibrated(scenario, out, controller="native", **fields):
    """A run on nominal values, for a test that the calibration has no part in."""
    settings, parts = python_settings(controller, None, {}, scenario=str(scenario), **fields)
    case = prepare(load_scenario(scenario), settings.seed)
    calibration = nominal_calibration(case, read_perimeter(case))
    return RunResult(*run_once(settings, out, calibration=calibration, **parts))
