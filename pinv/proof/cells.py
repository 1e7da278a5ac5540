"""The mass of a formula on one cell: from its range, from a Taylor model, or from a power law."""

import contextlib
import math
from typing import Any, NamedTuple

from flint import arb, arb_poly

from ..errors import DensityError
from .ends import Powers
from .intervals import INF, ZERO, Range, around, products
from .ranges import Ranges
from .series import Jets, NotSmoothError
from .terms import Term

_FINEST, _SMALLEST = arb(2) ** -62, arb(2) ** -1090  # no float lies inside a cell this narrow
_SLIVER = 1e-12  # of its place: a narrower cell may be negative by the rounding of an end


class Model(NamedTuple):
    """The mass in the cell up to x is within `error` of `integral((x - center) / radius)`."""

    center: Any
    radius: Any
    integral: Any
    error: Any


class Cell(NamedTuple):
    """Its ends are exact. Logarithms, as floats, serve to steer; no bound rests on them."""

    low: Any
    high: Any
    mass: Range
    model: Model | None
    is_positive: bool  # whether the formula was shown not to be negative on it
    log_mass: float
    log_error: float
    is_assumed: bool = False  # to be empty, as it lies between 0 and the least normal float


def _is_narrow(low: Any, high: Any) -> bool:
    return bool(high - low < max(_FINEST * abs(high), _SMALLEST))


def log_of(value: Any) -> float:
    """Roughly."""
    return float(value.log().mid()) if 0 < value < INF else math.inf if value > 0 else -math.inf


def _as_mass(values: Range, width: Any) -> Range:
    if values.is_empty:
        return Range(ZERO, ZERO)
    values = Range(min(values.low, ZERO), max(values.high, ZERO)) if values.partial else values
    return products(values, around(width))


def _model(density: Term, ranges: Ranges, center: Any) -> tuple[Model, Range]:
    low, high = ranges.x[:2]
    radius = max(high - center, center - low, key=arb.upper).upper()
    jet = Jets(ranges, center, radius)(density)
    order = min(jet.point.prec, jet.cell.prec) - 1
    coefficients, remainder = jet.point.coeffs()[:order], jet.cell[order]
    if not all(c.is_finite() for c in (*coefficients, remainder)):
        raise NotSmoothError
    integral = arb_poly(coefficients).integral() * radius
    integral -= integral((low - center) / radius)
    error = (remainder.abs_upper() * (high - low) / (order + 1)).upper()
    mass = integral((high - center) / radius) + arb(0, error)
    return Model(center, radius, integral, error), around(mass)


def _power_law(density: Term, ranges: Ranges, end: Any, width: Any) -> Range:
    """The mass, from the power of the distance to one end that bounds the formula."""
    exponent, factor = Powers(ranges, end, width)(density)
    return _as_mass(factor, abs(width) / (exponent + 1)) if exponent > -1 else Range(-INF, INF)


def _error_of_range(mass: Range) -> Any:
    """With no model, the mass up to a point inside may be any share of the cell's."""
    return around(mass.high - min(mass.low, ZERO)).high


def enclose(density: Term, low: Any, high: Any, marks: set[float], log_allowed: float) -> Cell:
    """`marks` are where a singularity may be. No more is tried once the error is allowed."""
    ranges = Ranges(Range(low, high))
    values = ranges(density)
    mass = _as_mass(values, high - low)
    error = _error_of_range(mass)
    is_positive = bool(values.low >= 0)
    model = None
    ends = [
        (x, width)
        for x, width in ((low, high - low), (high, low - high))
        if float(x) in marks and x == float(x)
    ]
    for center in [((low + high) / 2).mid(), *(x for x, _ in ends)]:
        if log_of(error) > log_allowed:
            with contextlib.suppress(NotSmoothError):
                found, enclosure = _model(density, ranges, center)
                if (spread := around(enclosure.high - enclosure.low).high) < error:
                    model, mass, error = found, enclosure, spread
    if model is None and log_of(error) > log_allowed:
        for end, width in ends:
            enclosure = _power_law(density, ranges, end, width)
            if enclosure.high < mass.high:
                mass = enclosure
                error = _error_of_range(mass)
                is_positive = is_positive or bool(mass.low >= 0)
    is_negative = values.high < 0 and not values.partial
    if is_negative or (mass.high < 0 and high - low > _SLIVER * abs(high)):
        raise DensityError(
            f"the formula is negative between {float(low):.6g} and {float(high):.6g}"
        )
    if model is None and _is_narrow(low, high):
        error = around(mass.high - mass.low).high
    return Cell(low, high, mass, model, is_positive, log_of(mass.high), log_of(error))


def middle_of(low: Any, high: Any) -> Any:
    """Where to cut a cell on one side of 0: in the exponent, or else at a round number."""
    if high <= 0:
        return -middle_of(-high, -low)
    if low.is_zero():
        return arb(2) ** math.floor(min(1.25 * log_of(high), log_of(high)) / math.log(2) - 1.01)
    if high > 8 * low:
        return arb(2) ** round((log_of(low) + log_of(high)) / math.log(4))
    unit = arb(2) ** math.floor(log_of(high - low) / math.log(2) - 1.01)
    return (((low + high).mid() / unit / 2 + 0.5).mid().floor() * unit).mid()
