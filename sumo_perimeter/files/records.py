"""Reads the JSON files that the product itself writes."""

from pathlib import Path

from sumo_perimeter.files.documents import check_version, parse_json
from sumo_perimeter.files.text import read_text
from sumo_perimeter.files.validation import Model, validate


def read_record(kind: type[Model], path: Path, newest_version: int) -> Model:
    data = parse_json(read_text(path), path)
    if isinstance(data, dict):
        check_version(data, newest_version, path)
    return validate(kind, data, str(path))
