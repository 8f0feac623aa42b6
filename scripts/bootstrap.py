"""Finds or makes a Python with the project's dependencies, with the standard library alone.

Python 3.6 must be able to read this file, to say that it is too old.
`python3 scripts/bootstrap.py dev` prints the path of a Python with the `dev` extra.
"""

import os
import re
import sys
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036
    print(
        f"Error: sumo-perimeter needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
        "Run the script with a newer one, such as python3.12.",
        file=sys.stderr,
    )
    sys.exit(2)

import tomllib

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
VENV_PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
# The requirements that are installed, one to a line; or, until pip has finished, one of two words.
RECORD = VENV / "sumo-perimeter.txt"
CREATING, ADDING = "creating", "adding"


def ready_python(extra: str = "") -> str:
    needed = _requirements(extra)
    if not _venv_has(needed):
        if Path(sys.prefix).resolve() != VENV.resolve() and all(map(_is_installed, needed)):
            return sys.executable
        try:
            _set_up(extra, needed)
        except KeyboardInterrupt:
            print("\nThe set-up was interrupted. The same command repeats it.", file=sys.stderr)
            sys.exit(130)
        except OSError as error:
            sys.exit(f"Error: cannot set up {VENV}: {error}")
    return str(VENV_PYTHON)


def hand_over(command: "list[str]") -> None:
    """The command takes this process's place, with its signals and its exit code."""
    paths = [str(ROOT), os.environ.get("PYTHONPATH", "")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if sys.platform != "win32":
        os.execv(command[0], command)
    import signal
    import subprocess

    signal.signal(signal.SIGINT, lambda *_: None)  # the console sends Ctrl-C to the command too
    sys.exit(subprocess.call(command))


def _requirements(extra: str) -> "set[str]":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = set(project["dependencies"])
    for line in project["optional-dependencies"].get(extra, ()):
        own = re.fullmatch(r"sumo-perimeter\[(\w+)\]", line)
        needed |= _requirements(own[1]) if own else {line}
    return needed


def _recorded() -> "set[str]":
    return set(RECORD.read_text().splitlines()) if RECORD.is_file() else set()


def _venv_has(needed: "set[str]") -> bool:
    return VENV_PYTHON.exists() and needed <= _recorded()


def _is_installed(requirement: str) -> bool:
    from importlib import metadata

    def numbers(version: str) -> "list[int]":
        return [int(part) for part in re.findall(r"\d+", version)]

    name, _, bounds = requirement.partition(">=")
    floor, _, ceiling = bounds.partition(",<")
    try:
        version = numbers(metadata.version(name))
    except metadata.PackageNotFoundError:
        return False
    return numbers(floor) <= version and (not ceiling or version < numbers(ceiling))


def _set_up(extra: str, needed: "set[str]") -> None:
    import shutil

    VENV.mkdir(exist_ok=True)
    with (VENV / "sumo-perimeter.lock").open("w") as lock:
        _wait_for(lock.fileno())
        if _venv_has(needed):  # another command set it up meanwhile
            return
        print(f"Setting up {VENV} with the dependencies. This is done once.", file=sys.stderr)
        before = _recorded()
        pip = [str(VENV_PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--quiet"]
        if CREATING in before or not (VENV / "pyvenv.cfg").exists() or not VENV_PYTHON.exists():
            before = set()
            RECORD.write_text(CREATING)
            for packages in VENV.glob("[Ll]ib"):  # pip takes half of a package for the whole
                shutil.rmtree(packages)
            for link in VENV.glob("bin/python*"):  # to a Python that may be gone
                link.unlink()
            base_python = getattr(sys, "_base_executable", sys.executable)
            mend = "On Debian or Ubuntu, run `sudo apt-get install python3-venv`."
            _call([base_python, "-m", "venv", str(VENV)], mend)
        else:  # it may be the user's own, so nothing is removed
            pip += ["--ignore-installed"] if ADDING in before else []
            RECORD.write_text("\n".join({*before, ADDING}))
        print("Downloading SUMO and the libraries, which takes a minute or two.", file=sys.stderr)
        mend = "Check the network and the free space, then run the same command again."
        _call([*pip, "--editable", f".[{extra}]" if extra else "."], mend)
        _call([str(VENV_PYTHON), "-m", "compileall", "-q", "sumo_perimeter"], "")
        RECORD.write_text("\n".join(sorted(needed | before - {ADDING})))


def _wait_for(lock: int) -> None:
    """The system frees the lock when its process ends, however it ends."""
    if sys.platform == "win32":
        import msvcrt

        while True:
            try:
                return msvcrt.locking(lock, msvcrt.LK_LOCK, 1)  # gives up after ten seconds
            except OSError:
                continue
    else:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX)


def _call(command: "list[str]", mend: str) -> None:
    import signal
    import subprocess

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that pip is ended too
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr) != 0 and mend:
        sys.exit(f"Error: `{' '.join(command[1:4])}` failed, as it says above. {mend}")


if __name__ == "__main__":
    print(ready_python(*sys.argv[1:2]))
