"""How often each trip must occur for the counts to be met.

Of all demands that meet them, the one nearest to the scenario's own in relative entropy
(Van Zuylen and Willumsen, 1980). So counts that the scenario meets already change nothing.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from sumo_perimeter.basics.arrays import Array, IntArray

MOST_SWEEPS = 20
_LARGEST_EXPONENT = 20.0


def balanced(passes: sparse.csr_array, counts: Array, variance: Array, prior: Array) -> Array:
    """`variance` lets counts that contradict each other meet in the middle.

    Shapes: (count, trip), (count,), (count,) and (trip,) to (trip,).
    """
    unit = 1 / np.sqrt(np.maximum(counts, 1))  # of each multiplier, so that all are alike

    def weights(scaled: Array) -> Array:
        return prior * np.exp(np.minimum(passes.T @ (scaled * unit), _LARGEST_EXPONENT))

    def dual(scaled: Array) -> tuple[float, Array]:
        own, price = weights(scaled), scaled * unit
        value = own.sum() - counts @ price + variance @ price**2 / 2
        return value, (passes @ own - counts + variance * price) * unit

    options = {"maxiter": 3000, "ftol": 1e-13}
    return weights(minimize(dual, 0 * unit, jac=True, method="L-BFGS-B", options=options).x)


def rounded(passes: sparse.csr_array, counts: Array, variance: Array, weights: Array) -> IntArray:
    """Each weight up or down. Trips that are alike must be neighbours, and then share a remainder.

    Shapes: as for `balanced`.
    """
    times = np.diff(np.floor(np.cumsum(weights) + 0.5), prepend=0).astype(np.intp)
    by_trip = sparse.csr_array(passes.T)
    cost = by_trip.power(2) @ (1 / variance)
    lacking = counts - passes @ times
    for _ in range(MOST_SWEEPS):
        step = np.where(times < weights, 1, -1) * (np.abs(times - weights) > 0.01)
        gain = 2 * step * (by_trip @ (lacking / variance)) - cost
        hopeful = np.flatnonzero(gain > 1e-9)
        if not hopeful.size:
            break
        for trip in hopeful[np.argsort(-(gain * np.abs(times - weights))[hopeful], kind="stable")]:
            own = slice(*by_trip.indptr[trip : trip + 2])
            rows, crossings = by_trip.indices[own], by_trip.data[own]
            if 2 * step[trip] * crossings @ (lacking[rows] / variance[rows]) > cost[trip] + 1e-9:
                times[trip] += step[trip]
                lacking[rows] -= step[trip] * crossings
    return times
