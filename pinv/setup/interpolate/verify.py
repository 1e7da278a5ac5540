"""Stage 5: compare the finished intervals with the CDF, at points that the fit did not use."""

import numpy as np

from robust_uniform.simd.jit import kernel
from robust_uniform.simd.lanes import greater

from ...floats import EPSILON, Floats
from ...table.arrays import NARROWEST, Half
from .curve import Curve, Tolerance, mass_between

_GOLDEN = 0.6180339887498949
_FRESH_POINTS = 3  # in each interval


def verify(curve: Curve, half: Half, tolerance: Tolerance) -> tuple[float, float]:
    """Fill `half.errors`. Returns the largest u-error, and the largest tail error."""
    count, starts = len(half.ends), half.p[:-1]
    t = np.arange(1, count * _FRESH_POINTS + 1).reshape(_FRESH_POINTS, count) * _GOLDEN
    t -= np.floor(t)
    mass, errors = t * (half.p[1:] - starts), np.ascontiguousarray(half.rise(t.T).T)
    _rises_to_errors(curve, half.p, half.coefficients, mass, errors)
    p = starts + mass
    allowed = (tolerance.relative * p).clip(tolerance.smallest, tolerance.largest)
    (errors / allowed).max(axis=0, out=half.errors)
    bound = tolerance.relative * starts >= tolerance.smallest
    return float(errors.max()), float((errors / p).max(initial=0.0, where=bound))


@kernel
def _rises_to_errors(curve: Curve, p: Floats, c: Floats, mass: Floats, values: Floats) -> None:
    """Column i holds rises on interval i. Replace each by how far its mass lies from the CDF's."""
    first, most = 0, curve.left.size - 1
    for i in range(values.shape[1]):
        low = c[i, 0]
        while first < most and curve.right[first] <= low - 2 * EPSILON * abs(low):
            first += 1
        last = first
        while last < most and curve.p[last + 1] <= p[i + 1]:
            last += 1
        for j in range(_FRESH_POINTS):
            offset = (low - curve.left[first]) + values[j, i]
            slack = 2 * EPSILON * greater(abs(low + values[j, i]), abs(offset)) + NARROWEST
            over = mass_between(curve, first, last, p[i], offset - slack) - mass[j, i]
            under = mass[j, i] - mass_between(curve, first, last, p[i], offset + slack)
            values[j, i] = greater(greater(over, under), 0.0)
