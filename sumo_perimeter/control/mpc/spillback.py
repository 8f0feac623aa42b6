"""Where a jam is starting to spread.

One full street is a bottleneck: to meter for it delays many who were not bound there. Several
that feed each other are the start of a gridlock. So queues are priced for their blocking only
as far as their neighbourhood fills, and while traffic flows the plan in place is left to work.
"""

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.street_model import StreetModel

LEAST_TURN_SHARE = 0.05  # that makes two streams neighbours
FILLING_FROM, FILLED_AT = 0.4, 1.2  # of a stream's storage
# Of the filling within two turns. The towns' light days stay under 0.8, and jams begin above 1.
SPREADS_FROM, SPREADING_AT = 0.5, 1.2
FADES_S = 300  # metering lowers the risk that it answers, and must not end for that alone


class SpillbackRisk:
    """`risk` is from 0 to 1. Shapes: (street stream,)."""

    def __init__(self, streets: StreetModel, interval_s: float) -> None:
        self.risk = np.zeros(len(streets.inside))
        self._streets, self._kept = streets, np.exp(-interval_s / FADES_S)
        joined = sparse.csr_array(streets.turning > LEAST_TURN_SHARE, dtype=float)
        joined = joined + joined.T + sparse.eye_array(len(self.risk))
        self._near = sparse.csr_array(joined @ joined > 0, dtype=float)

    def update(self, queue: Array, regional: float) -> None:
        """`regional` is a risk for every stream."""
        streets = self._streets
        filling = (queue / streets.storage_veh).clip(FILLING_FROM, FILLED_AT) - FILLING_FROM
        around = self._near @ (filling * streets.inside)
        local = np.interp(around, [SPREADS_FROM, SPREADING_AT], [0, 1])
        self.risk = np.maximum(np.maximum(local, regional), self._kept * self.risk)
