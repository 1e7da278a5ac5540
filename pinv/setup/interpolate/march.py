"""March from a tail to the median, in intervals as wide as the tolerance allows."""

import math

from robust_uniform.simd.jit import inlined, setup_kernel
from robust_uniform.simd.lanes import bits_of, floor, from_bits, greater, lesser

from ...table.arrays import NARROWEST, POWER_FORM_ORDER
from ...tools.floats import EPSILON, Floats
from .curve import Curve, Tolerance, allowed, position
from .interval import Interval, Place, fit, interval_to, worst_error
from .newton import COEFFICIENT, NODE, POWER, Newton, make_line

START, HIGH, LOW = range(3)  # in a row of the result; LOW is the first coefficient

_AIM = 0.85  # the next width is predicted to use this share of the tolerance
_EXACT = 1e-12  # a smaller share predicts nothing
_MOST_GROWTH = 4.0
_AFTER_FAILURE = 0.25, 0.9  # the least and the most of its width that an interval then keeps
_TREND = 0.8, 2.0  # the limits on carrying the last change of width forward
_BEFORE_LAST = 0.55  # of what is left of a run, so that no sliver remains
_GRAIN = 2.0**-4  # an interval ends on a multiple of this share of its width; see kernels.layout
_APART = 1 + 1e-9  # the ratio of two probabilities that have more than a sliver between them
_AT_MEDIAN = 0.5 - 2e-16  # what is left after this is rounding, and must not cross a gap


@setup_kernel
def march(
    curve: Curve, polynomial: Newton, tolerance: Tolerance, p: float, even_from: float, out: Floats
) -> int:
    """Fill a row of `out` for each interval from p on. Returns their number, or -1 if it is full.

    A row holds the first p, the highest y, the coefficients, and the nodes if the order needs them.
    From the probability `even_from` on, intervals end where they can be cut into even ones.
    """
    here, width, last_ideal, slope, count = _place_of(curve, p), p / 4, 0.0, 0.0, 0
    while here.p < 0.5 and here.panel < curve.left.size:
        following = curve.run_ends[here.panel] + 1
        end = curve.p[following] if curve.p[following] < _AT_MEDIAN else 0.5
        if end - here.p < NARROWEST:  # the run is done, or holds less mass than p can tell
            here, width, last_ideal = Place(here.p, following, 0.0), 1.0, 0.0
            continue
        if count == out.shape[0]:
            return -1
        if curve.left[here.panel] == curve.right[here.panel]:  # an atom is one interval
            width = 1.0
        least = greater(allowed(tolerance, here.p), 2 * NARROWEST)
        interval = interval_to(curve, here, _next_stop(here.p, width, least, end, even_from), slope)
        width, error = interval.stop.p - here.p, math.inf
        slope = interval.length / width
        if fit(curve, interval, polynomial):
            error = worst_error(curve, interval, polynomial, tolerance)
        growth = (_AIM / greater(error, _EXACT)) ** (1 / (polynomial.order + 1))
        if error > 1:
            if not _line_will_do(interval, least):
                width, last_ideal = width * _within(growth, _AFTER_FAILURE), 0.0
                continue
            make_line(polynomial, interval.length)
            growth = 2.0
        _write(interval, polynomial, out, count)
        ideal = width * lesser(growth, _MOST_GROWTH)
        width = ideal * _within(ideal / last_ideal, _TREND) if last_ideal else ideal
        here, last_ideal, count = interval.stop, ideal, count + 1
    return count


@inlined
def _place_of(curve: Curve, p: float) -> Place:
    k = 0
    while k < curve.left.size - 1 and curve.p[k + 1] <= p:
        k += 1
    return Place(p, k, position(curve, k, p, 0.0))


@inlined
def _within(value: float, limits: tuple[float, float]) -> float:
    least, most = limits
    return lesser(greater(value, least), most)


@inlined
def _next_stop(p: float, width: float, least: float, end: float, even_from: float) -> float:
    if p * _APART < even_from < end / _APART:
        end = even_from
    if p + greater(width, least) >= end:
        return end
    width = greater(lesser(width, _BEFORE_LAST * (end - p)), least)
    grain = from_bits(bits_of(width) >> 52 << 52)  # the exponent alone
    grain *= _GRAIN if p < even_from else 1.0
    return lesser(floor((p + width) / grain) * grain, end)


@inlined
def _line_will_do(interval: Interval, least: float) -> bool:
    """It is within the tolerance if the mass is, or if it spans only a float or two."""
    one_float = greater(EPSILON * lesser(abs(interval.low), abs(interval.high)), NARROWEST)
    return interval.stop.p - interval.start.p <= 1.05 * least or interval.length <= one_float


@inlined
def _write(interval: Interval, polynomial: Newton, out: Floats, i: int) -> None:
    order, rows = polynomial
    out[i, START], out[i, HIGH], out[i, LOW] = interval.start.p, interval.high, interval.low
    for j in range(1, order + 1):
        if order <= POWER_FORM_ORDER:
            out[i, LOW + j] = rows[POWER, j]
        else:
            out[i, LOW + j], out[i, LOW + order + j] = rows[COEFFICIENT, j], rows[NODE, j - 1]
