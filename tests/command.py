"""Runs the real command in a process of its own."""

import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

import sumo_perimeter
from sumo_perimeter.report.page import write_report
from sumo_perimeter.results.summary import read_summary

ROOT = Path(__file__).parents[1]
QUICK = ("--set", "output.report=false")
PATIENCE_S = 120


def start(*arguments, program=("-m", "sumo_perimeter"), prepare=None, cwd=None, **variables):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored
        if prepare:
            prepare()

    posix = {"preexec_fn": as_in_a_terminal, "start_new_session": True}
    return subprocess.Popen(
        [sys.executable, *program, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": str(ROOT), **variables},
        **(posix if os.name == "posix" else {}),
    )


def finish(process, code):
    """Its last message, once it has ended with `code`, with no traceback and only one error."""
    try:
        _, messages = process.communicate(timeout=PATIENCE_S)
    finally:
        process.kill()
    assert process.returncode == code, messages
    assert "Traceback" not in messages and messages.count("\nError:") <= 1, messages
    return messages.splitlines()[-1]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def read_broken_run(folder, status):
    """The summary and the cycles' times, after checking that the folder can be read."""
    summary = read_summary(folder)
    assert (summary.status, summary.complete) == (status, False)
    for table in folder.glob("*.csv"):
        text = table.read_text()
        assert text.endswith("\n")
        assert len({len(row) for row in csv.reader(text.splitlines())}) == 1, table
    assert not list(folder.glob(".*"))
    cycles = csv.DictReader((folder / "cycles.csv").read_text().splitlines())
    times_s = [float(row["time_s"]) for row in cycles]
    assert len(sumo_perimeter.load(folder).cycles) == len(times_s)
    if shutil.disk_usage(folder).free > 10**6:
        assert status in write_report(folder).read_text(encoding="utf-8").lower()
    return summary, times_s
