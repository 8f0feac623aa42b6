"""The `--sumo-home` option."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from sumo_perimeter.system.install import OWN_SUMO_VARIABLE


def _choose(folder: Path | None) -> None:
    if folder is not None:  # through the environment, so that it reaches every worker
        os.environ[OWN_SUMO_VARIABLE] = str(folder.expanduser().resolve())


SumoHome = Annotated[
    Path | None, Option(callback=_choose, help="Your own SUMO: the folder with its bin and tools.")
]
