"""A worked plug-in: `sumo-perimeter run --controller controllers/fading_green.py`."""

import numpy as np
from pydantic import Field

from sumo_perimeter import Array, Belief, Controller, Options


class FadingSettings(Options):
    """Shares of the critical accumulation. Change one with `--set onset=0.6`."""

    onset: float = Field(default=0.7, ge=0)  # the fading starts here
    width: float = Field(default=0.3, gt=0)  # and is complete this much later


class FadingGreen(Controller):
    """The native plan, with the stages that feed the region fading as it fills."""

    Settings = FadingSettings

    def decide(self, belief: Belief) -> Array:
        model, layout = self.model, self.model.layout
        fullness = belief.accumulation.mean / model.triangle.critical_veh
        fade = np.clip((fullness - self.settings.onset) / self.settings.width, 0, 1)

        # The share of each stage's capacity that enters the region. Shape: (stage,).
        capacity_vph = model.stage_capacity_vph
        feeding = model.inflow_share @ capacity_vph / np.maximum(capacity_vph.sum(axis=0), 1e-9)
        spare = layout.native_green - layout.min_green
        return layout.share_spare_green(spare * (1 - fade * feeding))
