"""Writes `report.html`, `validation.json` and the figures, for a run or a study."""

import json
import math
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from sumo_perimeter import __version__
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.report.content import Report, shown
from sumo_perimeter.report.drawing.svg import Frame
from sumo_perimeter.report.pages.run import run_report
from sumo_perimeter.report.replay import replay_data
from sumo_perimeter.results.summary import SUMMARY_FILE
from sumo_perimeter.workflows.records import (
    ASSESSMENT_FILE,
    FIELD_FILE,
    MANIFEST_FILE,
    RETIMING_FILE,
)

FORMAT_VERSION = 1
FIGURES_FOLDER = "figures"


def write_report(folder: str | Path, figures: bool | None = None) -> Path:
    """Returns the page's path. Saved `figures` take seconds: by default only a study's."""
    folder = Path(folder).expanduser()
    report = _report_of(folder)
    if figures or (figures is None and report.kind == "study"):
        from sumo_perimeter.report.drawing.figures import save_charts

        save_charts(report.charts, folder / FIGURES_FOLDER)
    write_atomic(folder / "validation.json", _validation_json(report))
    write_atomic(folder / "report.html", _html(report, (folder / FIGURES_FOLDER).is_dir()))
    return folder / "report.html"


def _report_of(folder: Path) -> Report:
    if (folder / MANIFEST_FILE).is_file():
        from sumo_perimeter.report.pages.study import study_report  # imports pandas

        return study_report(folder)
    if (folder / ASSESSMENT_FILE).is_file():
        from sumo_perimeter.report.pages.assessment import assessment_report

        return assessment_report(folder)
    if (folder / RETIMING_FILE).is_file():
        from sumo_perimeter.report.pages.retiming import retiming_report

        return retiming_report(folder)
    if (folder / FIELD_FILE).is_file():
        from sumo_perimeter.report.pages.field import field_report

        return field_report(folder)
    if (folder / SUMMARY_FILE).is_file():
        return run_report(folder)
    raise InputError(
        f"{folder}: there is no {SUMMARY_FILE} or {MANIFEST_FILE} here. "
        "Name the folder of a run or a study."
    )


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template("page.html")


def _html(report: Report, has_figures: bool) -> str:
    assets = files(__package__) / "templates"
    return _template().render(
        report=report,
        replay=replay_data(report.replayed) if report.replayed else None,
        frame_of=Frame.of,
        shown=shown,
        has_figures=has_figures,
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "replay.js").read_text("utf-8"),
        version=__version__,
    )


def _validation_json(report: Report) -> str:
    questions = {section.key: section.numbers or None for section in report.validation}
    data = {"format_version": FORMAT_VERSION, "kind": report.kind, **report.about}
    verdicts = {
        check.assumption.key: {"controller": check.group, "verdict": check.verdict}
        | {"value": check.value, "flag": check.flag or None}
        | {key: getattr(check.assumption, key) for key in ("ideal", "holds_to", "strained_to")}
        for section in report.validation
        for check in section.checks
    }
    data |= {"questions": questions, "assumptions": verdicts}
    return json.dumps(_plain(data), indent=1) + "\n"


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value
