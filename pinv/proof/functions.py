"""The range of each function that is neither arithmetic, nor a power, nor a choice."""

from collections.abc import Callable
from typing import Any

from flint import arb, ctx

from .intervals import (
    EMPTY,
    INF,
    ONE,
    ZERO,
    Range,
    around,
    exp,
    image,
    log,
    products,
    restricted,
    within,
)

_LARGE = arb(2) ** 60  # the special functions are asked for no larger arguments
_LGAMMA_FALLS_TO, _LGAMMA_RISES_FROM, _LEAST_LGAMMA = 1.4616, 1.4617, -0.1215
_FULL_TURN = 7  # above 2 pi: on a longer range a wave takes all its values
# From this x on, arb's series for K cancel or are slow. With so few bits it expands at infinity.
_K_FAR, _K_FAR_BITS = 60, 112
_SIGNED_UNIT = Range(-ONE, ONE)


def _bounded(a: Range, values: Range) -> Range:
    """Of a function that is finite everywhere."""
    return image(a, values, zero=True, infinite=False)


def _oscillating(a: Range, values: Range) -> Range:
    """Of a function within [-1, 1] that has no value at infinity."""
    return _bounded(a, within(values, -1, 1))._replace(partial=a.partial or a.may_be_infinite)


def _wave(a: Range, function: Callable[[Any], Any], slope: Callable[[Any], Any]) -> Range:
    if not a.high - a.low < _FULL_TURN:
        return _oscillating(a, _SIGNED_UNIT)
    points = [a.ball] if slope(a.ball).contains(0) else [a.low, a.high]
    return _oscillating(a, around(*map(function, points)))


def _atan(a: Range) -> Range:
    ends = (v.atan() if v.is_finite() else arb.pi() / 2 * v.sgn() for v in (a.low, a.high))
    return _bounded(a, around(*ends))


def _asin(a: Range) -> Range:
    a = restricted(a, -ONE, ONE)
    return EMPTY if a.is_empty else _bounded(a, around(a.low.asin(), a.high.asin()))


def _floor(a: Range) -> Range:
    values = around(*(v.floor() if v.is_finite() else v for v in (a.low, a.high)))
    if a.low < a.high and a.high.is_integer() and not a.flat:  # it is there at single points only
        values = values._replace(high=around(a.high - 1).high)
    return values._replace(partial=a.partial, infinite=a.may_be_infinite)


def _falling(a: Range, function: Callable[[Any], Any], top: Any) -> Range:
    """Of a function that falls from `top` toward 0."""
    if a.is_empty:
        return EMPTY
    high = around(function(min(a.low, _LARGE))).high if a.low > -_LARGE else top
    low = around(function(max(a.high, -_LARGE))).low if a.high < _LARGE else ZERO
    values = within(Range(low, high), 0, top)
    return image(a, values, zero=a.may_be_infinite, infinite=a.may_vanish)


def _lgamma(a: Range) -> Range:
    values = around(*(v.lgamma() if v.is_finite() and v > 0 else INF for v in (a.low, a.high)))
    if a.low < 0:
        values = Range(-INF, INF)
    elif not (a.high < _LGAMMA_FALLS_TO or a.low > _LGAMMA_RISES_FROM):
        values = values._replace(low=arb(_LEAST_LGAMMA))
    return image(a, values, zero=True, infinite=a.low < 0 or a.may_vanish or a.may_be_infinite)


def _gammaincc(a: Range, order: Any) -> Range:
    return _falling(restricted(a, ZERO, INF), lambda v: v.gamma_upper(order, 1), ONE)


def _bessel_j(a: Range, order: Any) -> Range:
    """No slope is steeper than 1."""
    if not a.high - a.low < 2:
        return _oscillating(a, _SIGNED_UNIT)
    return _oscillating(a, around(a.ball.mid().bessel_j(order) + arb(0, a.ball.rad())))


def _bessel_i(a: Range, order: Any) -> Range:
    """It is monotone on each side of 0, and its size is at most exp |x|."""
    size = max(abs(a.low), abs(a.high))
    if size < _LARGE:
        points = [a.low, a.high, ZERO] if a.low < 0 < a.high else [a.low, a.high]
        values = around(*(v.bessel_i(order) for v in points))
    else:
        values = products(_SIGNED_UNIT, exp(Range(ZERO, size)))
    if a.low >= 0 or (order / 2).is_integer():
        values = within(values, 0, INF)
    found = image(a, values, zero=True, infinite=a.may_be_infinite)
    return found._replace(partial=a.partial or a.may_be_infinite)


def _k_at(x: Any, order: Any) -> Any:
    before = ctx.prec
    ctx.prec = _K_FAR_BITS if _K_FAR < x < before else before
    try:
        return x.bessel_k(order)
    finally:
        ctx.prec = before


def _bessel_k(a: Range, order: Any) -> Range:
    """It falls, and so does K(x) exp(x)."""
    found = _falling(restricted(a, ZERO, INF), lambda v: _k_at(v, order), INF)
    if a.low > _LARGE:
        found = found._replace(high=products(found, exp(around(_LARGE - a.low))).high)
    return found._replace(partial=found.partial or a.may_be_infinite)


# Each takes a range that is not empty.
FUNCTIONS: dict[str, Callable[[Range], Range]] = {
    "exp": exp,
    "log": log,
    "sin": lambda a: _wave(a, arb.sin, arb.cos),
    "cos": lambda a: _wave(a, arb.cos, arb.sin),
    "atan": _atan,
    "asin": _asin,
    "erfc": lambda a: _falling(a, arb.erfc, arb(2)),
    "lgamma": _lgamma,
    "floor": _floor,
}
FUNCTIONS_WITH_ORDER: dict[str, Callable[[Range, Any], Range]] = {
    "gammaincc": _gammaincc,
    "bessel_j": _bessel_j,
    "bessel_i": _bessel_i,
    "bessel_k": _bessel_k,
}
