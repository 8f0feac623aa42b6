"""Solves a two-stage LP exactly, one sample at a time and then all together.

The samples are alike, so each starts from the optimal basis of the one before. Side by side, their
bases are optimal but for the rows that tie their first stages, which a few more pivots settle.
A pivot costs in step with the LP's size, so most are made in groups that each span the samples.
OR-Tools cannot hand HiGHS a basis, so this calls HiGHS itself.
"""

import math
import time

import highspy
import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import IntArray
from sumo_perimeter.control.base import SolveError
from sumo_perimeter.control.lp.program import Matrices, Solution

Started = tuple[Matrices, highspy.HighsBasis]
_OPTIONS = {
    "output_flag": False,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: a new basis needs no weights computed
    "simplex_scale_strategy": 0,
}


class BySample:
    """It remembers a basis for the next call, whose programs must have the same shape."""

    def __init__(self) -> None:
        self._first_basis: highspy.HighsBasis | None = None

    def solve(self, samples: list[Matrices], shared: IntArray, deadline_s: float) -> list[Solution]:
        """Minimises the sum of the objectives, with the `shared` columns equal in all samples."""
        due_s, basis, parts = time.perf_counter() + deadline_s, self._first_basis, []
        for sample in samples:
            basis = _optimised(sample, basis, due_s).getBasis()
            parts.append((sample, basis))
        self._first_basis = parts[0][1]
        count = math.isqrt(len(samples))
        groups = [range(first, len(samples), count) for first in range(count)]
        tied = [_tied([parts[index] for index in group], shared) for group in groups]
        parts = [(lp, _optimised(lp, start, due_s).getBasis()) for lp, start in tied]
        values = np.empty((len(samples), len(samples[0].cost)))
        optimum = _optimised(*_tied(parts, shared), due_s).getSolution().col_value
        values[np.concatenate(groups)] = np.reshape(optimum, values.shape)
        return [
            Solution(x, float(lp.cost @ x) + lp.offset)
            for lp, x in zip(samples, values, strict=True)
        ]


def _tied(parts: list[Started], shared: IntArray) -> Started:
    """Side by side, with rows that make their `shared` columns equal."""
    programs, bases = zip(*parts, strict=True)
    lower, upper, cost, row_lower, row_upper, matrices, _ = zip(*programs, strict=True)
    starts = np.cumsum([0, *map(len, cost)])
    first_stages = sparse.eye(starts[-1], format="csr")[(starts[:-1, None] + shared).ravel()]
    ties = first_stages[len(shared) :] - first_stages[: -len(shared)]
    zeros = np.zeros(ties.shape[0])
    whole = Matrices(
        np.concatenate(lower),
        np.concatenate(upper),
        np.concatenate(cost),
        np.concatenate([*row_lower, zeros]),
        np.concatenate([*row_upper, zeros]),
        sparse.vstack([sparse.block_diag(matrices, format="csr"), ties], format="csr"),
        0.0,
    )
    start, slack = highspy.HighsBasis(), [highspy.HighsBasisStatus.kBasic] * len(zeros)
    start.col_status = [status for basis in bases for status in basis.col_status]
    start.row_status = [status for basis in bases for status in basis.row_status] + slack
    start.valid, start.alien = True, False
    return whole, start


def _optimised(lp: Matrices, start: highspy.HighsBasis | None, due_s: float) -> highspy.Highs:
    """A start that leads the solver astray is given up for a cold one."""
    highs, matrix = highspy.Highs(), lp.matrix
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", max(due_s - time.perf_counter(), 0.0))
    highs.passModel(
        len(lp.cost),
        len(lp.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        lp.cost,
        lp.lower,
        lp.upper,
        lp.row_lower,
        lp.row_upper,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        np.zeros(len(lp.cost), np.int32),
    )
    if start is not None:
        highs.setBasis(start)
    highs.run()
    if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
        return highs
    if start is None or time.perf_counter() > due_s:
        raise SolveError(f"highs ended with {status.name}")
    return _optimised(lp, None, due_s)
