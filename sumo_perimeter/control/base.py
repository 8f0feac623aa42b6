"""What every control law is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from sumo_perimeter.basics.arrays import Array, IntArray
from sumo_perimeter.basics.options import Options
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.junctions import Approaches, Junctions
from sumo_perimeter.model.model import Model
from sumo_perimeter.model.plan import Plan

# How early a law holds the entries. A pilot study tries them in this order.
CAUTIONS = {"normal": 1.0, "late": 0.3, "very late": 0.1, "never": 0.0}
CAUTION_LEVELS = {name: {"caution": caution} for name, caution in CAUTIONS.items()}


class SolveError(Exception):
    """No plan was found in time. The loop counts it and runs a safe plan."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a predictive controller expects 1, 2, ... intervals after its decision."""

    accumulation_veh: Array  # (step,)
    queue_veh: Array  # (step,) summed over the lane groups that queue outside the region
    discharge_veh: Array  # (group,) in the first interval


class Controller(ABC):
    """A control law: subclass it and write `decide`.

    A law with settings names an `Options` subclass as `Settings`, and finds them in `settings`.
    """

    Settings: ClassVar[type[Options]] = Options
    # What a pilot study chooses among: changes to the settings. The first wins unless beaten.
    trial_levels: ClassVar[dict[str, dict[str, Any]]] = {"own": {}}
    # It meters by holds or chooses stages, so `--signals all` may take its cycles away.
    drives_all_signals: ClassVar[bool] = False
    stage_period_s: int = 1  # between calls of `choose_stages`

    def __init__(self, model: Model, settings: Options | None = None, seed: int = 0) -> None:
        self.model = model
        self.settings: Any = self.Settings() if settings is None else settings
        self.seed = seed
        self.prediction: Prediction | None = None

    @property
    def horizon(self) -> int:
        """How many intervals of forecast the belief must hold."""
        return int(getattr(self.settings, "horizon", 1))

    @abstractmethod
    def decide(self, belief: Belief) -> Plan | Array:
        """The plan for the next interval, or just its green ratios in the shape (stage,)."""

    def choose_stages(self, junctions: Junctions, now: Approaches) -> IntArray | None:
        """With all signals driven: the stage that each should show, in the shape (signal,).

        None leaves every signal to the built-in law, and -1 that one.
        """
        return None
