"""Possible futures, drawn from a belief."""

from dataclasses import dataclass

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.belief import Belief, Estimates

MAX_SAMPLES = 2**14


@dataclass(frozen=True, eq=False)
class Outlook:
    """One possible state now, and one possible demand over the horizon."""

    n11: float
    n12: float
    queue: Array  # (group,)
    arrivals_vph: Array  # (step, group)
    demand_vph: Array  # (step, 2)


def expected(belief: Belief, horizon: int) -> Outlook:
    """The belief's means. A forecast shorter than the horizon keeps its last step."""
    return Outlook(
        belief.n11,
        belief.n12,
        belief.queue.mean,
        over_horizon(belief.arrivals_vph.mean, horizon),
        over_horizon(belief.demand_vph.mean, horizon),
    )


class Sampler:
    """Draws `count` outlooks from normal distributions cut off at zero.

    Every draw uses the same points, so a plan changes only when the belief does.
    `persistence` is the correlation between the errors of one forecast at different steps.
    """

    def __init__(self, count: int = 20, seed: int = 0, persistence: float = 0.0) -> None:
        self.count = count
        self.seed = seed
        self.persistence = persistence
        self._scores = np.empty((count, 0))

    def draw(self, belief: Belief, horizon: int) -> list[Outlook]:
        lane_groups = len(belief.queue.mean)
        dimensions = (2 + horizon) * (2 + lane_groups)
        if self._scores.shape[1] != dimensions:
            self._scores = normal_scores(self.count, dimensions, self.seed)
        # Layers: the state, the lasting forecast error, and each step's own error.
        layers = self._scores.reshape(self.count, 2 + horizon, 2 + lane_groups)
        state, lasting, passing = layers[:, 0], layers[:, 1:2], layers[:, 2:]
        error = np.sqrt(self.persistence) * lasting + np.sqrt(1 - self.persistence) * passing

        total = np.maximum(belief.accumulation.mean + belief.accumulation.sd * state[:, 0], 0)
        share = belief.internal_share.mean + belief.internal_share.sd * state[:, 1]
        n11 = total * np.clip(share, 0, 1)
        queue = np.maximum(belief.queue.mean + belief.queue.sd * state[:, 2:], 0)
        arrivals = _forecasts(belief.arrivals_vph, error[..., 2:])
        demand = _forecasts(belief.demand_vph, error[..., :2])
        return [
            Outlook(*row) for row in zip(n11, total - n11, queue, arrivals, demand, strict=True)
        ]


def normal_scores(count: int, dimensions: int, seed: int) -> Array:
    """Scrambled Sobol points as standard normal scores. Shape: (count, dimensions).

    Sobol points are evenly spread only when their count is a power of two. So each one moves to
    the middle of its own 1/count of the probability, and every column has mean 0 and variance 1.
    """
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    scores = ndtri((np.arange(count) + 0.5) / count)
    if count > 1:
        scores /= scores.std()
    rng = np.random.default_rng(seed)
    ranks = []
    for first in range(0, dimensions, Sobol.MAXDIM):
        sobol = Sobol(min(dimensions - first, Sobol.MAXDIM), bits=20, rng=rng)
        points = sobol.random_base2((count - 1).bit_length())[:count]
        ranks.append(points.argsort(axis=0).argsort(axis=0))
    return scores[np.hstack(ranks)]


def _forecasts(forecast: Estimates, scores: Array) -> Array:
    horizon = scores.shape[1]
    return np.maximum(
        over_horizon(forecast.mean, horizon) + over_horizon(forecast.sd, horizon) * scores, 0
    )


def over_horizon(by_step: Array, horizon: int) -> Array:
    return by_step[np.minimum(np.arange(horizon), len(by_step) - 1)]
