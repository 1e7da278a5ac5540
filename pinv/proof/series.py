"""Taylor series of balls: at one point for the polynomial, and on a cell for its remainder."""

import math
from typing import Any, NamedTuple

from flint import arb, arb_series

from .functions import FUNCTIONS_WITH_ORDER
from .intervals import Range, around
from .ranges import Ranges, apply, branch
from .terms import Term

TERMS = 22
_LARGEST_WHOLE_POWER = 2**31  # that flint takes


class NotSmoothError(Exception):
    """The term could not be shown to be analytic on the whole cell."""


class Jet(NamedTuple):
    """Series in s, where x = center + radius * s."""

    point: Any  # at the center
    cell: Any  # about every point of the cell at once

    @property
    def zeros(self) -> int:
        """How many of the first coefficients are exactly 0 at the center."""
        return next(
            (k for k in range(self.point.prec) if not self.point[k].is_zero()), self.point.prec
        )

    @property
    def is_constant(self) -> bool:
        return not self.cell.coeffs()[1:]

    @property
    def varies(self) -> bool:
        """If so, being analytic, it takes each value at single points only."""
        return any(not c.contains(0) for c in self.point.coeffs()[1:])

    def without(self, zeros: int) -> "Jet":
        """Divided by s**zeros. The quotient's coefficients are averages of the later ones."""
        if zeros >= self.point.prec - 1:
            raise NotSmoothError
        return Jet._make(arb_series(s.coeffs()[zeros:], prec=s.prec - zeros) for s in self)


def _bessel(term: Term, u: Any) -> Any:
    """Each derivative is a binomial sum of neighbouring orders."""
    name, count = term.name, u.prec
    bessel = FUNCTIONS_WITH_ORDER[name]
    found = {n: bessel(around(u[0]), term.value + n) for n in range(1 - count, count)}
    if not all(each.is_bounded and not each.partial for each in found.values()):
        raise NotSmoothError
    balls = {n: each.ball for n, each in found.items()}
    turn = -1 if name == "bessel_j" else 1
    half = arb(-0.5 if name == "bessel_k" else 0.5)
    coefficients = [
        sum(turn**j * math.comb(k, j) * balls[2 * j - k] for j in range(k + 1))
        * half**k
        / math.factorial(k)
        for k in range(count)
    ]
    return arb_series(coefficients, prec=count)(arb_series([0, *u.coeffs()[1:]], prec=count))


def _apply(term: Term, *parts: Any) -> Any:
    u = parts[0]
    match term.name:
        case "add":
            return u + parts[1]
        case "multiply":
            return u * parts[1]
        case "divide":
            return u * parts[1].inv()
        case "power" if term.value.is_integer() and abs(term.value) < _LARGEST_WHOLE_POWER:
            exponent = int(term.value.unique_fmpz())
            return (u if exponent >= 0 else u.inv()) ** abs(exponent)
        case "power":
            return (u.log() * term.value).exp()
        case "raise":
            return (u.log() * parts[1]).exp()
        case "gammaincc" if u[0] > 0:
            return arb_series.gamma_upper(term.value, u, 1)
        case "lgamma" | "gammaincc" if not u[0] > 0:
            raise NotSmoothError
    return _bessel(term, u) if term.name.startswith("bessel") else getattr(u, term.name)()


class Jets:
    """Those of all the terms, on one cell. They hold but for single points in it."""

    def __init__(self, ranges: Ranges, center: Any, radius: Any) -> None:
        self._ranges = ranges
        self._x = Jet(*(arb_series([x, radius], prec=TERMS) for x in (center, ranges.x.ball)))
        self._known: dict[Term, Jet | None] = {}

    def __call__(self, term: Term) -> Jet:
        if term not in self._known:
            self._known[term] = None  # it stays so if there is none
            try:
                jet = self._expand(term)
            except (ValueError, ZeroDivisionError):  # a divisor may be 0
                raise NotSmoothError from None
            if jet.cell[0].is_finite() and jet.cell[1].is_finite():
                self._known[term] = jet
        if (known := self._known[term]) is None:
            raise NotSmoothError
        return known

    def _constant(self, value: Any) -> Jet:
        return Jet(*[arb_series([value], prec=TERMS)] * 2)

    def _expand(self, term: Term) -> Jet:
        if not term.parts:
            return self._constant(term.value) if term.is_constant else self._x
        if term.is_choice:
            return self(self._branch(term))
        if term.name == "floor":
            return self._floor(term)
        parts = [self(part) for part in term.parts]
        if term.name == "raise" and parts[1].is_constant:
            term = Term("power", value=parts[1].point[0])
        if term.name == "divide" and (zeros := parts[1].zeros):  # a removable singularity
            if parts[0].zeros < zeros:
                raise NotSmoothError
            parts = [part.without(zeros) for part in parts]
        return Jet(*(_apply(term, *series) for series in zip(*parts, strict=True)))

    def _floor(self, term: Term) -> Jet:
        values = self._ranges(term)
        if values.partial or values.low != values.high:
            values = apply(term, self._analytic_range(term.parts[0]))
        if values.low != values.high:
            raise NotSmoothError
        return self._constant(values.low)

    def _branch(self, term: Term) -> Term:
        test = term.parts[0]
        taken = branch(term, self._ranges(test)) or branch(term, self._analytic_range(test))
        if taken is None:
            raise NotSmoothError
        return taken

    def _analytic_range(self, term: Term) -> Range:
        """Its range, with all that follows from its having a series on the cell."""
        jet = self(term)
        if jet.is_constant:
            return around(jet.point[0])
        values = self._ranges(term)
        return values._replace(partial=False, flat=values.flat and not jet.varies, infinite=False)
