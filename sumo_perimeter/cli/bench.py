"""`sumo-perimeter bench`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sumo_perimeter.errors import InputError

FORMAT_VERSION = 1


class Part(StrEnum):
    DECISIONS = "decisions"
    RUNS = "runs"
    GROWTH = "growth"


def bench(
    json_file: Annotated[Path | None, Option("--json", help="Also write the figures here.")] = None,
    only: Annotated[list[Part] | None, Option(help="One part; repeatable.")] = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier --json file.")] = False,
) -> None:
    """Measure decisions beside the full LP, and runs beside plain sumo. Takes some minutes."""
    from sumo_perimeter.bench.decisions import measure_decisions
    from sumo_perimeter.bench.growth import measure_growth
    from sumo_perimeter.bench.runs import measure_runs
    from sumo_perimeter.cli.console import print_table
    from sumo_perimeter.files.text import write_atomic

    if json_file is not None and json_file.exists() and not force:
        raise InputError(f"{json_file}: this file exists. Choose another --json, or add --force.")
    parts = {
        Part.DECISIONS: measure_decisions,
        Part.RUNS: measure_runs,
        Part.GROWTH: measure_growth,
    }
    figures: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for part in only or Part:
        measured = parts[part](print)
        shown = {key: f"{v:.4g}" if isinstance(v, float) else str(v) for key, v in measured.items()}
        print_table(part.value.capitalize(), shown)
        figures |= measured
        if json_file is not None:
            write_atomic(json_file, json.dumps(figures, indent=1) + "\n")
