"""Reads the time that runs spent on each edge."""

from pathlib import Path
from xml.sax.saxutils import unescape

from sumo_perimeter.results.columns import read_blocks
from sumo_perimeter.results.street_times import STREETS_FILE

EdgeTimes = dict[str, tuple[str, float]]  # by edge: its street's name, and vehicle-hours
_QUOTES = {"&apos;": "'", "&quot;": '"'}  # some imported maps have their names escaped twice


def read_edge_times(*folders: Path) -> EdgeTimes:
    """The mean of these runs. It is empty if they have no such table."""
    times: EdgeTimes = {}
    for block in (each for folder in folders for each in read_blocks(folder / STREETS_FILE)):
        shares_h = (block.numbers("time_h") / len(folders)).tolist()
        for edge, name, time_h in zip(block.ids("edge"), block.ids("name"), shares_h, strict=True):
            sum_h = round(times.get(edge, ("", 0))[1] + time_h, 4)
            times[edge] = unescape(name, _QUOTES), sum_h
    return times
