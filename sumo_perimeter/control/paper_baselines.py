"""The baselines of the paper's section 4. They heed no stream but those that cross the edge."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.bang_bang import BangBang, BangBangSettings
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.metering import Meter, Metered
from sumo_perimeter.control.pid import Pid
from sumo_perimeter.model.mfd import Mfd


class QueueMeter(Meter):
    """The inflow is shared out in proportion to the vehicles that wait, and the outflow is served.

    The stages that admit nobody get what is left, whatever their own queues.
    """

    def admit(self, inflow_vph: float) -> Metered:
        model, layout = self._model, self._layout
        waiting_vph = self._waiting_vph * layout.entering
        share = max(inflow_vph, 0) / max(float(model.inflow_share @ waiting_vph), 1e-9)
        green = self._raised(layout.min_green, self._for_outflow)
        green = self._raised(green, self._green_for(share * waiting_vph))
        green = self._raised(green, green + 1e6 * (layout.native_green + 1e-6) * self._feeds_least)
        return Metered(green, self._saturation(green, inflow_vph))

    def _saturation(self, green: Array, inflow_vph: float) -> int:
        if np.allclose(green[~self._feeds_least], self._layout.min_green[~self._feeds_least]):
            return -1
        return int(inflow_vph >= self._inflow_vph(self._layout.longest_green))


class _AsInThePaper(Controller):
    meter: ClassVar[type[Meter]] = QueueMeter

    @property
    def mfd(self) -> Mfd:
        """Its peak is the critical accumulation, as for `mpc-paper`."""
        return self.model.curve


class PaperPid(_AsInThePaper, Pid):
    drives_all_signals = False


class PaperBangBangSettings(BangBangSettings):
    open_inflow: float = Field(default=100.0, gt=0)  # all that the gates can pass


class PaperBangBang(_AsInThePaper, BangBang):
    """All or nothing."""

    Settings = PaperBangBangSettings
