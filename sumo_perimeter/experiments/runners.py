"""Makes the runs that the store lacks, each in a process of its own."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from sumo_perimeter.basics.errors import PerimeterError, RunError
from sumo_perimeter.files.cache import cached_folder
from sumo_perimeter.system.processes import Workers


class Work(Protocol):
    @property
    def is_brief(self) -> bool:
        """It needs no SUMO, and takes less time than a process takes to start."""

    @property
    def modules(self) -> Sequence[str]:
        """That it will import as it runs. A worker imports them once for all its runs."""

    def perform(self, folder: Path, at_home: bool) -> None: ...

    def salvage(self, folder: Path) -> None:
        """Is shown what a failed run left, before that is removed."""


class RunFailed(RunError):
    """One run failed. The others can go on."""


class Runner:
    """On this machine's cores. Up to `slots` threads may call it at once."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._workers, self._closed = Workers(), False

    def stored(self, kind: str, key: str, work: Work) -> Path:
        """The store's folder for this work. If another command is making it, this one waits."""

        def build(draft: Path) -> None:
            failure = self.attempt(work, draft)
            self._go_on()
            if failure is not None:
                work.salvage(draft)
                raise RunFailed(failure)

        return cached_folder(kind, key, build, prunes=False, while_waiting=self._go_on)

    def attempt(self, work: Work, folder: Path) -> str | None:
        """Fills the folder. Returns why the run failed, if it did."""
        try:
            if work.is_brief:
                work.perform(folder, True)
            else:
                self._workers.call(work.perform, folder, True, imports=work.modules)
        except PerimeterError as error:
            return str(error)
        return None

    def close(self) -> None:
        self._closed = True
        self._workers.__exit__()

    def _go_on(self) -> None:
        if self._closed:
            raise RunError("The work was stopped.")
