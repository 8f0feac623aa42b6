"""Plain feedback: each entry is held by the blocked streets that its traffic goes on to use."""

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.base import CAUTION_LEVELS, Controller
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.plan import Plan


class SpillbackSettings(Options):
    caution: float = Field(default=1.0, ge=0)  # how early to hold; 0 is never
    open_below: float = Field(default=0.013, ge=0)  # blocked streets on a vehicle's way
    shuts_over: float = Field(default=0.117, gt=0)  # as many more, and its entry is shut


class Spillback(Controller):
    """It knows no MFD and no capacity, and moves no split."""

    Settings = SpillbackSettings
    drives_all_signals = True
    trial_levels = CAUTION_LEVELS

    def decide(self, belief: Belief) -> Plan:
        model, settings = self.model, self.settings
        ahead = np.zeros(len(model.layout.lane_group_ids))
        if model.blocking and belief.blocked:
            ahead = settings.caution * model.blocking.ahead(belief.blocked.mean)
        held = (ahead - settings.open_below) / settings.shuts_over
        return Plan(model.layout.native_green, np.clip(1 - held, 0, 1))
