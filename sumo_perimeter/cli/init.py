"""`sumo-perimeter init`."""

from pathlib import Path
from typing import Annotated

import typer

from sumo_perimeter.cli.options import Regions
from sumo_perimeter.files.hints import for_the_shell


def init(
    source: Annotated[
        str, typer.Argument(help="A .sumocfg, a SUMO network, an OpenStreetMap file or a scenario.")
    ],
    out: Annotated[Path, typer.Option(help="The scenario file to write, such as city.toml.")],
    region: Annotated[
        Path | None,
        typer.Option(help="GeoJSON, a SUMO polygon or TAZ, or edges. Default: propose a region."),
    ] = None,
    routes: Annotated[
        list[Path] | None, typer.Option(help="A route file for a network. Repeat it for several.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    regions: Regions = None,
    scale: Annotated[
        float | None, typer.Option(help="The demand to propose at. Default: 1.")
    ] = None,
) -> None:
    """Write a scenario file, with a map of its region, gates and ungated entries.

    sumo-perimeter init city.sumocfg --out city.toml
    sumo-perimeter init city.sumocfg --region centre.geojson --out city.toml
    """
    typer.echo(f"Reading {source} and surveying its traffic...", err=True)
    from sumo_perimeter.report.region_map import draw_region
    from sumo_perimeter.scenario.init import start_scenario
    from sumo_perimeter.simulation.settings import run_settings

    asked = run_settings(scenario=source, region=region, regions=regions, scale=scale)
    started = start_scenario(asked.load_scenario(routes or ()), out, draw_region, force)
    for note in started.notes:
        typer.echo(note)
    typer.echo(f"Wrote {out}, {started.region_file} and {started.map_file}.")
    typer.echo(f"Next: sumo-perimeter run {for_the_shell(out)} --penetration 0.1")
