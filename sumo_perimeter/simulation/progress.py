"""How a run tells what it is doing."""

from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.model.truth import Truth


class Progress(Waiting):
    def advance(self, truth: Truth, end_s: float) -> None:
        """`end_s` is infinite for a run that lasts until the last arrival."""
