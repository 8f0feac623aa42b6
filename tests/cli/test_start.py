import os
import re
import shutil
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from sumo_perimeter.cli.help import _laid_out
from sumo_perimeter.cli.main import app
from sumo_perimeter.system.faults import explain
from tests.command import ROOT, finish, start


def test_help_loads_no_heavy_library():
    process = start("run", "--help", program=("-X", "importtime", "-m", "sumo_perimeter"))
    help_text, imports = process.communicate()
    assert "penetration" in help_text
    loaded = {line.split()[-1] for line in imports.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "scipy", "pandas", "ortools", "traci"}


@pytest.mark.parametrize("name", ["", *typer.main.get_command(app).commands])
def test_help_has_a_word_for_every_value_and_examples_that_parse(name):
    group = typer.main.get_command(app)
    shown = CliRunner().invoke(app, [*filter(None, [name]), "--help"]).output
    assert "<bool>" not in shown
    command = group.commands[name] if name else group
    options = [each for each in command.params if isinstance(each, typer.core.TyperOption)]
    assert all(option.is_flag or option.metavar for option in _laid_out(options))
    for example in re.findall(r"^ *sumo-perimeter (\w+) (.*)", command.help, re.M):
        group.commands[example[0]].make_context(example[0], example[1].split())


def test_the_script_works_from_any_directory_and_keeps_the_exit_code(tmp_path):
    command = start("one", "two", program=[ROOT / "scripts" / "run_sumo.py"], cwd=tmp_path)
    assert "'two' is one word too many" in finish(command, 2)


@pytest.mark.skipif(os.name != "posix", reason="the environment is laid out otherwise")
def test_a_set_up_that_failed_is_not_taken_for_done(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    project = '[project]\ndependencies = ["not-installed>=1"]\noptional-dependencies = {}'
    (tmp_path / "pyproject.toml").write_text(project)
    venv = tmp_path / ".venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (mine := venv / "lib" / "mine").touch()
    for _ in range(2):
        command = start(program=[tmp_path / "scripts" / "run_sumo.py"])
        assert "pip install` failed" in finish(command, 1)
    assert mine.exists()


def test_a_missing_system_library_gets_its_package():
    error = ImportError("libGL.so.1: cannot open shared object file: No such file or directory")
    assert "apt-get install libgl1 " in explain(error)[0]
