"""Builds the wheel, checks what it carries, and runs the main job from it outside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLACE_IN_WHEEL = {
    "sumo_perimeter": "",
    "networks": "sumo_perimeter/data/",
    "controllers": "sumo_perimeter/data/",
}


def check_contents(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        carried = set(archive.namelist())
    top_level = {name.partition("/")[0] for name in carried if ".dist-info/" not in name}
    assert top_level == {"sumo_perimeter"}, f"top-level packages: {top_level}"
    for folder, prefix in PLACE_IN_WHEEL.items():
        tracked = subprocess.check_output(["git", "ls-files", folder], cwd=ROOT, text=True)
        missing = {prefix + name for name in tracked.splitlines()} - carried
        assert tracked and not missing, f"the wheel lacks {sorted(missing) or folder}"


def check_main_job(wheel: Path, scratch: Path) -> None:
    clean = {
        name: value for name, value in os.environ.items() if not name.startswith(("SUMO", "PYTHON"))
    }
    clean["SUMO_PERIMETER_CACHE"] = str(scratch / "cache")
    venv.create(scratch / "venv", with_pip=True, symlinks=os.name != "nt")
    programs = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")

    def call(program: str, *arguments: str) -> None:
        subprocess.run([programs / program, *arguments], cwd=scratch, env=clean, check=True)

    call("pip", "install", "--quiet", "--disable-pip-version-check", str(wheel))
    call("sumo-perimeter", "doctor")
    call("sumo-perimeter", "run", "--penetration", "0.1", "--end", "600", "--out", "run")
    summary = json.loads((scratch / "run" / "summary.json").read_text())
    assert summary["status"] == "finished" and summary["trips_finished"] > 0, summary
    assert "<svg" in (scratch / "run" / "report.html").read_text(encoding="utf-8")
    assert not list(scratch.glob("cache/*/calibration")), "the shipped calibration was not used"


with tempfile.TemporaryDirectory() as name:
    subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", name, ROOT], check=True)
    (built,) = Path(name).glob("*.whl")
    check_contents(built)
    check_main_job(built, Path(name))
    print(f"{built.name} carries its data and runs the main job.")
