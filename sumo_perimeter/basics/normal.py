"""A normal variable that is cut off at zero, as a queue is."""

import numpy as np
from scipy.special import ndtr

from sumo_perimeter.basics.arrays import Array


def positive_part(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
    """Its mean, its variance, and the chance that it is above zero."""
    score = mean / sd
    above, density = ndtr(score), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    cut_mean = mean * above + sd * density
    square = cut_mean * mean + sd**2 * above
    return cut_mean, np.maximum(square - cut_mean**2, 0), above
