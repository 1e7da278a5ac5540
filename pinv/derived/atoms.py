"""Lists of atoms: their running sums, and the atoms of a sum or a product.

Every mass is a sum of positive terms, so it keeps its relative accuracy however small it is.
"""

from typing import Any

import numpy as np

from ..errors import AccuracyError
from ..table.arrays import Atoms
from ..tools.floats import EPSILON, Floats, running_sum
from .convolution import convolved
from .operations import SUM, Operation
from .work import Work

NO_ATOMS = Atoms(np.empty(0), np.empty(0))
MAX_PAIRS = 1 << 24  # of values that are not evenly spaced
MAX_LISTED = 1 << 23
SAME = 32 * EPSILON  # sums that differ by this share of their terms differ only by rounding
_MOST_DECIMALS = 15
_EXACT = 2.0**50  # whole numbers below this survive a sum, and a scaling by a power of ten
_MOSTLY_EMPTY = 16  # places on a grid for each pair of values, above which sorting is quicker
_FIRST_LOOK = 16  # values, which rule out most numbers of decimals


class Steps:
    """The distribution function of a list of atoms, from either end."""

    def __init__(self, atoms: Atoms) -> None:
        self._values = atoms.values
        self._below = running_sum(np.r_[0.0, atoms.masses])
        self._above = running_sum(np.r_[0.0, atoms.masses[::-1]])[::-1]

    def tail(self, x: Floats, upper: Any) -> Floats:
        """The mass up to x, or above it where `upper`."""
        at = self._values.searchsorted(x, "right")
        return np.where(upper, self._above[at], self._below[at])


def merged(values: Floats, masses: Floats, slack: Any) -> Atoms:
    """In order. A value within its `slack` of the next joins it, at the place of the heaviest."""
    kept = np.flatnonzero(masses > 0)
    if not kept.size:
        return NO_ATOMS
    order = kept[values[kept].argsort(kind="stable")]
    slack = np.broadcast_to(slack, values.shape)[order]
    values, masses = values[order] + 0.0, masses[order]
    is_first = np.r_[True, ~(np.diff(values) <= np.maximum(slack[:-1], slack[1:]))]
    firsts = np.flatnonzero(is_first)
    is_heaviest = masses == np.maximum.reduceat(masses, firsts)[is_first.cumsum() - 1]
    places = np.minimum.reduceat(np.where(is_heaviest, values, np.inf), firsts)
    return Atoms(places, np.add.reduceat(masses, firsts))


def rounding_of(values: Floats, sizes: Floats) -> Floats:
    """The slack for values that came from terms of these sizes. Whole numbers are exact."""
    return np.where(values % 1 == 0, 0.0, SAME * sizes)


def paired(operation: Operation, first: Atoms, second: Atoms, work: Work) -> Atoms:
    """The atoms of x ∘ y. Values that are written as short decimals give such: 0.1 + 0.2 is 0.3."""
    if not (first.values.size and second.values.size):
        return NO_ATOMS
    decimals = _decimals(first.values), _decimals(second.values)
    unit = 10.0 ** (max(decimals) if operation is SUM else sum(decimals))
    sizes = (np.abs(atoms.values).max() for atoms in (first, second))
    is_decimal = bool(operation.combine(*sizes) * unit < _EXACT)
    if is_decimal and operation is SUM and (found := _convolved(first, second, unit, work)):
        return found
    pairs = len(first.values) * len(second.values)
    if pairs > MAX_PAIRS:
        raise AccuracyError(
            f"the {operation.name} of {len(first.values):,} and {len(second.values):,} separate "
            f"values has {pairs:,} pairs; the limit is {MAX_PAIRS:,}. Round the values to an even "
            "grid with map, or make a part continuous with from_histogram."
        )
    work.spend(pairs)
    values = operation.combine.outer(first.values, second.values).ravel()
    masses = np.outer(first.masses, second.masses).ravel()
    if is_decimal:
        return merged(np.rint(values * unit) / unit, masses, 0.0)
    terms = operation.combine.outer(np.abs(first.values), np.abs(second.values)).ravel()
    return merged(values, masses, rounding_of(values, terms))


def _decimals(values: Floats) -> float:
    """How many decimals write all of these values; infinity if no few do."""
    for count in range(_MOST_DECIMALS + 1):
        if all((some.round(count) == some).all() for some in (values[:_FIRST_LOOK], values)):
            return count
    return np.inf


def _convolved(first: Atoms, second: Atoms, unit: float, work: Work) -> Atoms | None:
    """The sum, on the even grid that holds both lists, unless that is mostly empty."""
    whole = [np.rint(atoms.values * unit).astype(np.int64) for atoms in (first, second)]
    step = max(int(np.gcd.reduce(np.concatenate([np.diff(each) for each in whole]))), 1)
    places = [(each - each[0]) // step for each in whole]
    lengths = [int(each[-1]) + 1 for each in places]
    if sum(lengths) > min(_MOSTLY_EMPTY * len(whole[0]) * len(whole[1]), MAX_LISTED):
        return None
    one = np.bincount(places[0], first.masses).astype(float)
    other = np.bincount(places[1], second.masses).astype(float)
    masses = convolved(one, other, work)
    held = np.flatnonzero(masses)
    return Atoms((whole[0][0] + whole[1][0] + step * held) / unit, masses[held])
