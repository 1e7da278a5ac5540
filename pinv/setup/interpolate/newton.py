"""A polynomial in Newton's form on [0, 1]: the paper's routines NCoef, NEval and NTest."""

import functools
import math
from typing import NamedTuple

import numpy as np

from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import fma

from ...tools.floats import Floats


class Newton(NamedTuple):
    """One polynomial at a time. Jitted code cannot allocate, so it fills these arrays in place."""

    order: int
    rows: Floats  # indexed by the names below


# Its rows: the coefficients, the nodes, and the same polynomial in powers of t; room to work in;
# and two constants, the Chebyshev points and (j + 1) / binomial(order - 1, j).
COEFFICIENT, NODE, POWER, SPARE, CHEBYSHEV, _TO_BERNSTEIN = range(6)


def blank_polynomial(order: int) -> Newton:
    """Room for a polynomial of this order."""
    return Newton(order, _constant_rows(order).copy())


@functools.cache
def _constant_rows(order: int) -> Floats:
    rows, angle = np.zeros((_TO_BERNSTEIN + 1, order + 1)), math.pi / (2 * (order + 1))
    for j in range(order):
        rows[CHEBYSHEV, j] = math.sin(j * angle) * math.sin((j + 1) * angle) / math.cos(angle)
        rows[_TO_BERNSTEIN, j] = (j + 1) / math.comb(order - 1, j)
    rows[CHEBYSHEV, order] = 1.0
    return rows


@inlined
def divide_differences(polynomial: Newton) -> bool:
    """Turn the values at the nodes into coefficients. Returns whether the nodes are in order."""
    order, rows = polynomial
    for j in range(1, order + 1):
        if not rows[NODE, j] > rows[NODE, j - 1]:
            return False
        for i in range(order, j - 1, -1):
            rise = rows[COEFFICIENT, i] - rows[COEFFICIENT, i - 1]
            rows[COEFFICIENT, i] = rise / (rows[NODE, i] - rows[NODE, i - j])
    return True


@inlined
def rise_at(polynomial: Newton, t: float) -> float:
    """The value at t, less that at 0."""
    j, rows = polynomial
    value = rows[COEFFICIENT, j]
    while j > 1:
        j -= 1
        value = fma(value, t - rows[NODE, j], rows[COEFFICIENT, j])
    return value * t


@inlined
def expand_to_powers(polynomial: Newton) -> None:
    """Fill the row of powers."""
    order, rows = polynomial
    rows[POWER, order] = rows[COEFFICIENT, order]
    for j in range(order - 1, 0, -1):
        rows[POWER, j] = rows[COEFFICIENT, j]
        for i in range(j, order):
            rows[POWER, i] -= rows[NODE, j] * rows[POWER, i + 1]


@inlined
def rises(polynomial: Newton) -> bool:
    """Whether no Bernstein coefficient of the slope is negative. The powers must be filled."""
    order, rows = polynomial
    for j in range(order):
        rows[SPARE, j] = rows[POWER, j + 1] * rows[_TO_BERNSTEIN, j]
    for j in range(order):
        if not rows[SPARE, 0] >= 0:
            return False
        for i in range(order - 1 - j):
            rows[SPARE, i] += rows[SPARE, i + 1]
    return True


@inlined
def error_peak(polynomial: Newton, j: int) -> float:
    """Where the product of (t - node) peaks after node j: the error does too."""
    order, rows = polynomial
    t = (rows[NODE, j] + rows[NODE, j + 1]) / 2
    value, slope, bend = 1.0, 0.0, 0.0
    for i in range(order + 1):
        factor = t - rows[NODE, i]
        value, slope, bend = value * factor, fma(slope, factor, value), fma(bend, factor, slope)
    return t + value * slope / (slope * slope - 2 * value * bend)  # Newton, on the log's slope


@inlined
def make_line(polynomial: Newton, length: float) -> None:
    """Make it the straight line that rises by `length`."""
    order, rows = polynomial
    for j in range(order + 1):
        rows[COEFFICIENT, j] = rows[POWER, j] = length * (j == 1)
        rows[NODE, j] = 0.0
