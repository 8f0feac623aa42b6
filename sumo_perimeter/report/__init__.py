"""Pages, charts and validation figures of stored results."""

from pathlib import Path


def write_report(folder: Path) -> Path:
    """As `page.write_report`, whose imports a run with no report is spared."""
    from sumo_perimeter.report import page

    return page.write_report(folder)
