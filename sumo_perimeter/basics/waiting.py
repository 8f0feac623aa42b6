"""How long work tells what it is doing."""

from collections.abc import Callable


class Waiting:
    """Tells `say`, or nobody. The command line has a subclass that draws a bar."""

    def __init__(self, say: Callable[[str], None] | None = None) -> None:
        self._say, self._said = say, set[str]()

    def say(self, message: str) -> None:
        """Each message once, as the runs of a comparison have much in common."""
        if self._say and message not in self._said:
            self._said.add(message)
            self._say(message)

    def tick(self, done: int, total: int) -> None:
        """Called several times a second while other processes make `total` runs."""
