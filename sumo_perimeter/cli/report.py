"""`sumo-perimeter report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(folder: Annotated[Path, typer.Argument(help="Of a run or a study.")]) -> None:
    """Write a folder's report again, and save its figures as PNG and SVG.

    sumo-perimeter report results/grid-mpc-p10-s1
    """
    from sumo_perimeter.report.page import FIGURES_FOLDER, write_report

    page = write_report(folder, figures=True)
    typer.echo(f"Report: {page}")
    if (figures := page.with_name(FIGURES_FOLDER)).is_dir():
        typer.echo(f"Figures: {figures}")
