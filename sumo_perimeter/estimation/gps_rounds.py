"""Gathers rounds of GPS points into the rounds of reports that the filters take."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sumo_perimeter.model.calibration import Calibration
from sumo_perimeter.model.reports import LoopReadings, Observation
from sumo_perimeter.model.street_model import StreetModel
from sumo_perimeter.network.regions.graph import read_graph
from sumo_perimeter.network.streets import Streets
from sumo_perimeter.tracking.live_matching import LiveMatcher
from sumo_perimeter.tracking.matching import StreetMatcher
from sumo_perimeter.tracking.next_turns import NextTurns

ROUND_S = 8.5  # at least; the filters' constants were measured at about 10


class GpsRounds:
    def __init__(
        self, net_file: Path, streets: Streets, model: StreetModel, calibration: Calibration
    ) -> None:
        graph = read_graph(net_file)
        turns = NextTurns(graph, streets, model, calibration)
        self._matcher = LiveMatcher(graph, StreetMatcher(net_file, graph), turns)
        self._last_s = -np.inf
        self.gathered: list[Observation] = []

    def take(self, rounds: Sequence[Observation]) -> list[Observation]:
        matched = []
        for each in rounds:
            assert each.points is not None
            self._matcher.take(each.points)
            self.gathered.append(each)
            if each.reports.time_s - self._last_s >= ROUND_S:
                matched.append(self._joined(each))
                self.gathered, self._last_s = [], each.reports.time_s
        return matched

    def _joined(self, last: Observation) -> Observation:
        read = [each.loops for each in self.gathered if each.loops]
        loops = None
        if read:
            vehicles = np.sum([each.vehicles for each in read], axis=0)
            loops = LoopReadings(vehicles, np.mean([each.occupancy for each in read], axis=0))
        return Observation(
            self._matcher.reports(last.reports.time_s),
            np.sum([each.green_s for each in self.gathered], axis=0),
            last.green_now,
            np.sum([each.street_green_s for each in self.gathered], axis=0),
            last.street_green_now,
            loops,
        )
