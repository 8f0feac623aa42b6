"""The `sumo-perimeter` command. Each subcommand imports what it needs only when it runs."""

import sys

import typer

from sumo_perimeter.cli import calibrate, init, paper, run
from sumo_perimeter.errors import PerimeterError

app = typer.Typer(
    help="Perimeter control for SUMO from connected vehicles.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(run.run)
app.command()(init.init)
app.command()(calibrate.calibrate)
app.command()(paper.paper)


def main() -> None:
    try:
        app(prog_name="sumo-perimeter")
    except PerimeterError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
