"""The settings of `mpc` and `smpc`. Costs are in vehicle-intervals, so they suit any network."""

from typing import Literal

import numpy as np
from pydantic import Field

from sumo_perimeter.arrays import IntArray
from sumo_perimeter.options import Options


class MpcSettings(Options):
    horizon: int = Field(default=8, ge=1, le=200)  # control intervals
    region_weight: float = Field(default=1.0, ge=0)
    perimeter_weight: float = Field(default=1.0, ge=0)

    set_point: float = Field(default=0.83, gt=0)  # of the accumulation where the MFD levels off
    wariness: float = Field(default=1.0, ge=0)  # how far it falls while the region flows badly
    overshoot_cost: float = Field(default=6.0, ge=0)  # for a vehicle above the set point
    blocking_cost: float = Field(default=4.0, ge=0)
    free_share: float = Field(default=0.5, ge=0)
    take_over: float = Field(default=0.8, ge=0)
    exit_weight: float = Field(default=2.0, ge=0)  # of a queue inside the region
    spillback_cost: float = Field(default=0.1, ge=0)  # for a vehicle beyond its stream's storage
    wait_limit_s: float = Field(default=600, gt=0)
    wait_cost: float = Field(default=0.0, ge=0)  # for a vehicle that will wait longer
    red_delay_weight: float = Field(default=1.0, ge=0)  # of the wait for green below saturation
    change_cost: float = Field(default=0.02, ge=0)  # for a second of green moved since last time
    native_cost: float = Field(default=0.02, ge=0)  # for a second away from the native plan
    surge_cost: float = Field(default=2.0, ge=0)  # for a vehicle beyond its gate's fair share
    backlog_s: float = Field(default=1800, gt=0)  # a fair share would clear a queue in this time
    stay_exponent: float = Field(default=2.0, ge=0)  # shrinks the share of a gate with slow routes

    lane_toll: float = Field(default=42.0, ge=0)  # for a vehicle bound for a full inner lane
    lane_free_share: float = Field(default=0.37, ge=0)  # of its storage, where the toll starts
    lane_doubt: float = Field(default=0.0, ge=0)  # weight of the doubt about its queue
    admission_reward: float = Field(default=10.0, ge=0)  # for a vehicle admitted, beside the tolls
    headroom: float = Field(default=0.0, ge=0)  # share by which the tolls lift the set point

    accelerated: bool = True
    deadline_s: float = Field(default=30, gt=0)
    solver: Literal["auto", "glop", "glop-dual", "glop-small", "highs"] = "auto"

    @property
    def blocks(self) -> IntArray:
        """The intervals in each step of the LP. Accelerated, late ones are merged: 1, 2, 5, 12."""
        if not self.accelerated:
            return np.ones(self.horizon, np.intp)
        ends = [end for end in (1, 3, 8) if end < self.horizon]
        return np.diff([0, *ends, self.horizon])


class SmpcSettings(MpcSettings):
    samples: int = Field(default=20, ge=1, le=1000)
    tail_weight: float = Field(default=0.15, ge=0, le=1)  # of the worst samples, against the mean
    tail_share: float = Field(default=0.2, gt=0, le=1)  # of the samples that count as the worst

    # Doubt makes it more cautious than `mpc`, and these make up for that.
    lane_doubt: float = Field(default=1.0, ge=0)
    lane_free_share: float = Field(default=0.4, ge=0)
    admission_reward: float = Field(default=12.0, ge=0)
    headroom: float = Field(default=0.15, ge=0)
