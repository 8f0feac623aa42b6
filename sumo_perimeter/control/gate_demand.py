"""The demand at the gates, and what a green leaves of it when arrivals are random."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sumo_perimeter.arrays import Array

DISCHARGE_SD = 0.5  # vehicles, from one green to the next


@dataclass(frozen=True, eq=False)
class Demand:
    """Samples of the demand, in vehicles per control interval."""

    queue: Array  # (sample, stream)
    arrivals: Array  # (sample, step, stream)
    relative_stay: Array  # (stream,)
    ungated: float  # the region's other demand in the first interval

    @property
    def waiting(self) -> Array:
        """In the first interval. Shape: (sample, stream)."""
        return self.queue + self.arrivals[:, 0]

    def left_over(self, capacity: Array) -> Array:
        """The queue expected after the first interval. Shapes: (stream, point)."""
        waiting = self.waiting[..., None]
        sd = np.sqrt(self.arrivals[:, 0] + DISCHARGE_SD**2)[..., None]
        # Scaled, as the normal distribution would add vehicles to a stream that has few.
        return (waiting * excess((waiting - capacity) / sd) / excess(waiting / sd)).mean(0)

    def discharge(self, capacity: Array) -> Array:
        """Expected in the first interval. Shapes: (stream, point)."""
        return self.waiting.mean(0)[:, None] - self.left_over(capacity)


def excess(score: Array) -> Array:
    """The mean of max(score + a standard normal variable, 0)."""
    return score * ndtr(score) + np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
