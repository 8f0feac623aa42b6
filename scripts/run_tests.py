#!/usr/bin/env python3
"""Runs the tests but the slow ones, which `--slow` runs. Other arguments go to pytest.

It sets up `.venv` if the dependencies are missing.
"""

import os
import sys
from pathlib import Path

from bootstrap import ROOT, hand_over, ready_python


def from_anywhere(word: str) -> str:
    """A test's path stays right when the directory changes."""
    is_path = "/" in word or os.sep in word or ".py" in word
    exists = is_path and Path(word.partition("::")[0]).exists()
    return str(Path(word).absolute()) if exists else word


python = ready_python("test")
in_parallel = ["-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
arguments = [from_anywhere(word) for word in sys.argv[1:]]
if arguments in ([], ["--slow"]):
    arguments = [*in_parallel, "-m", "slow" if arguments else "not slow"]
os.chdir(ROOT)
hand_over([python, "-m", "pytest", *arguments])
