"""The two-stage stochastic MPC, mended for real traffic."""

from sumo_perimeter.control.model import Model
from sumo_perimeter.control.mpc import Mpc
from sumo_perimeter.control.mpc_settings import SmpcSettings
from sumo_perimeter.control.sampling import Outlook, Sampler
from sumo_perimeter.estimation.belief import Belief
from sumo_perimeter.options import Options

PERSISTENCE = 0.8  # an error in an estimated rate lasts through most of the horizon


class Smpc(Mpc):
    """The LP of `Mpc` over samples of the belief, which share the first cycle's greens."""

    Settings = SmpcSettings

    def __init__(self, model: Model, settings: Options | None = None, seed: int = 0) -> None:
        super().__init__(model, settings, seed)
        self._sampler = Sampler(self.settings.samples, seed, PERSISTENCE)
        self._tail = (self.settings.tail_weight, self.settings.tail_share)

    def outlooks(self, belief: Belief) -> list[Outlook]:
        return self._sampler.draw(belief, self.horizon)
