"""Fit the inverse CDF on one interval, and measure its error."""

import math
from typing import NamedTuple

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import greater, lesser

from ...tools.floats import EPSILON
from .curve import Curve, Tolerance, allowed, mass_between, position
from .newton import (
    CHEBYSHEV,
    COEFFICIENT,
    NODE,
    SPARE,
    Newton,
    divide_differences,
    error_peak,
    expand_to_powers,
    rise_at,
    rises,
)

_UNEVEN, _HARMLESS = 3.0, 0.05  # a ratio of an interval's errors; a share of the tolerance
_DENSE, _CUSP = 8, 1.2  # tests between two nodes; how far a cusp between two tests may exceed them
_NEARER = 8  # each test toward an interval's start is this many times nearer
_SAME_LENGTH = 1e-7  # two ways to compute an interval's length agree to this share


class Place(NamedTuple):
    """A point on a curve."""

    p: float
    panel: int
    offset: float


class Interval(NamedTuple):
    """A stretch of a curve, with no break in it."""

    start: Place
    stop: Place
    low: float  # y at the start
    high: float
    length: float  # high - low, with more digits


@inlined
def interval_to(curve: Curve, start: Place, p: float, slope: float) -> Interval:
    """From `start` to the probability p. `slope` is a guess at its length for each unit of p."""
    k, base = start.panel, curve.left[start.panel]
    while k < curve.run_ends[start.panel] and curve.p[k + 1] < p:
        k += 1
    offset = position(curve, k, p, start.offset + slope * (p - start.p) - (curve.left[k] - base))
    length = (curve.left[k] - base) + offset - start.offset
    low, high = base + start.offset, curve.right[k]
    if p < curve.p[k + 1]:
        high = lesser(curve.left[k] + offset, high)
    if abs(high - low - length) > _SAME_LENGTH * length + 2 * EPSILON * abs(high):
        length = high - low  # near 0, y is finer than an offset from far away
    return Interval(start, Place(p, k, offset), low, greater(low, high), greater(length, 0.0))


@inlined
def _mass_up_to(curve: Curve, interval: Interval, rise: float) -> float:
    start = interval.start
    return mass_between(curve, start.panel, interval.stop.panel, start.p, start.offset + rise)


@inlined
def fit(curve: Curve, interval: Interval, polynomial: Newton) -> bool:
    """Interpolate at points that are Chebyshev's in y. Returns whether the polynomial rises."""
    order, rows = polynomial
    width = interval.stop.p - interval.start.p
    for j in range(order + 1):
        rows[COEFFICIENT, j] = interval.length * rows[CHEBYSHEV, j]
        rows[NODE, j] = rows[CHEBYSHEV, j]
        if 0 < j < order:
            rows[NODE, j] = _mass_up_to(curve, interval, rows[COEFFICIENT, j]) / width
    if not divide_differences(polynomial):
        return False
    expand_to_powers(polynomial)
    return rises(polynomial)


@jitted
def _error_at(
    curve: Curve, interval: Interval, polynomial: Newton, tolerance: Tolerance, t: float
) -> tuple[float, float]:
    """The u-error at t, and its share of the tolerance."""
    mass = t * (interval.stop.p - interval.start.p)
    error = abs(_mass_up_to(curve, interval, rise_at(polynomial, t)) - mass)
    return error, error / allowed(tolerance, interval.start.p + mass)


@inlined
def worst_error(
    curve: Curve, interval: Interval, polynomial: Newton, tolerance: Tolerance
) -> float:
    """As a share of the tolerance. Testing stops once that is above 1."""
    order, rows = polynomial
    p0, first, last = interval.start.p, interval.start.panel, interval.stop.panel
    width, worst, lowest, highest = interval.stop.p - p0, 0.0, math.inf, 0.0
    for j in range(order):  # in a loop of their own, the processor overlaps these
        rows[SPARE, j] = error_peak(polynomial, j)
    for j in range(order):
        error, share = _error_at(curve, interval, polynomial, tolerance, rows[SPARE, j])
        worst, lowest, highest = (
            greater(worst, share),
            lesser(lowest, error),
            greater(highest, error),
        )
        if worst > 1:
            return worst
    j = 2 * first + 1
    while j <= 2 * last and worst <= 1:  # in and between the panels, for what the nodes step over
        t = ((curve.p[j + 1 >> 1] + curve.p[j + 2 >> 1]) / 2 - p0) / width
        t, j = lesser(greater(t, 0.0), 1.0), j + 1
        worst = greater(worst, _error_at(curve, interval, polynomial, tolerance, t)[1])
    t = rows[NODE, 1] / _NEARER
    while t * width > p0 / _NEARER and worst <= 1:  # the tolerance may be far smaller at the start
        worst = greater(worst, _error_at(curve, interval, polynomial, tolerance, t)[1])
        t /= _NEARER
    # Small panels or uneven peaks betray a kink, which moves and sharpens the peaks.
    j = 0 if last - first > 1 or highest > _UNEVEN * lowest else _DENSE * order
    while j < _DENSE * order and _HARMLESS < worst <= 1:
        before, after = rows[NODE, j // _DENSE], rows[NODE, j // _DENSE + 1]
        t, j = before + (j % _DENSE + 0.5) / _DENSE * (after - before), j + 1
        worst = greater(worst, _CUSP * _error_at(curve, interval, polynomial, tolerance, t)[1])
    return worst
