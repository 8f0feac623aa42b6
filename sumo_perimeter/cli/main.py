"""The `sumo-perimeter` command. Each subcommand imports what it needs only when it runs."""

from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from sumo_perimeter import __version__
from sumo_perimeter.cli import (
    assess,
    bench,
    cache,
    calibrate,
    doctor,
    init,
    paper,
    report,
    retime,
    run,
    study,
)
from sumo_perimeter.cli.help import Command, Commands
from sumo_perimeter.cli.options import SumoHome
from sumo_perimeter.files.plugins import plugin_failure
from sumo_perimeter.system import faults, lifeline

app = typer.Typer(
    cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sumo-perimeter {__version__}")
        raise typer.Exit


@app.callback()
def common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
    sumo_home: SumoHome = None,
) -> None:
    """Perimeter control for SUMO from connected vehicles.

    sumo-perimeter run --penetration 0.1
    sumo-perimeter run city.sumocfg --day heavy
    sumo-perimeter retime city.sumocfg --out plans
    """


def _register(command: Callable[..., None]) -> None:
    """Its faults are reported here, before Typer can make less of them."""

    @wraps(command)
    def reporting(**options: Any) -> None:
        try:
            command(**options)
        except (typer.Exit, typer.BadParameter):
            raise
        except BaseException as error:
            if isinstance(error, SystemExit) and not plugin_failure(error):
                raise
            if lifeline.was_interrupted() and not isinstance(error, KeyboardInterrupt):
                error = KeyboardInterrupt()  # a library has made another error of it
            raise typer.Exit(faults.report(error)) from None

    app.command(cls=Command)(reporting)


_register(run.run)
_register(init.init)
_register(calibrate.calibrate)
_register(study.study)
_register(retime.retime)
_register(assess.assess)
_register(paper.paper)
_register(report.report)
_register(bench.bench)
_register(cache.cache)
_register(doctor.doctor)
