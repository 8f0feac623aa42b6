"""Keeps each held entry to the green that the slower controller's plan allows it."""

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray
from sumo_perimeter.model.layout import Layout
from sumo_perimeter.model.plan import Plan

OPENS_AT_S = 5.0  # of green saved up
MOST_SAVED_S, MOST_OWED_S = 25.0, 15.0


class Admission:
    """An entry earns green at its plan's rate, and opens once it has enough for a least green.

    No green is cut short. An entry that its stage keeps open for too long pays that back.
    """

    def __init__(self, layout: Layout, lane_groups: int) -> None:
        self._layout = layout
        self._is_metered = np.zeros(lane_groups, bool)
        self._earned, self._saved_s = np.zeros(lane_groups), np.full(lane_groups, OPENS_AT_S)

    def take_up(self, plan: Plan) -> None:
        layout, gates = self._layout, slice(len(plan.shown))
        self._is_metered[gates] = plan.shown < 1
        self._earned[gates] = plan.shown * (layout.service @ plan.green + layout.fixed_green)
        self._saved_s[~self._is_metered] = OPENS_AT_S

    def update(self, service: Array) -> tuple[BoolArray, Array]:
        """After a second: the entries that are not to open, and what each one's vehicles count for.

        Shapes: (lane group,).
        """
        saved_s = self._saved_s + (self._earned - service) * self._is_metered
        self._saved_s = saved_s.clip(-MOST_OWED_S, MOST_SAVED_S)
        is_held = self._is_metered & (self._saved_s < OPENS_AT_S)
        is_spent = is_held & ((service == 0) | (self._saved_s <= 0))
        return is_held, 1.0 - is_spent
