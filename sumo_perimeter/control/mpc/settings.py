"""The settings of `mpc` and `smpc`. Costs are in vehicle-intervals, so they suit any network."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field, model_validator

from sumo_perimeter.basics.arrays import IntArray
from sumo_perimeter.basics.options import Options


class MpcSettings(Options):
    # Keys of earlier releases. They are accepted, and do nothing.
    retired: ClassVar[frozenset[str]] = frozenset(
        {"exit_weight", "spillback_cost", "surge_cost", "backlog_s", "stay_exponent", "headroom"}
        | {"lane_toll", "lane_free_share", "lane_doubt", "admission_reward"}
        | {"region_weight", "perimeter_weight", "red_delay_weight", "solver", "accelerated"}
    )

    horizon: int = Field(default=8, ge=1, le=200)  # control intervals

    set_point: float = Field(default=0.75, gt=0)  # of the accumulation where the MFD levels off
    wariness: float = Field(default=1.0, ge=0)  # how far it falls while the region flows badly
    overshoot_cost: float = Field(default=2.0, ge=0)  # for a vehicle above the set point
    free_share: float = Field(default=0.3, ge=0)  # of a lane group's storage
    blocking_cost: float = Field(default=3.0, ge=0)  # for a vehicle beyond that, as a jam spreads
    foresight: float = Field(default=1.0, ge=0, le=1)  # how far an overload counts as such a jam

    wait_limit_s: float = Field(default=600, gt=0)
    wait_cost: float = Field(default=0.0, ge=0)  # for a vehicle that will wait longer at a gate
    change_cost: float = Field(default=0.02, ge=0)  # for a second of green moved since last time
    native_cost: float = Field(default=0.02, ge=0)  # for a second away from the native plan
    # A stage may be there for a reason that the model does not see, as to clear a junction.
    starving_cost: float = Field(default=0.0, ge=0)  # for a second below half of a native green

    deadline_s: float = Field(default=30, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _without_retired(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        return {k: v for k, v in given.items() if str(k).strip().lower() not in cls.retired}

    @property
    def blocks(self) -> IntArray:
        """The intervals in each step of the region. Some are merged: 1, 2, 1, 2, 2."""
        ends = [end for end in (1, 3, 4, 6, 8) if end < self.horizon]
        return np.diff([0, *ends, self.horizon])


class SmpcSettings(MpcSettings):
    samples: int = Field(default=20, ge=1, le=1000)
    tail_weight: float = Field(default=0.15, ge=0, le=1)  # of the worst samples, against the mean
    tail_share: float = Field(default=0.2, gt=0, le=1)  # of the samples that count as the worst
