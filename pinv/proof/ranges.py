"""Interval arithmetic with exact ends that may be infinite, which balls cannot express.

Where a formula is undefined, as a root of a negative number is, the density counts as 0.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from flint import arb

from .terms import Term

INF, ZERO, ONE = arb.pos_inf(), arb(0), arb(1)
_HUGE = arb(2) ** 400  # arb gives up on the exponential of much more
_LARGE = arb(2) ** 60  # the special functions are asked for no larger arguments
_LGAMMA_FALLS_TO, _LGAMMA_RISES_FROM, _LEAST_LGAMMA = 1.4616, 1.4617, -0.1215


class Range(NamedTuple):
    """All the values that a term takes where it is defined. `low > high` if that is nowhere."""

    low: Any
    high: Any
    partial: bool = False  # whether it may be undefined somewhere

    @property
    def is_empty(self) -> bool:
        return bool(self.low > self.high)

    @property
    def is_bounded(self) -> bool:
        return bool(self.low.is_finite() and self.high.is_finite())

    @property
    def ball(self) -> Any:
        return self.low.union(self.high)


EMPTY = Range(INF, -INF, True)


def around(*balls: Any) -> Range:
    """The least range that holds these balls, which may be infinite points."""
    if any(ball.is_nan() or not ball.rad().is_finite() for ball in balls):
        return Range(-INF, INF)
    lows, highs = zip(
        *((b, b) if b.is_exact() else (b.lower(), b.upper()) for b in balls), strict=True
    )
    return Range(min(lows), max(highs))


def union(a: Range, b: Range) -> Range:
    return Range(min(a.low, b.low), max(a.high, b.high), a.partial or b.partial)


def within(a: Range, low: Any, high: Any) -> Range:
    return Range(max(a.low, arb(low)), min(a.high, arb(high)), a.partial)


def add(a: Range, b: Range) -> Range:
    return Range(around(a.low + b.low).low, around(a.high + b.high).high)


def _product(a: Any, b: Any) -> Any:
    if a.is_finite() and b.is_finite():
        return a * b
    return ZERO if a.is_zero() or b.is_zero() else INF if (a > 0) == (b > 0) else -INF


def multiply(a: Range, b: Range) -> Range:
    return around(*(_product(u, v) for u in a[:2] for v in b[:2]))


def reciprocal(a: Range) -> Range:
    if a.low < 0 < a.high or a.low == a.high == 0:
        return Range(-INF, INF)
    pole = INF if a.high > 0 else -INF
    return around(*(pole if v.is_zero() else 1 / v if v.is_finite() else ZERO for v in a[:2]))


def _exp(a: Range) -> Range:
    low = ZERO if a.low < -_HUGE else min(a.low, _HUGE).exp().lower()
    high = INF if a.high > _HUGE else max(a.high, -_HUGE).exp().upper()
    return Range(max(low, ZERO), high if high.is_finite() else INF)


def _on(low: Any, high: Any, function: Callable[[Range], Range]) -> Callable[[Range], Range]:
    """A function that is defined from `low` to `high` only."""

    def restricted(a: Range) -> Range:
        inside = within(a, low, high)
        if inside.is_empty:
            return EMPTY
        return function(inside)._replace(partial=bool(a.low < low or a.high > high))

    return restricted


def _log(a: Range) -> Range:
    return around(*(-INF if v.is_zero() else v.log() if v.is_finite() else v for v in a[:2]))


def power(a: Range, exponent: Any) -> Range:
    def of_positive(b: Range) -> Range:
        if exponent > 0 and b.is_bounded:
            return within(around(*(v if v.is_zero() else v**exponent for v in b[:2])), 0, INF)
        return _exp(multiply(_log(b), around(exponent)))

    if not exponent.is_integer():
        return _on(ZERO, INF, of_positive)(a)
    if exponent <= 0:
        return reciprocal(power(a, -exponent)) if exponent < 0 else Range(ONE, ONE)
    found = of_positive(within(a, 0, INF)) if a.high >= 0 else Range(INF, -INF)
    if a.low < 0:
        mirrored = of_positive(within(Range(-a.high, -a.low), 0, INF))
        found = union(
            found, mirrored if (exponent / 2).is_integer() else Range(-mirrored.high, -mirrored.low)
        )
    return found


def _wave(name: str) -> Callable[[Range], Range]:
    def enclose(a: Range) -> Range:
        if not a.high - a.low < 7:
            return Range(-ONE, ONE)
        slope = a.ball.cos() if name == "sin" else a.ball.sin()
        points = a[:2] if slope > 0 or slope < 0 else [a.ball]
        return within(around(*(getattr(v, name)() for v in points)), -1, 1)

    return enclose


def _falling(function: Callable[[Any], Any], a: Range, top: Any) -> Range:
    """A function that falls from `top` toward 0."""
    high = around(function(min(a.low, _LARGE))).high if a.low > -_LARGE else top
    low = around(function(max(a.high, -_LARGE))).low if a.high < _LARGE else ZERO
    return within(Range(low, high), 0, top)


def _lgamma(a: Range) -> Range:
    if a.low < 0:
        return Range(-INF, INF)
    ends = around(*(v.lgamma() if v.is_finite() and v > 0 else INF for v in a[:2]))
    is_monotone = a.high < _LGAMMA_FALLS_TO or a.low > _LGAMMA_RISES_FROM
    return ends if is_monotone else ends._replace(low=arb(_LEAST_LGAMMA))


def bessel(name: str, order: Any, a: Range) -> Range:
    """J and I of a whole order, and K for a positive argument."""
    if name == "bessel_k":  # it falls, and so does K(x) exp(x)
        return _on(ZERO, INF, lambda b: _bessel_k(order, b))(a)
    if name == "bessel_j":  # no slope is steeper than 1
        if not a.high - a.low < 2:
            return Range(-ONE, ONE)
        return within(around(a.ball.mid().bessel_j(order) + arb(0, a.ball.rad())), -1, 1)
    size = max(abs(a.low), abs(a.high))
    if not size < _LARGE:  # |I(x)| <= exp |x|
        return multiply(Range(-ONE, ONE), _exp(Range(ZERO, size)))
    points = [*a[:2], ZERO] if a.low < 0 < a.high else a[:2]
    return around(*(v.bessel_i(order) for v in points))


def _bessel_k(order: Any, a: Range) -> Range:
    found = _falling(lambda v: v.bessel_k(order), a, INF)
    return multiply(
        within(found, 0, INF), _exp(around(min(_LARGE - a.low, ZERO).upper()))
    )._replace(low=found.low)


FUNCTIONS: dict[str, Callable[[Range], Range]] = {
    "exp": _exp,
    "log": _on(ZERO, INF, _log),
    "sin": _wave("sin"),
    "cos": _wave("cos"),
    "atan": lambda a: around(
        *(v.atan() if v.is_finite() else arb.pi() / 2 * v.sgn() for v in a[:2])
    ),
    "asin": _on(-ONE, ONE, lambda a: around(a.low.asin(), a.high.asin())),
    "erfc": lambda a: _falling(arb.erfc, a, arb(2)),
    "lgamma": _lgamma,
    "floor": lambda a: around(*(v.floor() if v.is_finite() else v for v in a[:2])),
}


def apply(term: Term, *parts: Range) -> Range:
    """The term's own operation, which is no choice, on these ranges."""
    if any(part.is_empty for part in parts):
        return EMPTY
    if term.name in ("add", "multiply", "divide"):
        a, b = parts
        found = (
            add(a, b)
            if term.name == "add"
            else multiply(a, reciprocal(b) if term.name == "divide" else b)
        )
    elif term.name == "power":
        found = power(parts[0], term.value)
    elif term.name == "gammaincc":
        found = _on(ZERO, INF, lambda a: _falling(lambda v: v.gamma_upper(term.value, 1), a, ONE))(
            *parts
        )
    elif term.name.startswith("bessel"):
        found = bessel(term.name, term.value, *parts)
    else:
        found = FUNCTIONS[term.name](*parts)
    return found._replace(partial=True) if any(part.partial for part in parts) else found


def branch(term: Term, test: Range) -> Term | None:
    """The one that a choice takes for all of this range of its test, if there is one."""
    is_strict = term.name == "if_positive"
    if test.is_empty or (test.high <= 0 if is_strict else test.high < 0):
        return term.parts[2]
    passes = test.low > 0 if is_strict else test.low >= 0
    return term.parts[1] if passes and not test.partial else None


class Ranges:
    """Those of all the terms, for x in one range."""

    def __init__(self, x: Range) -> None:
        self.x = x
        self._known: dict[Term, Range] = {}

    def __call__(self, term: Term) -> Range:
        if term not in self._known:
            self._known[term] = self._enclose(term)
        return self._known[term]

    def _enclose(self, term: Term) -> Range:
        if not term.parts:
            return around(term.value) if term.is_constant else self.x
        if not term.name.startswith("if_"):
            return apply(term, *map(self, term.parts))
        taken = branch(term, self(term.parts[0]))
        return union(*map(self, term.parts[1:])) if taken is None else self(taken)
