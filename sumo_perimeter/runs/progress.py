"""How a run tells what it is doing."""

from sumo_perimeter.plants.base import Truth


class Progress:
    """Tells nobody. The command line has a subclass that draws a bar."""

    def say(self, message: str) -> None:
        pass

    def advance(self, truth: Truth, end_s: float) -> None:
        """`end_s` is infinite for a run that lasts until the last arrival."""
