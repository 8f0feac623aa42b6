"""`sumo-perimeter paper`."""

from pathlib import Path
from typing import Annotated

import typer


def paper(
    out: Annotated[Path, typer.Option(help="A new folder, or one to resume.")],
    quick: Annotated[bool, typer.Option("--quick", help="Two seeds and short horizons.")] = False,
    jobs: Annotated[int, typer.Option(min=1, help="Runs at a time.")] = 1,
    sumo: Annotated[
        bool, typer.Option("--sumo", help="Also run the controllers on zurich in SUMO.")
    ] = False,
) -> None:
    """Repeat the paper's experiments on the macroscopic plant: Table 2 and the figures."""
    from rich.console import Console
    from rich.markdown import Markdown
    from rich.progress import MofNCompleteColumn, Progress, TaskID

    from sumo_perimeter.report.pages.paper import draw_figures
    from sumo_perimeter.workflows.paper.experiments import QUICK, Design, run_experiments
    from sumo_perimeter.workflows.paper.folder import Store
    from sumo_perimeter.workflows.paper.in_sumo import run_in_sumo
    from sumo_perimeter.workflows.paper.tables import table_2, write_tables

    design = QUICK if quick else Design()
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    console = Console(stderr=True, markup=False)
    bars = Progress(*columns, console=console, disable=not console.is_terminal)
    tasks: dict[str, TaskID] = {}

    def show(experiment: str, finished: int, total: int) -> None:
        if experiment not in tasks:
            tasks[experiment] = bars.add_task(experiment, total=total)
            if bars.disable:
                console.print(f"{experiment}: {total - finished} of {total} runs to go")
        bars.update(tasks[experiment], completed=finished)

    store = Store(out.expanduser(), design, jobs, show)
    with bars:
        results = run_experiments(design, store)
    in_sumo = run_in_sumo(design, store.folder / "sumo", jobs, console.print) if sumo else None
    write_tables(results, store, in_sumo)
    draw_figures(results, store.folder / "figures")
    Console().print(Markdown(table_2(results)))
    typer.echo(f"All tables: {store.folder / 'results.md'}\nFigures: {store.folder / 'figures'}")
