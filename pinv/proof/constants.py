"""A formula's constant parts, which the evaluator computes in float64.

Where such a float is not the exact value, the formula has two readings, and a proof must hold for
both. Even the rounding of `pi` matters beside a pole, as in `sin(pi*x)^-0.9`.
"""

import math
from typing import NamedTuple

from flint import arb

from ..sources.expression import Node, constant_parts
from ..tools.floats import EPSILON
from .intervals import ZERO, Range
from .ranges import Ranges
from .terms import Term, lowered

_ROUNDING = 4 * EPSILON  # of a constant: what a few operations lose
_MOSTLY_FRACTIONS = 2.0**32  # below this, a float is hardly ever whole by chance


class Readings(NamedTuple):
    terms: list[Term]  # the evaluator's, and then the exact one if that differs
    marks: set[float]  # the constants: kinks and poles are often there
    made_whole: list[float]  # inexact ones that count as whole numbers in both, as `2/3*3` does


def readings_of(tree: Node) -> Readings:
    floats = constant_parts(tree)
    ranges = Ranges(Range(ZERO, ZERO))
    exact = {node: ranges(lowered(node)) for node in floats}
    inexact = [node for node, value in floats.items() if not _is_near(value, exact[node], 0.0)]
    whole = {node: floats[node] for node in inexact if _is_whole(floats[node], exact[node])}
    terms = [lowered(tree, floats)]
    if len(whole) < len(inexact):
        terms.append(lowered(tree, whole))
    marks = {value for value in floats.values() if math.isfinite(value)}
    return Readings(terms, marks, sorted(set(whole.values())))


def _is_whole(value: float, exact: Range) -> bool:
    is_small = abs(value) < _MOSTLY_FRACTIONS
    return is_small and value.is_integer() and _is_near(value, exact, _ROUNDING * abs(value))


def _is_near(value: float, exact: Range, distance: float) -> bool:
    center = arb(value)
    return not exact.partial and center - distance <= exact.low <= exact.high <= center + distance
