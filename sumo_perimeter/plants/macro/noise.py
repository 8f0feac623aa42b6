"""How wrong the macroscopic plant's measurements, forecasts and MFD are."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.options import Options
from sumo_perimeter.model.belief import Estimates

NoiseLevel = Literal["none", "moderate", "large"]

_LEVELS: dict[str, dict[str, Any]] = {
    "none": {"measurement_sd": 0.0, "forecast_sd": 0.0, "mfd_scatter": 0.0},
    "moderate": {"measurement_sd": 0.05, "forecast_sd": 0.1, "mfd_scatter": 0.1},
    "large": {"measurement_sd": 0.15, "forecast_sd": 0.3, "mfd_scatter": 0.2},
}


class MacroSettings(Options):
    """One of the paper's noise levels. The other settings replace a part of it."""

    noise: NoiseLevel = "moderate"
    measurement_sd: float | None = Field(default=None, ge=0, le=1)  # share of the true count
    forecast_sd: float | None = Field(default=None, ge=0, le=1)  # share of the true demand
    mfd_scatter: float | None = Field(default=None, ge=0, le=1)  # uniform, to either side
    lasting_errors: bool = False  # each measurement and forecast is off by one factor all run


@dataclass(frozen=True)
class Noise:
    """Independent errors. A stated s.d. follows from the noisy value, never from the truth."""

    measurement_sd: float
    forecast_sd: float
    mfd_scatter: float
    lasting_errors: bool
    penetration: float | None

    @classmethod
    def of(cls, settings: MacroSettings, penetration: float | None) -> "Noise":
        """A penetration replaces the level's measurement noise, but not a `measurement_sd`."""
        given = settings.model_dump(exclude={"noise"}, exclude_none=True)
        sampled = None if "measurement_sd" in given else penetration
        return cls(**(_LEVELS[settings.noise] | given), penetration=sampled)

    def measure(self, count_veh: Array, rng: np.random.Generator) -> Estimates:
        error = self._count_sd(count_veh) * rng.standard_normal(count_veh.shape)
        seen = np.maximum(count_veh + error, 0)
        return Estimates(seen, self._count_sd(seen))

    def forecast(self, flow_vph: Array, rng: np.random.Generator) -> Estimates:
        factor = 1 + self.forecast_sd * rng.standard_normal(flow_vph.shape[self.lasting_errors :])
        seen = flow_vph * np.maximum(factor, 0)
        return Estimates(seen, self.forecast_sd * seen)

    def scatter(self, rng: np.random.Generator) -> float:
        return 1 + self.mfd_scatter * rng.uniform(-1, 1)

    def _count_sd(self, count_veh: Array) -> Array:
        if self.penetration is None:
            return self.measurement_sd * count_veh
        # That of count / p, where each vehicle is connected with probability p.
        return np.sqrt(count_veh * (1 - self.penetration) / self.penetration)
