import gc
import os
import shutil
import subprocess

import pytest

from sumo_perimeter.files.cache import CACHE_VARIABLE
from sumo_perimeter.system.lifeline import ONE_THREAD

os.environ.update({**ONE_THREAD, **os.environ})  # as the command does, before NumPy is imported
gc.set_threshold(50_000)

TINY_GRID = """
[grid]
size = 2
block_m = 120
feeder_m = 120
peak_vph = { inbound = 1500, outbound = 250, internal = 250, passing = 300 }
profile = [[0, 0.5], [120, 1.0], [300, 1.0], [420, 0.3]]
end_s = 900
"""


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Parallel workers share it, so that the tiny scenario is calibrated once."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(CACHE_VARIABLE, str(shared / "cache"))
        yield


@pytest.fixture(scope="session")
def tiny_scenario(tmp_path_factory, private_cache):
    """The TOML of a small grid that runs in a second, with its calibration beside it."""
    from sumo_perimeter.simulation.settings import RunSettings
    from sumo_perimeter.workflows.pilot import ready_quietly
    from tests.quick_runs import run_in_this_process

    path = tmp_path_factory.mktemp("scenario") / "tiny.toml"
    path.write_text(TINY_GRID)
    with pytest.MonkeyPatch.context() as patch:
        run_in_this_process(patch)
        setup = ready_quietly(RunSettings(scenario=str(path)))
    setup.calibration.save(path.with_name("tiny.calibration.json"))
    return path


@pytest.fixture
def performed(monkeypatch):
    from tests.quick_runs import run_in_this_process

    return run_in_this_process(monkeypatch)


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a tmpfs cannot be mounted here")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)
