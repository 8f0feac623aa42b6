"""The options that choose the signals, the sensors and the regions."""

from typing import Annotated

from typer import Option

Signals = Annotated[str | None, Option(help="Which to drive: gates (the default) or all.")]
Detectors = Annotated[
    str | None, Option(help="Loops to read: none (the default), gates, all, or a SUMO file.")
]
Regions = Annotated[
    str | None, Option(help="Propose this many regions, or auto, from where it jams.")
]
