import csv
import json
import math
from types import SimpleNamespace

import pytest
from scipy.stats import ttest_rel

import sumo_perimeter as sp
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.cli.paper import paper
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.workflows.paper import experiments
from sumo_perimeter.workflows.paper.case_run import CaseRun
from sumo_perimeter.workflows.paper.cells import excess_percent, mean_of
from sumo_perimeter.workflows.paper.choice import Load, choose_load
from sumo_perimeter.workflows.paper.experiments import QUICK, Design
from sumo_perimeter.workflows.paper.folder import PaperFolder
from sumo_perimeter.workflows.paper.in_sumo import run_in_sumo


def made(folder, *seeds, **settings):
    """How many runs the engine had to make, and the outcomes."""
    said = []
    fields = {"law": "max-pressure", "settings": settings, "noise": "large", "gates": 2}
    with Engine(Waiting(said.append)) as engine:
        runs = {"": [CaseRun(seed=seed, **fields) for seed in seeds]}
        outcomes = PaperFolder(folder, QUICK, engine).run("Runs", runs)[""]
    return int(said[0].split()[1]) if said else 0, outcomes


def test_only_what_is_new_is_run(tmp_path, performed):
    count, first = made(tmp_path / "a", 1, 2)
    assert count == 2 and made(tmp_path / "a", 1, 2, 3)[0] == 1
    for stored in (tmp_path / "a" / "runs").iterdir():
        stored.write_text(stored.read_text()[:100])
    assert made(tmp_path / "a", 1, 2) == made(tmp_path / "b", 1, 2) == (0, first)
    assert made(tmp_path / "a", 1, onset=0.5)[0] == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("thesis.tex", "mine", "not the folder of a paper"),
        ("paper.json", '{"title": "mine"}', "paper.json"),
        ("paper.json", '{"format_version": 3, "design": {}}', "format_version 3 is newer"),
        (
            "paper.json",
            json.dumps({"format_version": 2, "design": Design().model_dump()}),
            "--quick",
        ),
    ],
)
def test_a_foreign_folder_is_left_alone(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        paper(tmp_path, quick=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == [content]


def test_the_paired_interval_is_that_of_a_paired_t_test():
    ours, theirs = [90, 100, 110], [93, 108, 114]
    runs, reference = ([SimpleNamespace(cost=x) for x in costs] for costs in (theirs, ours))
    mean, half = excess_percent(runs, reference, "cost")
    assert (mean - half, mean + half) == pytest.approx(
        ttest_rel(theirs, ours).confidence_interval()
    )
    assert math.isnan(mean_of(runs[:1], "cost")[1])


@pytest.mark.slow
def test_the_command_writes_every_table_and_figure(tmp_path, monkeypatch, performed):
    """Each law runs once, on a small case, and that outcome stands in for all its trials."""
    from sumo_perimeter.workflows.paper import folder as store

    real, outcomes = store.run_case, {}

    def once_for_each_law(trial):
        law = "mpc-paper" if trial.law == "smpc-paper" else trial.law
        if law not in outcomes:
            settings = {"horizon": 2} if law == "mpc-paper" else {}
            outcomes[law] = real(
                CaseRun(law=law, settings=settings, noise="large", seed=1, gates=3)
            )
        return outcomes[law]

    monkeypatch.setattr(store, "run_case", once_for_each_law)
    paper(tmp_path, quick=True)

    assert (
        len(list(tmp_path.glob("figures/*.png"))) == len(list(tmp_path.glob("figures/*.svg"))) == 11
    )
    excess = outcomes["pid-paper"].total_time_h / outcomes["mpc-paper"].total_time_h - 1
    assert f"| pid-paper | {excess:+.1%} (+4.9%)" in (tmp_path / "results.md").read_text("utf-8")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    tuned = [row["controller"] for row in rows if int(row["seed"]) >= 100]
    assert {tuned.count(law) for law in experiments.TUNING_RANGES} == {3 * QUICK.tuning_runs}


def test_the_case_is_the_nearest_of_those_with_the_papers_queues():
    def run(total_h, delay_h, side_veh=2, exit_veh=0):
        queues = {"side_queue_veh": [[side_veh]], "exit_queue_veh": exit_veh}
        return SimpleNamespace(total_time_h=total_h, perimeter_delay_h=delay_h, **queues)

    runs = {
        Load(1.0, 1.2): run(5443, 1082, side_veh=0),
        Load(1.1, 1.2): run(5443, 1082, exit_veh=50),
        Load(0.9, 1.2): run(5000, 1200),
        Load(0.8, 1.2): run(5443, 500),
    }
    assert choose_load(runs) == Load(0.9, 1.2)


@pytest.mark.slow
def test_runs_in_sumo_give_the_same_measures(tiny_scenario, tmp_path):
    design = Design(stochastic_seeds=1, samples=2, blocks=2, penetrations=(1,))
    with Engine() as engine:
        outcomes = run_in_sumo(design, tmp_path, engine, str(tiny_scenario))
    (run,), stored = outcomes["smpc-paper", 1], sp.load(tmp_path).run("smpc-paper")
    assert len(outcomes) == 4 and run.total_time_h == stored.summary.total_time_h
    assert run.accumulation_veh == list(stored.cycles.n_true) and len(run.side_queue_veh[0]) == 8
