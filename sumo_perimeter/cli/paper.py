"""`sumo-perimeter paper`."""

from pathlib import Path
from typing import Annotated

import typer

from sumo_perimeter.cli.options import Scheduler


def paper(
    out: Annotated[Path, typer.Option(help="A new folder, or one to resume.")],
    quick: Annotated[bool, typer.Option("--quick", help="Two seeds and short horizons.")] = False,
    jobs: Annotated[int, typer.Option(min=1, help="Runs at a time.")] = 1,
    sumo: Annotated[
        bool, typer.Option("--sumo", help="Also run the controllers on zurich in SUMO.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Repeat the paper's experiments on the macroscopic plant: Table 2 and the figures.

    sumo-perimeter paper --quick --out paper
    """
    from rich.console import Console
    from rich.markdown import Markdown

    from sumo_perimeter.cli.console import ConsoleProgress
    from sumo_perimeter.experiments.engine import Engine
    from sumo_perimeter.report.pages.paper import draw_figures
    from sumo_perimeter.workflows.paper.experiments import QUICK, Design, run_experiments
    from sumo_perimeter.workflows.paper.folder import PaperFolder
    from sumo_perimeter.workflows.paper.in_sumo import run_in_sumo
    from sumo_perimeter.workflows.paper.tables import table_2, write_tables

    design, out = QUICK if quick else Design(), out.expanduser()
    with ConsoleProgress() as progress, Engine(progress, jobs, scheduler) as engine:
        folder = PaperFolder(out, design, engine)
        results = run_experiments(design, folder)
        in_sumo = run_in_sumo(design, out / "sumo", engine) if sumo else None
    write_tables(results, folder, in_sumo)
    draw_figures(results, out / "figures")
    Console().print(Markdown(table_2(results)))
    typer.echo(f"All tables: {out / 'results.md'}\nFigures: {out / 'figures'}")
