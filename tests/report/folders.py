"""Edits and reads the folders that the report's tests use."""

import csv
import html
import json
import re

from sumo_perimeter.files.cells import as_text
from sumo_perimeter.report.page import write_report

HOSTILE = (
    "</script><img src=x onerror=alert(1)>",
    '=1+1,"quoted"',
    "_$\\frac{$ {{7*7}}",
    "北門 & <!--",
)


def edit_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def write_table(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def read_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def rename(folder, names):
    """Gives the first gates, lane groups and edges these names, and the scenario and controller."""
    text = (folder / "network.json").read_text()
    network = json.loads(text)
    for kind in ("gates", "streams", "edges"):
        new = dict(zip(network[kind]["id"], names, strict=False))
        for old, name in new.items():
            text = text.replace(json.dumps(old), json.dumps(name))
        for path in folder.glob("*.csv"):
            rows = [[as_text(new[c]) if c in new else c for c in row] for row in read_table(path)]
            write_table(path, rows)
    (folder / "network.json").write_text(text)
    edit_json(folder / "summary.json", scenario=names[0], controller=names[2], notes=names)


def reported(folder):
    """The page, and the validation's numbers."""
    page = write_report(folder, figures=False).read_text("utf-8")

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    numbers = json.loads((folder / "validation.json").read_text(), parse_constant=refuse)
    assert numbers["format_version"] == 1
    assert not re.search(r"\b(nan|inf|None|NaN)\b", page)
    return page, numbers["questions"]


def verdict(page):
    return html.unescape(re.search(r'id="verdict">(.*?)</p>', page, re.DOTALL)[1])


def figures(page):
    return set(re.findall(r'id="figure-([\w-]+)"', page))


def replay(page):
    return json.loads(re.search(r'id="replay-data"[^>]*>(.*?)</script>', page)[1])
