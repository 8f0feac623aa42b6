"""The options and arguments that several commands share."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.system.install import OWN_SUMO_VARIABLE


def _choose_sumo(folder: Path | None) -> None:
    if folder is not None:  # through the environment, so that it reaches every worker
        os.environ[OWN_SUMO_VARIABLE] = str(folder.expanduser().resolve())


SumoHome = Annotated[
    Path | None,
    Option(callback=_choose_sumo, help="Your own SUMO: the folder with its bin and tools."),
]
Signals = Annotated[
    str | None, Option(help="Which to drive: gates (the default), or all, second by second.")
]
Detectors = Annotated[
    str | None, Option(help="Loops to read: none (the default), gates, all, or a SUMO file.")
]
Reports = Annotated[
    str | None, Option(help="What a vehicle tells: exact (the default), or gps points alone.")
]
LateStart = Annotated[
    bool | None,
    Option(
        "--late-start/--no-late-start",
        help="Let an entry's green start late, or be left out of a cycle. On by default.",
    ),
]
Region = Annotated[
    Path | None, Option(help="The area to protect: a polygon, TAZ, selection or edge list.")
]
Regions = Annotated[
    str | None, Option(help="Propose this many regions, or auto, from where it jams.")
]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any setting; repeatable.")
]
Day = Annotated[
    str | None,
    Option(help="same (the default), redraw, light, heavy, shift, incident, reroute or mixed."),
]
StoredCalibration = Annotated[
    Path | None, Option("--calibration", help="Use this calibration, whatever the demand.")
]
Plan = Annotated[
    str | None, Option(help="The fixed plan under the controller: own (the default) or retimed.")
]
Compare = Annotated[
    str,
    Option(
        help="Rivals: native, blind, unbounded, retimed, webster, coordinated, actuated, ideal, "
        "any controller or its file; or none."
    ),
]
UntilClear = Annotated[
    bool,
    Option(
        "--until-clear",
        help="Stop the demand at the end, and run on until the last trip ends, or for an hour.",
    ),
]
Jobs = Annotated[int | None, Option(help="Runs at once. Default: the cores.")]
Scheduler = Annotated[str | None, Option(help="A Dask scheduler's address.")]


def split_words(words: list[str]) -> tuple[str, list[str]]:
    """The scenario, and SUMO's options, which begin at the first word with a dash."""
    first = next((index for index, word in enumerate(words) if word.startswith("-")), len(words))
    if first > 1:
        raise InputError(
            f"'{words[1]}' is one word too many. Name one scenario, in quotes if its path has "
            "spaces, and put SUMO's own options after --."
        )
    return words[0] if first else "grid", words[first:]
