"""`sumo-perimeter doctor`."""

import os
import sys
from collections.abc import Callable

import typer

from sumo_perimeter import __version__
from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.cli.options import SumoHome
from sumo_perimeter.system import faults, install

LEAST_FREE_MB = 100


def doctor(sumo_home: SumoHome = None) -> None:
    """Check SUMO, its system libraries, the solver and the cache, and say how to mend each."""
    print(f"sumo-perimeter {__version__}, Python {sys.version.split()[0]} ({sys.executable})")
    checks: dict[str, Callable[[], str]] = {
        "SUMO": _sumo,
        "libsumo": _libsumo,
        "Solver": _solver,
        "Cache": _cache,
        "GUI": _gui,
    }
    failed = False
    for name, check in checks.items():
        try:
            verdict, finding = "ok", check()
        except Exception as error:
            needed = check is not _gui
            verdict, finding = "FAIL" if needed else "note", faults.explain(error)[0]
            failed |= needed
        print(f"{verdict:<5}{name:<9}{finding}", flush=True)
    if failed:
        raise typer.Exit(1)


def _sumo_version(program: str = "sumo") -> str:
    """Starting the program also loads its system libraries."""
    words = install.run_tool([install.binary(program), "--version"]).partition("\n")[0].split()
    return words[-1] if words else "unknown"


def _sumo() -> str:
    version = _sumo_version()
    for program in ("netconvert", "duarouter"):
        _sumo_version(program)
    install.check_release(version)
    if not os.path.isfile(install.tool("randomTrips.py")):  # noqa: PTH113
        raise RunError(f"{install.sumo_home()}: SUMO's tools are missing. Install them here.")
    return f"{version} in {install.sumo_home()}, with its system libraries"


def _libsumo() -> str:
    from importlib import util

    from sumo_perimeter.system.processes import Workers

    if install.own_sumo_home():
        return "not used, as your own SUMO runs behind a socket"
    with Workers() as workers:  # a broken libsumo may crash its process
        version = workers.call(_load_libsumo)
    if mixed := install.mixed_releases():
        raise RunError(mixed)
    if util.find_spec("pyarrow"):
        return (
            f"{version}. pyarrow is installed, and may clash with it. If a run crashes, "
            "run `pip uninstall pyarrow`, or use --backend traci."
        )
    return version


def _load_libsumo() -> str:
    from importlib import import_module, metadata

    import_module("libsumo").getVersion()
    return metadata.version("libsumo")


def _solver() -> str:
    from sumo_perimeter.system.processes import Workers

    try:
        with Workers() as workers:
            return workers.call(_solve_small_program)
    except RunError as error:
        raise RunError(f"{error} Run `pip install --force-reinstall ortools`.") from None


def _solve_small_program() -> str:
    import ortools

    from sumo_perimeter.control.lp.program import Program

    for solver in ("glop", "highs"):
        program = Program()
        pair = program.variables((2,), upper=3)
        program.at_most(4, pair.sum())
        program.minimise(pair * [1, 2])
        if abs(program.solve(solver).objective - 5) > 1e-6:
            raise RunError(f"{solver} gives a wrong answer.")
    return f"OR-Tools {ortools.__version__} solves a small program with GLOP and HiGHS"


def _cache() -> str:
    import shutil
    import tempfile

    from sumo_perimeter.files.cache import CACHE_VARIABLE, cache_root

    root, mend = cache_root(), f"set {CACHE_VARIABLE} to another folder."
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        raise RunError(f"{root} cannot be written ({error.strerror}): {mend}") from None
    free_mb = shutil.disk_usage(root).free // 10**6
    if free_mb < LEAST_FREE_MB:
        raise RunError(f"{root} has only {free_mb} MB free. Free some space, or {mend}")
    return f"{root}, with {free_mb / 1000:.1f} GB free"


def _gui() -> str:
    install.require_display()
    return f"sumo-gui {_sumo_version('sumo-gui')}"
