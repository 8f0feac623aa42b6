"""The time spent on each edge, by SUMO's own edge data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import iterparse

from sumo_perimeter.files.cells import as_text
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.results.tables import append_rows
from sumo_perimeter.results.tripinfo import TripInfo

STREET_COLUMNS = ("edge", "name", "time_h", "delay_h", "waiting_to_enter_h")
STREETS_FILE = "streets.csv"
_EDGE_DATA, REQUEST_FILE = "street-times.xml", "street-times.add.xml"


def ask_for_edge_data(folder: Path) -> Path:
    """The additional file to give SUMO."""
    wanted = 'end="-1" writeAttributes="sampledSeconds timeLoss" excludeEmpty="true"'
    request = f'<edgeData id="sumo-perimeter:streets" file="{_EDGE_DATA}" {wanted}/>'
    write_atomic(folder / REQUEST_FILE, f"<additional>{request}</additional>\n")
    return folder / REQUEST_FILE


def write_street_times(folder: Path, names: Mapping[str, str], trips: Sequence[TripInfo]) -> None:
    """The wait to enter the map counts on the trip's first edge, if the trip got onto it."""
    spent_s: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for _, row in iterparse(folder / _EDGE_DATA):
        if row.tag == "edge":
            for column, name in enumerate(("sampledSeconds", "timeLoss")):
                spent_s[row.attrib["id"]][column] += parse_time_s(row.get(name, "0"))
    for trip in trips:
        if trip.first_edge:
            spent_s[trip.first_edge][2] += trip.waiting_to_enter_s
    rows = (
        [as_text(edge), as_text(names.get(edge, "")), *(round(s / 3600, 4) for s in seconds)]
        for edge, seconds in sorted(spent_s.items())
    )
    append_rows(folder / STREETS_FILE, [STREET_COLUMNS, *rows])
    (folder / _EDGE_DATA).unlink()
