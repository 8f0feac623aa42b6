"""What is reused, and what is not. The commands here are real processes that share a cache."""

import os
import shutil
from contextlib import suppress
from dataclasses import replace

import pytest

import sumo_perimeter as sp
from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.cli.bench import Part, bench
from sumo_perimeter.experiments import candidate as candidates
from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.files.cache import CACHE_VARIABLE, entries
from sumo_perimeter.files.shipped import shipped_folder
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import run_settings
from tests.command import ROOT, finish, start
from tests.town import flows, town

SHORT = ("--end", "60", "--no-macro", "--no-report", "--set", "trial.enabled=false")


def said(process):
    _, messages = process.communicate(timeout=120)
    assert process.returncode == 0, messages
    return messages


def candidate(scenario, overrides=None, **fields):
    settings = run_settings(overrides, scenario=str(scenario), **fields)
    return Candidate.as_set_up("name", set_up(settings, Waiting()))


def test_a_second_command_reuses_the_firsts_runs(tiny_scenario, tmp_path, performed):
    whole = {"gridlock.stop": False, "output.co2_share": 0}
    options = {"seeds": 1, "day": "same", "macro": False, "report": False, "settings": whole}
    first = sp.study(tiny_scenario, "native,pid", out=tmp_path / "first", **options)
    renamed = {"own plan": {"controller": "native"}, "pid": {"controller": "pid"}}
    second = sp.study(tiny_scenario, variants=renamed, out=tmp_path / "second", **options)
    bench(
        only=[Part.CONTROL], out=tmp_path / "b", networks=[str(tiny_scenario)], controller="pid",
        seeds="1",
    )  # fmt: skip
    assert len(performed) == 2 and list(second.runs.total_time_h) == list(first.runs.total_time_h)
    assert second.run("own plan").summary.controller == "own plan"
    assert first.run("native").summary.controller == "native"
    assert len(second.run("own plan").cycles) == len(first.run("native").cycles) > 2


def test_a_changed_route_file_is_run_again(tmp_path, performed):
    def total_h(number):
        scenario = load_scenario(town(tmp_path, routes=flows(number=number)))
        with Engine() as engine:
            native = Candidate.of("native", run_settings(controller="native"), scenario)
            return engine.evaluate("", [native], [1])["native"][0].total_time_h

    assert total_h(5) == total_h(5) < total_h(6) and len(performed) == 2


def test_the_key_covers_what_decides_a_run(tiny_scenario, tmp_path):
    law = shutil.copy(shipped_folder("controllers") / "fading_green.py", tmp_path)
    base = candidate(tiny_scenario, controller=law)
    fields = {"penetration": 0.100001, "scale": 1.0000001, "end_s": 300, "plant": "macro"}
    fields["sumo_options"] = ["--time-to-teleport", "9"]
    overrides = {"reports.loss": 0.1, "estimation.estimator": "count", "onset": 0.1}
    others = [candidate(tiny_scenario, controller=law, **{k: v}) for k, v in fields.items()]
    others += [candidate(tiny_scenario, {k: v}, controller=law) for k, v in overrides.items()]
    history = base.calibration.history.model_copy(update={"through_share": 0.123})
    others += [replace(base, calibration=base.calibration.model_copy(update={"history": history}))]
    copy = shutil.copytree(tiny_scenario.parent, tmp_path / "copy") / tiny_scenario.name
    assert candidate(copy, controller=law).tables_key == base.tables_key
    (tmp_path / "fading_green.py").write_bytes(
        base.law.source.replace(b"1 - fade", b"1 / 0 - fade")
    )
    others += [base, candidate(tiny_scenario, controller=law)]
    assert len({k.totals_key for k in others}) == len({k.tables_key for k in others}) == len(others)

    Job(base, 1).perform(tmp_path, True)  # with the law as it was when the candidate was made
    assert sp.load(tmp_path).summary.status == "finished"


def test_a_changed_line_of_the_controller_reruns_it_and_spares_native(tiny_scenario, tmp_path):
    code = tmp_path / "code"
    shutil.copytree(ROOT / "sumo_perimeter", code / "sumo_perimeter")
    for name in ("controllers", "networks"):
        (code / name).symlink_to(ROOT / name)

    def study(out):
        words = ("study", tiny_scenario, "--seeds", "41-41", *SHORT, "--out", tmp_path / out)
        return said(start(*words, cwd=code, PYTHONPATH=str(code)))

    assert "2 to run" in study("before")
    with (code / "sumo_perimeter/control/mpc/greens.py").open("a") as source:
        source.write("CHANGED = True\n")
    messages = study("after")
    assert "1 to run, 1 done before" in messages and "[2/2] mpc" in messages


def test_a_plain_total_and_a_retimed_plan_outlive_any_change_to_the_loop(monkeypatch):
    package, read = ROOT / "sumo_perimeter", []
    monkeypatch.setattr(
        "sumo_perimeter.files.cache.digest", lambda *files: read.extend(files) or ""
    )
    monkeypatch.setattr(candidates, "_code", candidates._code.__wrapped__)
    candidates.plain_code()
    assert {package / "plants/sumo/course.py", package / "scenario/days/trips.py"} < {*read}
    loop = {"control", "estimation", "tracking", "calibration", "parts", "sensors"}
    assert not any(loop & {*path.relative_to(package).parts} for path in read)


def test_a_plug_in_is_run_again_when_a_file_that_it_reads_changes(tiny_scenario, tmp_path):
    (law := tmp_path / "reader.py").write_text(
        "import pathlib, sumo_perimeter as sp\n"
        "class Law(sp.Controller):\n"
        "    def decide(self, belief):\n"
        "        inflow_vph = float(pathlib.Path(__file__).with_name('rate').read_text())\n"
        "        return sp.Meter(self.model, belief).admit(inflow_vph).green\n"
    )

    def run(rate):
        (tmp_path / "rate").write_text(rate)
        options = {"seeds": 1, "plant": "macro", "report": False, "out": tmp_path / "out"}
        return sp.study(tiny_scenario, [law], **options).runs.iloc[0]

    first, same, other = run("1000"), run("1000"), run("100")
    assert first.wall_s == same.wall_s and other.total_time_h > first.total_time_h


def test_two_commands_share_a_cache_and_make_each_run_once(tiny_scenario, tmp_path):
    words = ("study", tiny_scenario, "--controllers", "native", "--seeds", "51-52", *SHORT)
    for process in [start(*words, "--jobs", 1, "--out", tmp_path / name) for name in "ab"]:
        said(process)
    one, other = (sp.load(tmp_path / name).runs for name in "ab")
    assert len(one) == 2 and list(one.wall_s) == list(other.wall_s)


def test_a_full_disk_gives_a_clear_error_and_no_entry(
    tiny_scenario, tmp_path, small_disk, monkeypatch
):
    monkeypatch.setenv(CACHE_VARIABLE, str(small_disk))
    options = {"seeds": 1, "end_s": 60, "macro": False, "report": False}
    candidate(tiny_scenario, controller="native")  # the scenario's own files fit
    with suppress(OSError):
        (filler := small_disk / "filler").write_bytes(bytes(2**21))
    os.truncate(filler, filler.stat().st_size - 24_000)
    words = ("study", tiny_scenario, "--controllers", "native", "--seeds", 1, *SHORT[:4])
    assert "No space left" in finish(start(*words, "--out", tmp_path / "out"), 1)
    assert not {"run", "totals"} & {entry.kind for entry in entries()}
    assert not list(small_disk.glob("v*/*/*.draft"))
    filler.unlink()
    runs = sp.study(tiny_scenario, "native", out=tmp_path / "out", **options).runs
    assert list(runs.status) == ["finished"]


def test_a_damaged_entry_is_made_again(tiny_scenario, tmp_path, performed):
    options = {"seeds": 1, "plant": "macro", "report": False}
    first = sp.study(tiny_scenario, "pid", out=tmp_path / "a", **options).run("pid")
    count = len(first.cycles)
    with (first.folder / "cycles.csv").open("r+") as linked:
        linked.truncate(100)
    second = sp.study(tiny_scenario, "pid", out=tmp_path / "b", **options).run("pid")
    assert len(second.cycles) == count


@pytest.mark.parametrize("whole_first", [False, True])
def test_a_run_beyond_its_limit_reads_the_same_however_it_was_found(
    tiny_scenario, performed, whole_first
):
    native = candidate(tiny_scenario, controller="native")
    with Engine() as engine:
        for limit_h in [1000, 2000][: 2 * whole_first]:
            assert engine.run("", [Job(native, 1, limit_h=limit_h)])[0].complete
        (capped,) = engine.run("", [Job(native, 1, limit_h=1)])
    assert (capped.complete, capped.total_time_h, len(performed)) == (False, 1, 1)
