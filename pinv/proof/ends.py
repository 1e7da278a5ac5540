"""Beside a pole or a root: each term as a power of the distance from it, times a range."""

from typing import Any, NamedTuple

from flint import arb

from .intervals import INF, ONE, ZERO, Range, add, around, multiply
from .ranges import Ranges, apply, branch
from .series import Jets, NotSmoothError
from .terms import Term, exp

_LOG_POWER = arb(2) ** -10  # a logarithm is bounded by so weak a pole


class Power(NamedTuple):
    """s**exponent times a value in `factor`, for s in (0, 1]. The exponent is a ball."""

    exponent: Any
    factor: Range

    def lowered_to(self, exponent: Any) -> Range:
        """The factor that goes with a lower exponent."""
        if (self.exponent - exponent).is_zero():
            return self.factor
        highest = ONE if self.exponent >= exponent else INF
        return multiply(self.factor, Range(ZERO, highest, zero=False, infinite=False))


class Powers:
    """Those of all the terms, on a cell where x = end + width * s."""

    def __init__(self, cell: Ranges, end: Any, width: Any) -> None:
        self._ranges, self._jets = cell, Jets(cell, end, width)
        self._known: dict[Term, Power] = {}

    def __call__(self, term: Term) -> Power:
        if term not in self._known:
            try:
                jet = self._jets(term)
                zeros = jet.zeros if jet.zeros < jet.point.prec else 0
                self._known[term] = Power(arb(zeros), around(jet.cell[zeros]))
            except NotSmoothError:
                self._known[term] = self._combine(term)
        return self._known[term]

    def _combine(self, term: Term) -> Power:
        if not term.parts:
            return Power(ZERO, self._ranges(term))
        if term.is_choice:
            test = term.parts[0]  # its factor has its sign, its zeros and its infinities
            taken = branch(term, self._ranges(test)) or branch(term, self(test).factor)
            return Power(ZERO, self._ranges(term)) if taken is None else self(taken)
        if term.name == "exp" and (product := _without_logs(term.parts[0])) is not None:
            exponent, factor = self(product)
            if self._ranges(term).partial:  # x**2 is defined where exp(2 log x) is not
                factor = factor._replace(partial=True)
            return Power(exponent, factor)
        parts = [self(part) for part in term.parts]
        exponents, factors = zip(*parts, strict=True)
        match term.name:
            case "multiply":
                return Power(exponents[0] + exponents[1], apply(term, *factors))
            case "divide":
                return Power(exponents[0] - exponents[1], apply(term, *factors))
            case "power":
                return Power(exponents[0] * term.value, apply(term, *factors))
            case "add":
                return _sum(*parts)
            case "log" if not exponents[0].is_zero():  # -log(s) s**d is at most 1 / (e d)
                own = multiply(Range(-1 / _LOG_POWER, ZERO), around(exponents[0]))
                rest = Power(ZERO, apply(term, *factors)).lowered_to(-_LOG_POWER)
                return Power(-_LOG_POWER, add(own, rest))
        return Power(ZERO, apply(term, *(part.lowered_to(ZERO) for part in parts)))


def _sum(a: Power, b: Power) -> Power:
    for lower, other in ((a, b), (b, a)):
        if lower.exponent <= other.exponent:
            return Power(lower.exponent, add(lower.factor, other.lowered_to(lower.exponent)))
    least = min(a.exponent.lower(), b.exponent.lower())
    return Power(least, add(a.lowered_to(least), b.lowered_to(least)))


def _is_factor(term: Term) -> bool:
    return term.is_number and not term.value.contains(0)


def _without_logs(term: Term, scale: Any = ONE) -> Term | None:
    """exp(scale * term) as a product in which each logarithm has become a power; or None."""
    if term.name == "log":
        return Term("power", term.parts[0], value=scale)
    if term.name == "add":
        found = [_without_logs(part, scale) for part in term.parts]
        if not any(found):
            return None
        return Term(
            "multiply", *(f or exp(part * scale) for f, part in zip(found, term.parts, strict=True))
        )
    if term.name in ("multiply", "divide") and _is_factor(term.parts[1]):
        constant = term.parts[1].value
        return _without_logs(
            term.parts[0], scale * constant if term.name == "multiply" else scale / constant
        )
    if term.name == "multiply" and _is_factor(term.parts[0]):
        return _without_logs(term.parts[1], scale * term.parts[0].value)
    return None
