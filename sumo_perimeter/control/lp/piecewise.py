"""Piecewise-linear functions in an LP, with a bounded variable for each piece."""

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.lp.program import Linear, Program


def named(lp: Program, expression: Linear) -> Linear:
    """Variables equal to `expression`, so that a long sum stands in the matrix only once."""
    variables = lp.variables(expression.shape, -np.inf)
    lp.equal(variables, expression)
    return variables


def split(lp: Program, value: Linear, points: Array) -> Linear:
    """How far `value` reaches into each span between `points`. Shape: (..., span)."""
    pieces = lp.variables(points[..., 1:].shape, 0, np.diff(points))
    lp.equal(value, pieces.sum() + points[..., 0])
    return pieces


def interpolated(pieces: Linear, points: Array, values: Array) -> Linear:
    """The function that has `values` at `points`; exact where a cost fills the pieces in order."""
    return (pieces * slopes_of(points, values)).sum() + values[..., 0]


def slopes_of(points: Array, values: Array) -> Array:
    widths = np.diff(points)
    slopes = np.divide(np.diff(values), widths, out=np.zeros_like(widths), where=widths > 1e-9)
    return slopes * (np.abs(slopes) > 1e-6)  # smaller ones only trouble the solver
