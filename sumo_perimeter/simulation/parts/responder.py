"""The quicker loop: each second, from the signals' news to the stages that they ask for."""

from dataclasses import replace

import numpy as np

from sumo_perimeter.basics.arrays import IntArray
from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.control.base import Controller
from sumo_perimeter.control.stages.admission import Admission
from sumo_perimeter.control.stages.marginal import MarginalDelay
from sumo_perimeter.estimation.base import Knowledge
from sumo_perimeter.estimation.each_second.approaches import ApproachFilter
from sumo_perimeter.model.belief import Belief
from sumo_perimeter.model.junctions import Approaches, Junctions, News, Wishes
from sumo_perimeter.model.plan import Plan


class StageResponder:
    """The built-in law chooses for each signal that the controller leaves to it."""

    approaches: Approaches  # of the latest second

    def __init__(self, knowledge: Knowledge, junctions: Junctions, controller: Controller) -> None:
        self._junctions, self._controller = junctions, controller
        self._filter, self._law = ApproachFilter(knowledge, junctions), MarginalDelay(junctions)
        self._admission = Admission(knowledge.model.layout, len(junctions.signal))
        self._chosen: IntArray | None = None
        self._seconds = 0

    def believe(self, belief: Belief) -> None:
        self._filter.take_up(belief)

    def follow(self, plan: Plan) -> None:
        self._admission.take_up(plan)

    def respond(self, news: News) -> Wishes:
        held, admitted = self._admission.update(news.lights.service)
        self.approaches = now = replace(self._filter.update(news), admitted=admitted)
        if self._seconds % max(self._controller.stage_period_s, 1) == 0:
            self._chosen = self._checked(self._controller.choose_stages(self._junctions, now))
        self._seconds += 1
        if self._chosen is None:
            return Wishes(self._law.choose(now), held)
        if self._chosen.min() < 0:
            return Wishes(np.where(self._chosen < 0, self._law.choose(now), self._chosen), held)
        return Wishes(self._chosen, held)

    def _checked(self, answer: IntArray | None) -> IntArray | None:
        if answer is None:
            return None
        stages, count = np.asarray(answer), len(self._junctions.ids)
        if stages.shape != (count,) or stages.dtype.kind not in "iu":
            raise RunError(
                f"{type(self._controller).__name__}.choose_stages returned {answer!r:.60}. "
                f"Return {count} whole numbers, one stage for each signal."
            )
        return stages.astype(np.intp)
