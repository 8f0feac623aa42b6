"""Real processes are killed here, and the results must equal those of an unbroken study."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest

import sumo_perimeter as sp
from sumo_perimeter.files.cache import CACHE_VARIABLE
from sumo_perimeter.files.shipped import shipped_folder
from tests.quick_runs import run_in_this_process

TIMINGS = ["wall_s", "sumo_s", "decide_s"]
ENVIRONMENT = {"PYTHONPATH": os.pathsep.join(sys.path)}
LAW = """
import sumo_perimeter as sp

class Law(sp.Controller):
    def decide(self, belief):
        return sp.Meter(self.model, belief).admit(100).green
"""


@pytest.fixture(scope="module")
def plan(tiny_scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    shutil.copy(shipped_folder("controllers") / "fading_green.py", folder)
    (folder / "plan.toml").write_text(f"""
        scenario = '{tiny_scenario}'
        controllers = ["fading_green.py"]
        settings.onset = 0
        seeds = 3
        end_s = 240
        macro = false
    """)
    return folder / "plan.toml"


@pytest.fixture(scope="module")
def unbroken(plan):
    with pytest.MonkeyPatch.context() as patch:
        run_in_this_process(patch)
        result = sp.study(plan, out=plan.parent / "out", jobs=1, report=False)
    assert result.runs.total_time_h.nunique() == 3
    return result


@pytest.fixture
def cache(tmp_path_factory, monkeypatch):
    """An empty one."""
    monkeypatch.setenv(CACHE_VARIABLE, str(folder := tmp_path_factory.mktemp("cache")))
    return folder


@pytest.fixture(scope="module")
def piloted(tiny_scenario, tmp_path_factory):
    """The words of a run that needs a pilot study, and what an unbroken one finds."""
    folder = tmp_path_factory.mktemp("piloted")
    (law := folder / "law.py").write_text(LAW)
    words = ("sumo_perimeter", "run", tiny_scenario, "--controller", law, "--end", 60)
    words += ("--set", "trial.enabled=true", "--set", "output.report=false", "--jobs", 1)
    with pytest.MonkeyPatch.context() as patch:
        run_in_this_process(patch)
        options = {"settings": {"trial.enabled": True}, "end_s": 60, "report": False}
        return words, pilot_in(sp.run(tiny_scenario, law, out=folder / "run", **options).folder)


def pilot_in(folder):
    return sp.load(folder).calibration.trials[-1]


def assert_same(folder, unbroken):
    result = sp.load(folder)
    pd.testing.assert_frame_equal(*(r.runs.drop(columns=TIMINGS) for r in (result, unbroken)))
    pd.testing.assert_frame_equal(
        *(r.run("fading_green", seed=2).trips for r in (result, unbroken))
    )


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def start(stack, *arguments, **variables):
    environment = {**os.environ, **ENVIRONMENT, **variables}
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], env=environment)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def test_a_killed_study_resumes(plan, unbroken, tmp_path, capfd, cache):
    command = ("sumo_perimeter", "study", plan, "--out", tmp_path, "--no-report", "--jobs")
    with ExitStack() as stack:
        start(stack, *command, 1)
        wait_for(lambda: list(tmp_path.glob("runs/[!.]*")))
        wait_for(lambda: list(cache.glob("v*/run/*.draft/cycles.csv")))
    kept = {path: path.read_bytes() for path in tmp_path.glob("runs/*/summary.json")}
    assert len(sp.load(tmp_path).runs) == len(kept) < 3

    with ExitStack() as stack:
        assert start(stack, *command, 2).wait() == 0
    assert all(path.read_bytes() == summary for path, summary in kept.items())
    printed = capfd.readouterr()
    assert f"{len(kept)} done before" in printed.err and "fading_green" in printed.out
    assert_same(tmp_path, unbroken)


@pytest.mark.slow
def test_a_killed_pilot_study_resumes(piloted, tmp_path, cache):
    def made():
        sealed = cache.glob("v*/totals/*/.checksums.json")
        return [path for path in sealed if path.parent.suffix != ".draft"]  # a kill may leave one

    words, unbroken = piloted
    with ExitStack() as stack:
        start(stack, *words, "--out", tmp_path / "killed")
        wait_for(lambda: len(made()) >= 6)
    kept = {path: path.with_name("summary.json").read_bytes() for path in made()}
    assert not (tmp_path / "killed").exists()
    with ExitStack() as stack:
        assert start(stack, *words, "--jobs", 2, "--out", tmp_path / "run").wait() == 0
    assert all(path.with_name("summary.json").read_bytes() == was for path, was in kept.items())
    assert len(made()) > len(kept) and pilot_in(tmp_path / "run") == unbroken


@pytest.mark.slow
def test_a_cluster_gives_the_same_and_survives_a_killed_worker(
    plan, unbroken, piloted, tmp_path, cache
):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(n_workers=0, protocol="tcp", **local)
        )
        address, workers = cluster.scheduler_address, {}
        for name in ("first", "second"):
            (tmp_path / name).mkdir()
            own_disk = {CACHE_VARIABLE: str(tmp_path / name), "TMPDIR": str(tmp_path / name)}
            options = ["--host", "127.0.0.1", "--nthreads", "2", "--no-nanny", "--no-dashboard"]
            options += ["--dashboard-address", "127.0.0.1:0"]
            workers[name] = start(stack, "dask", "worker", address, *options, **own_disk)
        wait_for(lambda: len(cluster.scheduler.workers) == 2)
        command = ("study", plan, "--out", tmp_path / "out", "--no-report", "--scheduler", address)
        study = start(stack, "sumo_perimeter", *command)
        # Dask prefers the worker that holds the scenario, which may be either.
        busy, *_ = wait_for(lambda: list(tmp_path.glob("*/sumo-perimeter-*/cycles.csv")))
        workers.pop(busy.parents[1].name).kill()
        (survivor,) = workers
        assert study.wait(120) == 0
        words = (*piloted[0], "--out", tmp_path / "run", "--scheduler", address)
        assert start(stack, *words).wait(120) == 0
    assert pilot_in(tmp_path / "run") == piloted[1]
    assert len(list(tmp_path.glob(f"{survivor}/v*/traffic/*/*.rou.xml"))) >= 4  # the pilot's seeds
    assert list(tmp_path.glob(f"{survivor}/v*/grid/*/*.net.xml*"))
    assert_same(tmp_path / "out", unbroken)
