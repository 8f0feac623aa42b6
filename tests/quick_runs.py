"""For tests of a study's bookkeeping, in which starting processes would take most of the time."""

from sumo_perimeter.system.processes import Workers


def run_in_this_process(monkeypatch):
    """The runs are real. Returns a list that gathers their jobs. Use it with one job at a time."""
    performed = []

    def call(self, function, kit, job, folder):
        performed.append(job)
        return function(kit, job, folder)

    monkeypatch.setattr(Workers, "call", call)
    return performed
