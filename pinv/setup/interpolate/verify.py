"""Stage 5: compare the finished intervals with the CDF, at points that the fit did not use."""

from robust_uniform.simd.jit import inlined, setup_kernel
from robust_uniform.simd.lanes import floor, fma, greater

from ...table.arrays import NARROWEST
from ...tools.floats import EPSILON, Floats
from .curve import Curve, Tolerance, allowed, mass_between

_GOLDEN = 0.6180339887498949
_FRESH_POINTS = 3  # in each interval


@inlined
def _masses_around(
    curve: Curve, first: int, last: int, p0: float, offset: float, slack: float
) -> tuple[float, float]:
    least = mass_between(curve, first, last, p0, offset - slack)
    return least, mass_between(curve, first, last, p0, offset + slack)


@setup_kernel
def verify(
    curve: Curve, tolerance: Tolerance, p: Floats, c: Floats, nodes: Floats, errors: Floats
) -> tuple[float, float]:
    """Fill in the `errors` of a `Half` from its other arrays.

    Returns the largest u-error, and the largest relative error where the tolerance bounds that.
    """
    first, final, t, largest, relative = 0, curve.left.size - 1, 0.0, 0.0, 0.0
    for i in range(errors.size):
        p0, p1, low = p[i], p[i + 1], c[i, 0]
        while first < final and curve.right[first] <= low - 2 * EPSILON * abs(low) - NARROWEST:
            first += 1
        last, worst = first, 0.0
        while last < final and curve.p[last + 1] <= p1:
            last += 1
        for _ in range(_FRESH_POINTS):
            t += _GOLDEN - floor(t + _GOLDEN)
            mass, mean, j = t * (p1 - p0), c[i, c.shape[1] - 1], c.shape[1] - 1
            while j > 1:
                j -= 1
                mean = fma(mean, t - nodes[i, j] if nodes.size else t, c[i, j])
            rise = mean * t
            offset = (low - curve.left[first]) + rise
            slack = 2 * EPSILON * greater(abs(low + rise), abs(offset)) + NARROWEST
            least, most = _masses_around(curve, first, last, p0, offset, slack)
            error = greater(least - mass, mass - most)
            worst = greater(worst, error / allowed(tolerance, p0 + mass))
            largest = greater(largest, error)
            if tolerance.relative * p0 >= tolerance.smallest:
                relative = greater(relative, error / (p0 + mass))
        errors[i] = worst
    return largest, relative
