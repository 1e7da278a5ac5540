"""Beside a pole or a root: each term as a power of the distance from it, times a range."""

from typing import Any, NamedTuple

from flint import arb

from . import ranges
from .ranges import ONE, ZERO, Range, Ranges, around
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
        spare = Range(ZERO, ONE if self.exponent >= exponent else ranges.INF)
        return (
            self.factor
            if self.factor.is_empty
            else ranges.multiply(self.factor, spare)._replace(partial=self.factor.partial)
        )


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
        if term.name.startswith("if_"):
            taken = ranges.branch(term, self(term.parts[0]).factor)
            return Power(ZERO, self._ranges(term)) if taken is None else self(taken)
        if term.name == "exp" and (product := _without_logs(term.parts[0])) is not None:
            return self(product)
        parts = [self(part) for part in term.parts]
        exponents, factors = zip(*parts, strict=True)
        match term.name:
            case "multiply" | "divide":
                sign = 1 if term.name == "multiply" else -1
                return Power(exponents[0] + sign * exponents[1], ranges.apply(term, *factors))
            case "power":
                return Power(exponents[0] * term.value, ranges.apply(term, *factors))
            case "add":
                least = (
                    min(exponents, key=arb.mid)
                    if exponents[0] != exponents[1] or (exponents[0] - exponents[1]).is_zero()
                    else min(e.lower() for e in exponents)
                )
                return Power(
                    least,
                    ranges.apply(
                        term,
                        *(p.factor if p.exponent is least else p.lowered_to(least) for p in parts),
                    ),
                )
            case "log" if not exponents[0].is_zero():  # -log(s) s**d is at most 1 / (e d)
                own = ranges.multiply(Range(-1 / _LOG_POWER, ZERO), around(exponents[0]))
                rest = Power(ZERO, ranges.apply(term, *factors)).lowered_to(-_LOG_POWER)
                return Power(-_LOG_POWER, ranges.apply(Term("add", 0, 0), own, rest))
        return Power(ZERO, ranges.apply(term, *(part.lowered_to(ZERO) for part in parts)))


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
    if term.name in ("multiply", "divide") and term.parts[1].is_constant:
        constant = term.parts[1].value
        return _without_logs(
            term.parts[0], scale * constant if term.name == "multiply" else scale / constant
        )
    if term.name == "multiply" and term.parts[0].is_constant:
        return _without_logs(term.parts[1], scale * term.parts[0].value)
    return None
