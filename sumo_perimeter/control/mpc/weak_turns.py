"""Keeps a large network's LP sparse: its weakest turns are priced, and not followed."""

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.model.street_model import LONGEST_ROUTE

MOST_FOLLOWED = 2300  # turns: the time of a solve grows far faster than their number


def strongest(turning: sparse.csr_array, count: int = MOST_FOLLOWED) -> sparse.csr_array:
    """With only the largest shares."""
    kept = turning.copy()
    kept.data[np.argsort(-kept.data, kind="stable")[count:]] = 0
    kept.eliminate_zeros()
    return kept


def toll(turning: sparse.csr_array, followed: sparse.csr_array, cost: Array, held: Array) -> Array:
    """What one more vehicle from each lane group costs beyond the turns that are not followed.

    `cost` and `held` are each lane group's own for one more arrival. Shapes: (street group,).
    """
    onward = cost
    for _ in range(LONGEST_ROUTE):
        onward = cost + (1 - held) * (turning @ onward)
    return (turning - followed) @ onward
