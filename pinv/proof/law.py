"""The law of a formula, enclosed for each reading of its constants, and what that assumes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb

from ..errors import AccuracyError
from ..options import Accuracy, Domain
from ..sources.expression import parse, read_tree
from ..table.arrays import SLACK_ASSUMPTION
from ..tools.floats import LARGEST, TINY
from .bounds import SUBNORMAL_SLACK
from .cells import Cell, log_of
from .constants import readings_of
from .enclosure import EnclosedTail, cells_of
from .terms import choose, exp

_PROBES = 33  # points, evenly and in even ratios, at which the evaluator sees a cell with no mass
_FADED = 1e-3  # of the u-resolution: the most in the last octave before mass that is neglected
_BLURRED = 1e-9  # of its place: in a narrower cell, rounding alone may move an edge


class EnclosedLaw:
    """`readings` holds the lower and the upper tail of each; the first is the evaluator's."""

    def __init__(
        self,
        formula: str,
        log: bool,
        zeroes: bool,
        domain: Domain,
        accuracy: Accuracy,
        advance: Callable[[float], object],
    ) -> None:
        function = parse(formula)
        terms, marks, self._made_whole = readings_of(read_tree(formula))
        self._domain = domain
        self._is_positive = log or zeroes
        self.readings: list[tuple[EnclosedTail, EnclosedTail]] = []
        for term in terms:
            density = exp(term) if log else choose(term, term, 0) if zeroes else term
            cells = cells_of(density, domain, marks, accuracy, advance)
            self.readings.append((EnclosedTail(cells, 1), EnclosedTail(cells, -1)))
            _check_neglected(self.readings[-1][0], domain, accuracy)
        levels = function if log else lambda x: np.log(function(x))
        _check_empty_cells(self.readings[0][0], levels, accuracy)

    def assumptions(self, skips_subnormals: bool) -> tuple[str, ...]:
        """In words, whatever a bound against this law does not prove."""
        low, high = self._domain
        tails = [lower for lower, _ in self.readings]
        cells = [cell for tail in tails for cell in tail.cells]
        found = [
            f"The density is the formula from {low:.17g} to {high:.17g}, and 0 wherever that is "
            "undefined.",
            SLACK_ASSUMPTION,
        ]
        for value in self._made_whole:
            found.append(f"A constant part that float64 rounds to {value:.0f} is exactly that.")
        if skips_subnormals:
            found.append(_about_subnormals(tails))
        first = max(float(tail.starts[0]) for tail in tails)
        last = min(float(tail.starts[-1]) for tail in tails)
        for word, reached, end in (("below", first, low), ("above", last, high)):
            if reached != end:
                limit = "the range of float64" if abs(reached) == LARGEST else f"x = {reached:.3g}"
                found.append(f"The mass {word} {limit} is negligible.")
        if any(cell.is_assumed for cell in cells):
            found.append(f"The mass within {TINY:.2g} of 0 is negligible.")
        doubtful = [cell for cell in cells if not (self._is_positive or cell.is_positive)]
        if doubtful:
            start = min(float(cell.low) for cell in doubtful)
            stop = max(float(cell.high) for cell in doubtful)
            found.append(f"The formula is not negative between {start:.6g} and {stop:.6g}.")
        return tuple(found)


def _about_subnormals(tails: list[EnclosedTail]) -> str:
    reach = arb(SUBNORMAL_SLACK)
    mass = max(float((tail.at(reach) - tail.at(-reach)).upper()) for tail in tails)
    return (
        f"An error in x of up to {SUBNORMAL_SLACK:.2g} does not count, so the bounds do not cover "
        f"the probability of lying that near to 0, which may be {mass:.2g}."
    )


def _check_neglected(tail: EnclosedTail, domain: Domain, accuracy: Accuracy) -> None:
    """What the cells leave out is assumed to be negligible, but only if the mass has faded."""
    reached = tail.starts[0], tail.starts[-1]
    octaves = [(x, x / 2) for x, end in zip(reached, domain, strict=True) if x != end]
    for cell in tail.cells:
        if cell.is_assumed:
            edge = cell.low + cell.high  # one of them is 0
            octaves.append((edge, 2 * edge))
    for edge, inner in octaves:
        if not abs(tail.at(edge) - tail.at(inner)) < _FADED * accuracy.u_resolution:
            where = "beside x = 0" if abs(edge) < 1 else f"beyond x = {float(edge):.3g}"
            raise AccuracyError(
                f"the formula cannot be proved: its mass {where} cannot be enclosed, and cannot be "
                "neglected. It may not be integrable there. Narrow domain."
            )


def _check_empty_cells(tail: EnclosedTail, levels: Callable[..., Any], accuracy: Accuracy) -> None:
    """Rounding can give the evaluator mass where the exact formula has none: sqrt(-exp(-x^2))."""
    negligible = log_of(tail.area.mid()) + math.log(accuracy.u_resolution)
    for cell in filter(_is_empty_stretch, tail.cells):
        low, high = float(cell.low), float(cell.high)
        sizes = np.geomspace(max(abs(low), TINY), max(abs(high), TINY), _PROBES)
        x = np.r_[np.linspace(low, high, _PROBES), np.copysign(sizes, low + high)]
        x = np.unique(x[(low < x) & (x < high)])
        found = levels(x)
        masses = np.minimum(found[:-1], found[1:]) + np.log(np.diff(x))
        if (at := x[1:][(masses > negligible) & (masses < math.inf)]).size:
            raise AccuracyError(
                f"the formula cannot be proved: near x = {at[0]:.9g} it is 0 or undefined in exact "
                "arithmetic, but float64 gives it mass. Rewrite it, or narrow domain."
            )


def _is_empty_stretch(cell: Cell) -> bool:
    is_wide = cell.high - cell.low > _BLURRED * abs(cell.high)
    return bool(is_wide and cell.mass.high.is_zero() and not cell.is_assumed)
