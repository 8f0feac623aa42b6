"""The stochastic MPC: the LP of `Mpc` over samples of the belief."""

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.mpc.deterministic import Mpc
from sumo_perimeter.control.mpc.settings import SmpcSettings
from sumo_perimeter.control.sampling import normal_scores
from sumo_perimeter.model.model import Model


class Smpc(Mpc):
    """The samples share the greens. Each has its own queues, demand, capacities and region."""

    Settings = SmpcSettings

    def __init__(self, model: Model, settings: Options | None = None, seed: int = 0) -> None:
        super().__init__(model, settings, seed)
        self._tail = (self.settings.tail_weight, self.settings.tail_share)

    def errors(self, count: int) -> Array:
        return normal_scores(self.settings.samples, count, self.seed)
