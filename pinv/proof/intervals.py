"""Interval arithmetic with exact ends that may be infinite, which balls cannot express.

A range speaks of almost every x in a cell, as single points hold no mass. What a term does on a
whole stretch does count, and there it follows NumPy: 1/0 is infinite with either sign, and
0 * inf, inf - inf and the root of a negative number are undefined.
"""

from typing import Any, NamedTuple

from flint import arb

INF, ZERO, ONE = arb.pos_inf(), arb(0), arb(1)
_HUGE = arb(2) ** 400  # arb gives up on the exponential of much more


class Range(NamedTuple):
    """All the values that a term takes where it is defined. `low > high` if that is nowhere.

    The last four fields claim nothing by default.
    """

    low: Any
    high: Any
    partial: bool = False  # whether it may be undefined on a stretch
    flat: bool = True  # whether it may keep one value on a stretch,
    zero: bool = True  # whether that value may be 0,
    infinite: bool = True  # and whether it may be infinite
    constant: bool = False  # whether it is known to have one value on the whole cell

    @property
    def is_empty(self) -> bool:
        return bool(self.low > self.high)

    @property
    def is_bounded(self) -> bool:
        return bool(self.low.is_finite() and self.high.is_finite())

    @property
    def may_vanish(self) -> bool:
        """On a stretch."""
        return self.zero and self.may_rest_at(ZERO)

    @property
    def may_be_infinite(self) -> bool:
        """On a stretch."""
        return self.infinite and self.flat and not self.is_bounded

    @property
    def ball(self) -> Any:
        return self.low.union(self.high)

    def may_rest_at(self, value: Any) -> bool:
        return self.flat and bool(self.low <= value <= self.high)


EMPTY = Range(INF, -INF, partial=True, flat=False)
ANYTHING = Range(-INF, INF, partial=True)


def around(*balls: Any) -> Range:
    """The least range that holds these balls, which may be infinite points."""
    if any(ball.is_nan() or not ball.rad().is_finite() for ball in balls):
        return Range(-INF, INF)
    low = min(ball if ball.is_exact() else ball.lower() for ball in balls)
    high = max(ball if ball.is_exact() else ball.upper() for ball in balls)
    return Range(low, high)


def of_constant(value: Any) -> Range:
    """NaN is arb's ball that holds everything."""
    return ANYTHING if value.is_nan() else around(value)._replace(constant=True)


def union(a: Range, b: Range) -> Range:
    """Of a term that is a in some places and b in the others."""
    return Range(
        min(a.low, b.low),
        max(a.high, b.high),
        partial=a.partial or b.partial,
        flat=a.flat or b.flat,
        zero=a.may_vanish or b.may_vanish,
        infinite=a.may_be_infinite or b.may_be_infinite,
    )


def within(a: Range, low: Any, high: Any) -> Range:
    return a._replace(low=max(a.low, arb(low)), high=min(a.high, arb(high)))


def negative(a: Range) -> Range:
    return a._replace(low=-a.high, high=-a.low)


def image(a: Range, values: Range, zero: bool, infinite: bool) -> Range:
    """Of f(a), which lies in `values`, for an f that is nowhere flat and is defined on a."""
    return Range(values.low, values.high, a.partial, a.flat, zero, infinite, a.constant)


def restricted(a: Range, low: Any, high: Any) -> Range:
    """As the argument of a function that is defined from `low` to `high` only."""
    inside = within(a, low, high)
    if a.low >= low and a.high <= high:
        return inside
    may_rest = inside.may_vanish if inside.low.is_zero() else inside.flat
    if inside.is_empty or (inside.low == inside.high and not may_rest):
        return EMPTY
    return inside._replace(partial=True)


def add(a: Range, b: Range) -> Range:
    if a.is_empty or b.is_empty:
        return EMPTY
    have_one_sign = bool(min(a.low, b.low) >= 0 or max(a.high, b.high) <= 0)
    may_clash = (a.high == INF and b.low == -INF) or (a.low == -INF and b.high == INF)
    if may_clash and a.may_be_infinite and b.may_be_infinite:
        return ANYTHING
    is_shift = any(c.constant and c.is_bounded and not v.flat for c, v in ((a, b), (b, a)))
    return Range(
        around(a.low + b.low).low,
        around(a.high + b.high).high,
        partial=a.partial or b.partial,
        flat=not is_shift,
        zero=not have_one_sign or (a.may_vanish and b.may_vanish),
        infinite=a.may_be_infinite or b.may_be_infinite,
        constant=a.constant and b.constant,
    )


def _product(a: Any, b: Any) -> Any:
    if a.is_finite() and b.is_finite():
        return a * b
    if a.is_zero() or b.is_zero():
        return ZERO
    return INF if (a > 0) == (b > 0) else -INF


def products(a: Range, b: Range) -> Range:
    """Of the finite values in two ranges that are not empty."""
    return around(*(_product(u, v) for u in (a.low, a.high) for v in (b.low, b.high)))


def multiply(a: Range, b: Range) -> Range:
    if a.is_empty or b.is_empty:
        return EMPTY
    pairs = (a, b), (b, a)
    if any(u.may_vanish and v.may_be_infinite for u, v in pairs):
        return ANYTHING
    is_scaling = any(
        c.constant and c.is_bounded and not c.may_vanish and not v.flat for c, v in pairs
    )
    return products(a, b)._replace(
        partial=a.partial or b.partial,
        flat=not is_scaling,
        zero=a.may_vanish or b.may_vanish,
        infinite=a.may_be_infinite or b.may_be_infinite,
        constant=a.constant and b.constant,
    )


def reciprocal(a: Range) -> Range:
    """The sign of a zero is not tracked, so its reciprocal may be either infinity."""
    if a.is_empty:
        return EMPTY
    if a.may_vanish or a.low < 0 < a.high:
        values = Range(-INF, INF)
    else:
        pole = INF if a.high > 0 else -INF
        values = around(*(pole if v.is_zero() else 1 / v for v in (a.low, a.high)))
    return image(a, values, zero=a.may_be_infinite, infinite=a.may_vanish)


def exp(a: Range) -> Range:
    if a.is_empty:
        return EMPTY
    low = ZERO if a.low < -_HUGE else around(min(a.low, _HUGE).exp()).low
    high = INF if a.high > _HUGE else around(max(a.high, -_HUGE).exp()).high
    values = Range(max(low, ZERO), high)
    return image(a, values, zero=a.may_be_infinite, infinite=a.may_be_infinite)


def log(a: Range) -> Range:
    a = restricted(a, ZERO, INF)
    if a.is_empty:
        return EMPTY
    ends = (-INF if v.is_zero() else v.log() if v.is_finite() else v for v in (a.low, a.high))
    return image(a, around(*ends), zero=True, infinite=a.may_vanish or a.may_be_infinite)


def _power_of_size(a: Range, exponent: Any) -> Range:
    """For a base that is not negative, and an exponent that is not 0."""
    if a.is_empty:
        return EMPTY
    if exponent > 0 and a.is_bounded:
        values = around(*(v if v.is_zero() else v**exponent for v in (a.low, a.high)))
    else:
        values = exp(products(log(a), around(exponent)))
    values = within(values, 0, INF)
    if exponent > 0:
        return image(a, values, zero=a.may_vanish, infinite=a.may_be_infinite)
    return image(a, values, zero=a.may_be_infinite, infinite=a.may_vanish)


def power(a: Range, exponent: Any) -> Range:
    """For a finite ball that is not 0. Unless it is exact, it counts as no whole number."""
    if not exponent.is_integer():
        if a.may_be_infinite and a.low == -INF:  # NumPy's `power` has a value there, `sqrt` none
            return ANYTHING
        return _power_of_size(restricted(a, ZERO, INF), exponent)
    if exponent < 0:
        return reciprocal(power(a, -exponent))
    of_positive = _power_of_size(within(a, 0, INF), exponent)
    if a.low >= 0:
        return of_positive
    of_negative = _power_of_size(within(negative(a), 0, INF), exponent)
    if not (exponent / 2).is_integer():
        of_negative = negative(of_negative)
    return of_negative if a.high <= 0 else union(of_positive, of_negative)


def raised(a: Range, b: Range) -> Range:
    """a**b. A negative a has whole powers, and NaN**0 and 1**NaN are 1."""
    if b.low == b.high and b.is_bounded and not b.partial:
        return of_constant(ONE) if b.low.is_zero() else power(a, b.low)
    if (a.partial and b.may_vanish) or (b.partial and a.may_rest_at(ONE)):
        return ANYTHING
    if a.is_empty or b.is_empty:
        return EMPTY
    if a.may_be_infinite or b.may_be_infinite:
        return ANYTHING
    may_be_whole = b.flat and not b.high.floor() < b.low
    if may_be_whole and (a.low < 0 or a.may_vanish):
        size = within(union(a, negative(a)), max(a.low, -a.high, ZERO), INF)
        largest = exp(products(log(size), b)).high
        return Range(-largest, largest, partial=True)
    return exp(multiply(log(a), b))
