"""Stages 4 and 5, jitted: fit the inverse CDF of one half in Newton form, and verify it.

Positions are offsets from the left end of a panel, so no node is rounded to a float near x.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_uniform.jit import inlined, jitted, kernel
from robust_uniform.lanes import (
    Pointer,
    address,
    advance,
    bits_of,
    fma,
    from_bits,
    greater,
    lesser,
    scratch,
)

from ..options import MAX_ORDER, Floats
from ..table.arrays import NARROWEST, POWER_FORM_ORDER
from .grid import EPSILON

_SIZE = MAX_ORDER + 1
_AIM = 0.85  # the next width is predicted to use this share of the tolerance
_UNEVEN, _HARMLESS = 3.0, 0.05  # a ratio of an interval's errors; a share of the tolerance
_DENSE, _CUSP = 8, 1.2  # tests between two nodes; how far a cusp between two tests may exceed them
_SNAP_BITS = 4  # an interval ends on a multiple of at most 2**-4 of its width; see kernels.layout
_AT_MEDIAN = 0.5 - 2e-16  # what is left after this is rounding, and must not cross a gap
_ROOT_STEPS = 1200  # enough for bisection alone to reach any float
_GOLDEN = 0.6180339887498949
_FRESH_POINTS = 3  # in each interval


class Curve(NamedTuple):
    """One half's CDF in raw memory; `assemble.Run` describes the arrays."""

    left: Pointer
    right: Pointer
    p: Pointer
    powers: Pointer
    terms: int


@inlined
def _mass_within(curve: Curve, k: int, t: float) -> tuple[float, float]:
    """The mass in the first t of panel k, and its derivative."""
    c, value, slope = advance(curve.powers, k * curve.terms), 0.0, 0.0
    for j in range(curve.terms - 1, -1, -1):
        slope, value = fma(slope, t, value), fma(value, t, c[j])
    return value * t, fma(slope, t, value)


@jitted
def _mass_between(curve: Curve, first: int, last: int, p0: float, offset: float) -> float:
    """The CDF minus p0, at `offset` from the start of panel `first`, up to the end of `last`."""
    base, k = curve.left[first], first
    while k < last:
        middle = (k + last + 1) >> 1
        if curve.left[middle] - base <= offset:
            k = middle
        else:
            last = middle - 1
    t = (offset - (curve.left[k] - base)) / (curve.right[k] - curve.left[k])
    t = lesser(greater(t, 0.0), 1.0)
    c, square, even, odd = advance(curve.powers, k * curve.terms), t * t, 0.0, 0.0
    for j in range(curve.terms - 2, -1, -2):  # two chains halve the latency; `terms` is even
        even, odd = fma(even, square, c[j]), fma(odd, square, c[j + 1])
    return fma(fma(odd, t, even), t, curve.p[k] - p0)


@jitted
def _position(curve: Curve, k: int, p: float) -> float:
    """The offset in panel k at which the CDF is p."""
    target, width = p - curve.p[k], curve.right[k] - curve.left[k]
    if not 0 < target < curve.p[k + 1] - curve.p[k]:
        return width * (target > 0)
    t, below, above = target / (curve.p[k + 1] - curve.p[k]), 0.0, 1.0
    for _ in range(_ROOT_STEPS):
        value, slope = _mass_within(curve, k, t)
        if value < target:
            below = t
        else:
            above = t
        step = (value - target) / slope
        if abs(step) <= 1e-9 * t and slope > 0:
            return lesser(t - step, 1.0) * width
        t = t - step if below < t - step < above else (below + above) / 2
        if above - below <= EPSILON * above:
            break
    return t * width


@inlined
def _allowed(bounds: Pointer, p: float) -> float:
    """`bounds` holds the largest tolerance, the relative one, and the smallest."""
    return lesser(bounds[0], greater(bounds[1] * p, bounds[2]))


@inlined
def _newton_value(c: Pointer, nodes: Pointer, order: int, t: float) -> float:
    value = 0.0
    for j in range(order, 0, -1):
        value = (value + c[j]) * (t - nodes[j - 1])
    return value


@inlined
def _rises(c: Pointer, nodes: Pointer, order: int, powers: Pointer, binomials: Pointer) -> bool:
    """Expand the Newton form into `powers`. It rises if its slope's Bernstein coefficients do."""
    for j in range(order + 1):
        powers[j] = c[j]
    for j in range(order - 1, 0, -1):
        for i in range(j, order):
            powers[i] -= nodes[j] * powers[i + 1]
    slope = scratch(np.float64, _SIZE)
    for j in range(order):
        slope[j] = powers[j + 1] * binomials[j]
    for j in range(order):
        if not slope[0] >= 0:
            return False
        for i in range(order - 1 - j):
            slope[i] += slope[i + 1]
    return True


@inlined
def _peak_between(nodes: Pointer, order: int, j: int) -> float:
    """Where the product of (t - node) peaks after node j: the error does too."""
    t = (nodes[j] + nodes[j + 1]) / 2
    value, slope, bend = 1.0, 0.0, 0.0
    for i in range(order + 1):
        factor = t - nodes[i]
        value, slope, bend = value * factor, fma(slope, factor, value), fma(bend, factor, slope)
    return t + value * slope / (slope * slope - 2 * value * bend)  # Newton, on the log's slope


@kernel
def fit(
    left: Floats,
    right: Floats,
    p: Floats,
    powers: Floats,
    run_ends: NDArray[np.int64],
    constants: Floats,
    limits: Floats,
    p0: float,
    out: Floats,
) -> int:
    """March from p0 to the median. Returns the number of intervals, or -1 if `out` is too short.

    `constants` holds the Chebyshev points, and (j + 1) / binomial(order - 1, j). A row of `out`
    is p0, the highest y, the coefficients, and the nodes if the order needs them.
    """
    curve = Curve(address(left), address(right), address(p), address(powers), powers.shape[1])
    order, points, bounds = constants.shape[1] - 1, address(constants), address(limits)
    c, nodes = scratch(np.float64, _SIZE), scratch(np.float64, _SIZE)
    expanded = scratch(np.float64, _SIZE)
    k = count = 0
    while k < left.size - 1 and curve.p[k + 1] <= p0:
        k += 1
    s0, width, last_width = _position(curve, k, p0), p0 / 4, 0.0
    while p0 < 0.5 and k < left.size:
        last = run_ends[k]
        p_end = curve.p[last + 1] if curve.p[last + 1] < _AT_MEDIAN else 0.5
        if p_end - p0 < NARROWEST:  # less mass than p can tell
            k, s0, width = last + 1, 0.0, 1.0
            continue
        if count == out.shape[0]:
            return -1
        least = greater(_allowed(bounds, p0), 2 * NARROWEST)
        width, p1 = greater(width, least), p_end
        if p0 + width < p_end:
            width = greater(lesser(width, 0.55 * (p_end - p0)), least)
            grain = from_bits(bits_of(width) >> 52 << 52) * 2.0**-_SNAP_BITS
            p1 = lesser(np.floor((p0 + width) / grain) * grain, p_end)
        width, k1 = p1 - p0, k
        while k1 < last and curve.p[k1 + 1] < p1:
            k1 += 1
        s1 = _position(curve, k1, p1)
        base = curve.left[k]
        span = greater((curve.left[k1] - base) + s1 - s0, 0.0)
        y0, y1 = base + s0, lesser(curve.left[k1] + s1, curve.right[k1])
        if p1 >= curve.p[k1 + 1]:
            y1 = curve.right[k1]
        if abs(y1 - y0 - span) > 1e-7 * span + 2 * EPSILON * abs(y1):
            span = greater(y1 - y0, 0.0)  # near 0, y is finer than an offset from far away

        for j in range(order + 1):
            c[j], nodes[j] = span * points[j], points[j]
            if 0 < j < order:
                nodes[j] = _mass_between(curve, k, k1, p0, s0 + c[j]) / width
        ordered = True
        for j in range(1, order + 1):
            ordered &= nodes[j] > nodes[j - 1]
            for i in range(order, j - 1, -1):
                c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - j])
        worst = math.inf
        if ordered and _rises(c, nodes, order, expanded, advance(points, order + 1)):
            # Test at the error's peaks; then in and between the panels on the way, for what the
            # nodes step over; then toward the start, where the tolerance may be far smaller.
            # Small panels or uneven peaks betray a kink, which moves and sharpens the peaks: then
            # test densely too.
            worst, test, t_near, dense = 0.0, 0, nodes[1] / 8, 0
            inner, lowest, highest = 2 * (k1 - k), math.inf, 0.0
            while worst <= 1:
                if test < order:
                    t = _peak_between(nodes, order, test)
                elif test < order + inner:
                    j = test - order + 2 * k + 1
                    t = ((curve.p[j + 1 >> 1] + curve.p[j + 2 >> 1]) / 2 - p0) / width
                    t = lesser(greater(t, 0.0), 1.0)
                elif t_near * width > p0 / 8:
                    t, t_near = t_near, t_near / 8
                elif (
                    dense < _DENSE * order
                    and worst > _HARMLESS
                    and (k1 - k > 1 or highest > _UNEVEN * lowest)
                ):
                    j, share = dense // _DENSE, (dense % _DENSE + 0.5) / _DENSE
                    t, dense = nodes[j] + share * (nodes[j + 1] - nodes[j]), dense + 1
                else:
                    break
                offset = s0 + _newton_value(c, nodes, order, t)
                error = abs(_mass_between(curve, k, k1, p0, offset) - t * width)
                if test < order:
                    lowest, highest = lesser(lowest, error), greater(highest, error)
                test, error = test + 1, error * (_CUSP if dense else 1.0)
                worst = greater(worst, error / _allowed(bounds, p0 + t * width))
        step = (_AIM / greater(worst, 1e-12)) ** (1 / (order + 1))
        if not worst <= 1:
            # A line is within the tolerance if the mass is, or if it spans only a float or two.
            if width > 1.05 * least and span > greater(
                EPSILON * lesser(abs(y0), abs(y1)), NARROWEST
            ):
                width, last_width = width * lesser(greater(step, 0.25), 0.9), 0.0
                continue
            for j in range(order + 1):
                c[j] = expanded[j] = span * (j == 1)
            step = 2.0

        row = advance(address(out), count * out.shape[1])
        row[0], row[1], row[2] = p0, greater(y0, y1), y0
        for j in range(1, order + 1):
            row[2 + j] = expanded[j] if order <= POWER_FORM_ORDER else c[j]
            if order > POWER_FORM_ORDER:
                row[2 + order + j] = nodes[j - 1] if worst <= 1 else 0.0
        count += 1
        ideal = width * lesser(step, 4.0)
        trend = lesser(greater(ideal / last_width, 0.8), 2.0) if last_width else 1.0
        p0, k, s0, width, last_width = p1, k1, s1, ideal * trend, ideal
        if p1 == p_end:
            k, s0, width, last_width = last + 1, 0.0, 1.0, 0.0
    return count


@kernel
def verify(
    left: Floats,
    right: Floats,
    p: Floats,
    powers: Floats,
    limits: Floats,
    starts: Floats,
    coefficients: Floats,
    nodes: Floats,
    errors: Floats,
) -> tuple[float, float]:
    """Compare finished intervals with the CDF, at points that the fit did not use.

    Writes each interval's worst error, as a share of its tolerance. Returns the largest u-error,
    and the largest relative error where that is what the tolerance bounds.
    """
    curve = Curve(address(left), address(right), address(p), address(powers), powers.shape[1])
    order, bounds, zeros = coefficients.shape[1] - 1, address(limits), scratch(np.float64, _SIZE)
    for j in range(order):
        zeros[j] = 0.0
    k, t, largest, relative = 0, 0.0, 0.0, 0.0
    for i in range(errors.size):
        p0, width = starts[i], starts[i + 1] - starts[i]
        c = advance(address(coefficients), i * (order + 1))
        at = advance(address(nodes), i * order) if nodes.size else zeros
        while k < left.size - 1 and curve.right[k] <= c[0] - 2 * EPSILON * abs(c[0]):
            k += 1
        last, errors[i] = k, 0.0
        while last < left.size - 1 and curve.p[last + 1] <= starts[i + 1]:
            last += 1
        for _ in range(_FRESH_POINTS):
            t += _GOLDEN - (t + _GOLDEN >= 1)
            rise = _newton_value(c, at, order, t)
            offset = (c[0] - curve.left[k]) + rise
            slack = 2 * EPSILON * greater(abs(c[0] + rise), abs(offset)) + NARROWEST
            error = _mass_between(curve, k, last, p0, offset - slack) - t * width
            if error < 0:
                error = greater(t * width - _mass_between(curve, k, last, p0, offset + slack), 0.0)
            errors[i] = greater(errors[i], error / _allowed(bounds, p0 + t * width))
            largest = greater(largest, error)
            if bounds[1] * p0 >= bounds[2]:
                relative = greater(relative, error / (p0 + t * width))
    return largest, relative
