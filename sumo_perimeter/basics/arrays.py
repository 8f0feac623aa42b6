"""Names for the array types, and counting by index."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]


def tally(indices: IntArray, size: int, weights: Array | None = None) -> Array:
    """How often each index below `size` occurs, or the sum of its weights."""
    return np.bincount(indices, weights, size).astype(float, copy=False)
