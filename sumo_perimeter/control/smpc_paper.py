"""The paper's two-stage stochastic MPC, as one linear program."""

from functools import cached_property

from pydantic import Field

from sumo_perimeter.control.formulation import PaperSettings
from sumo_perimeter.control.mpc_paper import PaperMpc
from sumo_perimeter.control.sampling import MAX_SAMPLES, Outlook, Sampler
from sumo_perimeter.model.belief import Belief


class PaperSmpcSettings(PaperSettings):
    samples: int = Field(default=20, ge=1, le=MAX_SAMPLES)


class PaperSmpc(PaperMpc):
    """The first cycle's greens are shared by all samples; later ones belong to each sample."""

    Settings = PaperSmpcSettings

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.settings.samples, self.seed)

    def outlooks(self, belief: Belief) -> list[Outlook]:
        return self._sampler.draw(belief, self.horizon)
