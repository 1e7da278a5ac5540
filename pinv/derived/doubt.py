"""How far a table may lie from the exact law, in a form that adds up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..options import Accuracy
from ..table.arrays import Table
from ..tools.floats import EPSILON, Floats

ROUNDING = 4 * EPSILON  # of a list's running sums
_BELOW_FLOOR = 2  # a table's first node is its floor, rounded down to a power of 2


class Doubt(NamedTuple):
    """At tail probability p, the error is at most `largest`, and at most `relative * p + deep`."""

    largest: float = 0.0
    relative: float = 0.0
    deep: tuple[float, float] = (0.0, 0.0)  # in the lower and in the upper tail
    area: float = 0.0  # the integral of the error over x, without `deep`
    noise: float = 0.0  # so much of `largest` comes from rounding, which no finer part removes

    @property
    def is_rounding(self) -> bool:
        return self.noise > self.largest / 2

    def plus(self, other: "Doubt") -> "Doubt":
        return Doubt(
            self.largest + other.largest,
            self.relative + other.relative,
            (self.deep[0] + other.deep[0], self.deep[1] + other.deep[1]),
            self.area + other.area,
            self.noise + other.noise,
        )

    def on_both_sides(self) -> "Doubt":
        """For a result either of whose tails may come from either tail of this law."""
        return self._replace(deep=(sum(self.deep), sum(self.deep)))

    def at(self, signed: Floats) -> Floats:
        """The bound at signed tail probabilities."""
        deep = np.where(np.signbit(signed), self.deep[1], self.deep[0])
        return np.minimum(self.largest, self.relative * np.abs(signed) + deep)

    def measured_on(self, table: Table) -> "Doubt":
        """With the `area` that this bound has on that table."""
        area = 0.0
        for half in table.halves:
            lengths = np.diff(np.r_[half.coefficients[:, 0], half.ends[-1]])
            area += float(lengths @ np.minimum(self.largest, self.relative * half.p[1:]))
        median_gap = max(-table.right.ends[-1] - table.left.ends[-1], 0.0)
        return self._replace(area=area + self.largest * float(median_gap))


def blended(shares: Sequence[tuple[float, Doubt]]) -> Doubt:
    """That of a mixture with these weights."""
    lower, upper = (sum(w * doubt.deep[side] for w, doubt in shares) for side in (0, 1))
    return Doubt(
        sum(w * doubt.largest for w, doubt in shares),
        max(doubt.relative for _, doubt in shares),
        (lower, upper),
        sum(w * doubt.area for w, doubt in shares),
        sum(w * doubt.noise for w, doubt in shares),
    )


def covering(signed: Floats, errors: Floats, relative: float) -> Doubt:
    """The least doubt with this relative part that holds the errors at these probabilities."""
    excess = errors - relative * np.abs(signed)
    is_upper = np.signbit(signed)
    lower, upper = (float(excess[side].max(initial=0.0)) for side in (~is_upper, is_upper))
    return Doubt(float(errors.max(initial=0.0)), relative, (lower, upper), math.inf)


def promised(accuracy: Accuracy) -> Doubt:
    """That of the polynomials of a table with this accuracy, leaving aside where they end."""
    largest = accuracy.u_resolution
    if accuracy.tail_resolution is None:
        return Doubt(largest, 2 * largest, (largest, largest))
    return Doubt(largest, accuracy.tail_resolution)


def doubt_of(table: Table) -> Doubt:
    """What a table's report promises. Beyond its first node, all of the mass is in doubt."""
    if table.is_list:
        return _of_list(table).measured_on(table)
    doubt = promised(table.accuracy)
    lower, upper = (
        min(max(deep, _BELOW_FLOOR * half.p[0], doubt.relative * half.floor), doubt.largest)
        for half, deep in zip(table.halves, doubt.deep, strict=True)
    )
    return doubt._replace(deep=(float(lower), float(upper))).measured_on(table)


def is_exact(table: Table) -> bool:
    """Whether it is a list whose masses are right to rounding, whatever accuracy it states."""
    return table.is_list and table.u_error <= EPSILON


def _of_list(table: Table) -> Doubt:
    assert table.atoms is not None
    masses, deep = table.atoms.masses, []
    for half, outermost in zip(table.halves, masses[[0, -1]].tolist(), strict=True):
        allowed = float(table.accuracy.tolerance(0.0, half.floor))
        if half.floor > table.accuracy.tail_floor:
            deep.append(allowed)
        elif half.edge < half.ends[0]:  # even a power law leaves out less than this
            deep.append(min(allowed, outermost * len(masses)))
        else:
            deep.append(0.0)
    largest = max(table.u_error, ROUNDING, *deep)
    if table.tail_error is None and not is_exact(table):
        return Doubt(largest, 2 * largest, (largest, largest))
    return Doubt(largest, max(table.tail_error or 0.0, ROUNDING), (deep[0], deep[1]))
