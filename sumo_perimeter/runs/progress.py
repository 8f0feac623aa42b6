"""How a run tells what it is doing."""

from sumo_perimeter.plants.base import Truth
from sumo_perimeter.waiting import Waiting


class Progress(Waiting):
    def advance(self, truth: Truth, end_s: float) -> None:
        """`end_s` is infinite for a run that lasts until the last arrival."""
