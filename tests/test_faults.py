"""Each fault is caused for real, in a run of the real command."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

import sumo_perimeter as sp
from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.results.tripinfo import read_tripinfo
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.system.processes import Workers
from sumo_perimeter.workflows.run import run_once
from tests.command import QUICK, finish, is_alive, read_broken_run, start, wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the faults are caused by signals")

PLUG_IN = """
import pathlib, time
from sumo_perimeter.control.base import Controller

class Third(Controller):
    decisions = 0

    def decide(self, belief):
        self.decisions += 1
        if self.decisions == 3:
            {}
        return self.model.layout.native_green
"""
WAIT = """here = pathlib.Path(__file__).parent
            (here / "waiting").touch()
            while not (here / "go").exists():
                time.sleep(0.02)"""
TWO_CYCLES = [0, 60]


def plug_in(folder, third_decision):
    path = folder / "third.py"
    path.write_text(PLUG_IN.format(third_decision))
    return path


@pytest.fixture
def held_run(tiny_scenario, tmp_path):
    """Starts a run that waits in its third decision. Gives the command and its descendants."""
    family = []

    def begin(*options, out=tmp_path / "run", rivals="none", **variables):
        law = plug_in(tmp_path, WAIT)
        arguments = ("run", tiny_scenario, "--controller", law, "--out", out, *QUICK)
        command = start(*arguments, "--compare", rivals, *options, **variables)
        family.append(psutil.Process(command.pid))
        wait_until(lambda: (tmp_path / "waiting").exists() or command.poll() is not None)
        assert command.poll() is None, command.communicate()
        family.extend(family[0].children(recursive=True))
        return command, family[1:]

    yield begin
    left_behind = [process for process in family if is_alive(process)]
    for process in left_behind:
        process.kill()
    assert not left_behind


@pytest.mark.parametrize(
    ("backend", "send", "number"),
    [
        ("libsumo", "killpg", "SIGINT"),  # a terminal's Ctrl-C goes to the whole group
        ("traci", "killpg", "SIGINT"),
        ("traci", "kill", "SIGTERM"),
    ],
)
def test_an_interrupt_keeps_the_finished_cycles(held_run, tmp_path, backend, send, number):
    command, _ = held_run("--backend", backend)
    getattr(os, send)(command.pid, getattr(signal, number))
    assert finish(command, 130).startswith("Interrupted. The results up to 60 s are in")
    summary, times_s = read_broken_run(tmp_path / "run", "interrupted")
    assert times_s == TWO_CYCLES
    trips = list(read_tripinfo(tmp_path / "run" / "tripinfo.xml"))
    assert summary.total_time_h == pytest.approx(sum(trip.time_s for trip in trips) / 3600)
    assert summary.trips_unfinished == sum(not t.finished for t in trips if t.time_s) > 0
    assert "Interrupt signal" not in (tmp_path / "run" / "sumo.log").read_text()


def test_a_run_ends_when_its_command_is_killed(held_run, tmp_path):
    command, descendants = held_run("--backend", "traci", TMPDIR=str(tmp_path))
    command.kill()
    finish(command, -signal.SIGKILL)
    wait_until(lambda: not any(map(is_alive, descendants)))
    assert read_broken_run(tmp_path / "run", "interrupted")[1] == TWO_CYCLES


@pytest.mark.parametrize(("backend", "last_s"), [("libsumo", 60), ("traci", 120)])
def test_a_sumo_that_dies_is_reported(held_run, tmp_path, backend, last_s):
    command, descendants = held_run("--backend", backend, "--", "--verbose")
    descendants[-1].send_signal(signal.SIGSEGV)
    wait_until(lambda: not is_alive(descendants[-1]))
    (tmp_path / "go").touch()
    message = finish(command, 1)
    assert "SUMO died (Segmentation fault" in message
    assert (tmp_path / "run" / "sumo.log").read_text().splitlines()[-1] in message
    summary, times_s = read_broken_run(tmp_path / "run", "failed")
    assert times_s[:2] == TWO_CYCLES and summary.end_time_s == times_s[-1] <= last_s
    assert "Segmentation fault" in summary.message
    until = {"end_s": summary.end_time_s, "out": tmp_path / "whole", "report": False}
    whole = sp.run(summary.settings["scenario"], "native", **until).summary
    assert summary.total_time_h == pytest.approx(whole.total_time_h, rel=0.05)
    assert summary.trips_unfinished == whole.trips_unfinished > 0


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_bad_route_in_mid_run_is_bad_input(tiny_scenario, tmp_path, backend):
    from sumo_perimeter.scenario.load import load_scenario
    from sumo_perimeter.scenario.prepare import prepare

    edge = min(prepare(load_scenario(tiny_scenario), 1).region_edges)
    lost = tmp_path / "lost.add.xml"
    lost.write_text(
        f'<additional><vehicle id="lost" depart="150"><route edges="{edge} {edge}"/></vehicle>'
        "</additional>"
    )
    with pytest.raises(InputError, match=r"SUMO refused its input: .*'lost' has no valid route"):
        run(tiny_scenario, tmp_path / "run", backend=backend, sumo_options=("-a", str(lost)))
    assert read_broken_run(tmp_path / "run", "failed")[1] == [0, 60, 120]


def run(scenario, out, controller="native", **fields):
    fields |= {"scenario": str(scenario), "controller": str(controller)}
    return run_once(run_settings({"output.report": False}, **fields), out)


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
@pytest.mark.parametrize("option", ["--time-to-teleport", "--step-method.ballistic"])
def test_an_option_that_sumo_refuses_is_quoted(tiny_scenario, tmp_path, backend, option):
    with pytest.raises(InputError, match=r"SUMO refused its input: .*soon"):
        run(tiny_scenario, tmp_path, backend=backend, sumo_options=(option, "soon"))
    assert read_broken_run(tmp_path, "failed")[1] == []


@pytest.mark.parametrize(
    ("code", "words"), [("1 / 0", "ZeroDivisionError"), ("raise SystemExit(0)", "SystemExit")]
)
def test_a_plug_in_that_raises_is_named_with_its_line(tiny_scenario, tmp_path, code, words):
    with pytest.raises(RunError, match=rf"third\.py, line 11: {words}"):
        run(tiny_scenario, tmp_path / "run", plug_in(tmp_path, code))
    summary, times_s = read_broken_run(tmp_path / "run", "failed")
    assert times_s == TWO_CYCLES and words in summary.message


@pytest.fixture
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb and xdotool are not installed")
    screen = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "800x600x24"]
    with subprocess.Popen(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield f":{int(server.stdout.readline())}"
        server.terminate()


def test_closing_the_gui_interrupts_the_run(held_run, tmp_path, display):
    command, descendants = held_run("--gui", DISPLAY=display)
    quit_keys = ["xdotool", "mousemove", "300", "300", "click", "1", "key", "ctrl+q"]
    subprocess.run(quit_keys, env={**os.environ, "DISPLAY": display}, check=True)
    with suppress(psutil.TimeoutExpired):
        descendants[-1].wait(0.5)
    (tmp_path / "go").touch()
    assert finish(command, 130).startswith("SUMO's window was closed.")
    assert read_broken_run(tmp_path / "run", "interrupted")[1][:2] == TWO_CYCLES


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_the_gui_needs_a_display(tiny_scenario, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match="DISPLAY is not set"):
        run(tiny_scenario, tmp_path / "run", gui=True)
    assert not (tmp_path / "run").exists()


def test_a_full_disk_leaves_a_readable_folder(small_disk, held_run, tmp_path):
    command, _ = held_run(out=small_disk / "run")
    with suppress(OSError):
        (small_disk / "filler").write_bytes(bytes(2**20))
    (tmp_path / "go").touch()
    assert "No space left on device. Free some space" in finish(command, 1)
    summary, times_s = read_broken_run(small_disk / "run", "failed")
    assert times_s[:2] == TWO_CYCLES and summary.end_time_s == times_s[-1]
    assert "No space left" in summary.message


def test_a_write_that_fails_silently_in_sumo_fails_the_run(tiny_scenario, tmp_path):
    import resource

    _, whole = run(tiny_scenario, tmp_path / "whole")
    ours, sumos = sorted(path.stat().st_size for path in (tmp_path / "whole").iterdir())[-2:]
    assert sumos == (tmp_path / "whole" / "tripinfo.xml").stat().st_size

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, ((ours + sumos) // 2,) * 2)

    options = ("--controller", "native", "--out", tmp_path / "run", *QUICK)
    message = finish(start("run", tiny_scenario, *options, prepare=limit_files), 1)
    assert "tripinfo.xml: SUMO could not write all of it" in message
    summary, _ = read_broken_run(tmp_path / "run", "failed")
    assert summary.total_time_h == pytest.approx(whole.total_time_h, rel=0.05)


def test_two_runs_share_a_cold_cache(tiny_scenario, tmp_path):
    arguments = ("run", tiny_scenario, "--controller", "native", "--end", 120, *QUICK)
    cold = {"cwd": tmp_path, "SUMO_PERIMETER_CACHE": str(tmp_path / "cache")}
    for command in [start(*arguments, **cold) for _ in range(2)]:
        finish(command, 0)
    first, second = (path.read_text() for path in tmp_path.glob("results/*/queues.csv"))
    assert first == second
    assert not list(tmp_path.glob("cache/*/*/*.draft"))


def test_a_worker_that_crashes_is_reported():
    with Workers() as workers, pytest.raises(RunError, match=r"died \(Abort"):
        workers.call(os.abort)


def test_an_interrupt_stops_the_rival_too_and_keeps_the_run(held_run, tmp_path):
    command, _ = held_run("--seed", "63", rivals="native")
    command.send_signal(signal.SIGINT)
    finish(command, 130)
    assert read_broken_run(tmp_path / "run", "interrupted")[1] == TWO_CYCLES
    assert not (tmp_path / "run" / "rivals").exists()
