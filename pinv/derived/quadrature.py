"""A tail of x ∘ y for continuous x and y, as an integral over the probability p of x.

For a sum, S(z) = ∫ S_Y(z - Q_X(p)) dp. Every term is positive and comes from a quantile and a
probability, so the result keeps their relative accuracy. The integrand is monotone on each cell,
and the rule holds both ends, so no step can hide between the nodes.
"""

from typing import NamedTuple

import numpy as np

from ..errors import AccuracyError
from ..options import Accuracy
from ..setup.integrate.lobatto import NODES, TO_CHEBYSHEV, WEIGHTS
from ..table.arrays import Half
from ..tools.floats import EPSILON, Floats, Indices
from .operations import Operation
from .part import Part
from .source import Tail
from .work import Work

# The first cells end at these values of -log p; further out, they are _WIDEST wide.
_FIRST_CUTS = np.array([2.0, 5.0, 10.0, 17.0, 26.0])
_WIDEST = 9.0
_LEFT_OUT = 1e-3  # the probability beyond the last cell, as a share of the smallest tolerance
_RULE = np.column_stack([WEIGHTS, TO_CHEBYSHEV[:, -3:] / 2])  # the integral; its error's terms

# A cell's error may be a share of the tolerance in proportion to its integral, which admits the
# parts' ripple, and a fixed share, which shrinks at each cut so that the errors' squares add up.
_SHARE_BY_MASS, _FIXED_SHARE, _SHRINKING = 0.3, 0.02, 0.5**0.5
_NEGLIGIBLE = 0.002  # of the tolerance: a cell whose ends bound it this well needs no rule
_MARGIN = 1e-9  # of a cell: a knot nearer to an end is that end
_MOST_CUTS = 32  # of one cell in one round
_MAX_ROUNDS = 128  # enough to halve a cell down to one float
_LOT = 2048  # cells at a time, which stay in the cache
_MOST_CELLS = 1 << 21  # that one batch of points can come to


class Cells(NamedTuple):
    """Ranges of x's signed tail probability, each within one half, for the points `row`."""

    row: Indices
    outer: Floats
    inner: Floats


class Limit(NamedTuple):
    """For each point, the range of x that the integral covers."""

    x: Floats
    above: bool  # whether the range lies above that
    least: Floats  # the continuous mass in the tail, of which the integral is a part, is no less


class _Rule(NamedTuple):
    """What the nodes of some cells show."""

    integral: Floats
    error: Floats
    least: Floats  # the integral is no smaller
    noise: Floats
    first_y: Floats
    last_y: Floats


class Quadrature:
    """The integral for one pair of parts."""

    def __init__(self, operation: Operation, x: Part, y: Part, work: Work) -> None:
        self._operation = operation
        self._x = x
        self._y = y
        self._work = work
        self._knots = np.r_[-x.table.right.p[::-1], x.table.left.p]
        self._first_cells: dict[float, Floats] = {}

    def tail(
        self, z: Floats, upper: bool, accuracy: Accuracy, others: Floats, limit: Limit | None = None
    ) -> Tail:
        """`others` is the rest of the law's mass in that tail, which widens the tolerance."""
        x, above, least = limit or Limit(np.full(len(z), np.inf), False, np.zeros(len(z)))
        size = max(_MOST_CELLS // (len(self._knots) + len(self._y.knots)), 1)
        batches = [slice(start, start + size) for start in range(0, len(z), size)]
        found = [
            self._batch(z[some], upper, accuracy, others[some], Limit(x[some], above, least[some]))
            for some in batches
        ]
        return Tail(*np.concatenate(found, axis=1))

    def _batch(
        self, z: Floats, upper: bool, accuracy: Accuracy, others: Floats, limit: Limit
    ) -> Tail:
        cells, total = self._start(z, upper, accuracy, others, limit)
        noise = np.zeros(len(z))
        fixed_share = _FIXED_SHARE
        for _ in range(_MAX_ROUNDS):
            if not cells.row.size:
                return Tail(total, noise)
            rule = self._apply(z, upper, cells)
            assured = np.maximum(rule.least, rule.integral - 4 * rule.error)
            own = total + np.bincount(cells.row, assured, len(z))
            p = (others + np.maximum(own, limit.least))[cells.row]
            share = fixed_share + _SHARE_BY_MASS * np.where(p > 0, assured / p, 0.0)
            done = rule.error <= share * accuracy.tolerance(p) + rule.noise
            total += np.bincount(cells.row[done], rule.integral[done], len(z))
            noise += np.bincount(cells.row[done], rule.noise[done], len(z))
            failed = Cells._make(column[~done] for column in cells)
            cells = self._split(z, failed, rule.first_y[~done], rule.last_y[~done])
            fixed_share *= _SHRINKING
        raise AccuracyError(
            f"the {self._operation.name} does not converge near {z[cells.row[0]]:.6g}. Loosen "
            "u_resolution or tail_resolution."
        )

    def _integrand(self, z: Floats, x: Floats, upper: bool) -> tuple[Floats, Floats]:
        """y, and its mass that puts x ∘ y in the tail."""
        y = self._operation.partner(z, x)
        turns = self._operation.heeds_signs and self._x.table.support[0] < 0
        return y, self._y.tail(y, (x < 0) != upper if turns else upper)

    def _start(
        self, z: Floats, upper: bool, accuracy: Accuracy, others: Floats, limit: Limit
    ) -> tuple[Cells, Floats]:
        """The first cells that need the rule, and the integral over the rest."""
        depth = _LEFT_OUT * accuracy.smallest_tolerance
        if depth not in self._first_cells:
            self._first_cells[depth] = self._cells_down_to(depth)
        outer, inner = self._first_cells[depth]
        self._work.spend(2 * len(z) * len(outer))
        x = self._x.quantiles(np.array([outer, np.nextafter(inner, 0)]))
        x = (np.maximum if limit.above else np.minimum)(x, limit.x[:, None, None])
        outer, inner = _within(outer, inner, self._x.signed(limit.x)[:, None], limit.above)
        ends = self._integrand(z[:, None, None], x, upper)[1] * np.abs(inner - outer)[:, None]
        least, most = ends.min(axis=1), ends.max(axis=1)
        tolerance = accuracy.tolerance(others + np.maximum(least.sum(axis=1), limit.least))
        needed = most - least > _NEGLIGIBLE * tolerance[:, None]
        row, column = needed.nonzero()
        rest = np.where(needed, 0.0, (least + most) / 2).sum(axis=1)
        return Cells(row, outer[row, column], inner[row, column]), rest

    def _cells_down_to(self, depth: float) -> Floats:
        """Two rows, of outer and inner ends. The cells leave out atoms, and end at each gap."""
        further = np.arange(_FIRST_CUTS[-1], -np.log(depth), _WIDEST)
        cuts = np.exp(-np.r_[_FIRST_CUTS, further])
        if self._operation.heeds_signs:
            cuts = np.r_[cuts, np.abs(self._x.signed(np.zeros(1)))]
        kinks = self._x.signed(self._x.breaks[:0] if self._x.is_ragged else self._x.breaks)
        left = _cells_of(self._x.table.left, np.r_[cuts, kinks[kinks > 0]], depth)
        right = _cells_of(self._x.table.right, np.r_[cuts, -kinks[kinks < 0]], depth)
        return np.concatenate([left, -right], axis=1)

    def _apply(self, z: Floats, upper: bool, cells: Cells) -> _Rule:
        self._work.spend(len(cells.row) * len(NODES))
        found = np.empty((len(_Rule._fields), len(cells.row)))
        for lot in (slice(i, i + _LOT) for i in range(0, len(cells.row), _LOT)):
            found[:, lot] = self._rule(z[cells.row[lot]], upper, cells.outer[lot], cells.inner[lot])
        return _Rule(*found)

    def _rule(self, z: Floats, upper: bool, outer: Floats, inner: Floats) -> _Rule:
        """Gauss-Lobatto in log p. Each node is a row, so that NumPy's loops are long."""
        span = np.log1p((inner - outer) / outer)
        p = np.exp(NODES[:, None] * span)
        p *= outer
        p[-1] = np.nextafter(inner, 0)  # the quantile may jump at `inner`
        x = self._x.quantiles(p)
        y, g = self._integrand(z, x, upper)
        mass = np.abs(inner - outer)
        rise = mass * np.abs(g[-1] - g[0])
        least = mass * np.minimum(g[0], g[-1])
        terms = np.abs(_RULE.T @ (g * p)) * span
        error = np.minimum(terms[1:].sum(axis=0), rise)
        integral = terms[0].clip(least, least + rise)
        middle = len(NODES) // 2
        blur = self._operation.blur(x[middle], y[middle]) / np.abs(x[-1] - x[0])
        noise = rise * np.fmin(blur + EPSILON * np.abs(inner) / mass, 1.0)
        return _Rule(integral, error, least, noise, y[0], y[-1])

    def _split(self, z: Floats, cells: Cells, first_y: Floats, last_y: Floats) -> Cells:
        """Cut each cell at the breaks of y in it, or else once."""
        row, outer, inner = cells
        first, count = _between(self._y.breaks, first_y, last_y)
        stride = count // _MOST_CUTS + 1
        count = count // stride
        cell = np.repeat(np.arange(len(row)), count)
        place = np.arange(len(cell)) - (count.cumsum() - count)[cell]
        y = self._y.breaks[first[cell] + place * stride[cell]]
        cuts = self._x.signed(self._operation.partner(z[row[cell]], y))
        is_inside = _is_inside(cuts, outer[cell], inner[cell])
        cell, cuts = cell[is_inside], cuts[is_inside]

        every = np.arange(len(row))
        uncut = every[np.bincount(cell, minlength=len(row)) == 0]
        ends = (each[uncut] for each in (outer, inner, first_y, last_y))
        cuts = np.concatenate([outer, cuts, self._one_cut(z[row[uncut]], *ends), inner])
        cell = np.concatenate([every, cell, uncut, every])
        order = np.lexsort((np.abs(cuts), cell))
        cell, cuts = cell[order], cuts[order]
        kept = np.flatnonzero((cell[:-1] == cell[1:]) & (cuts[:-1] != cuts[1:]))
        return Cells(row[cell[kept]], cuts[kept], cuts[kept + 1])

    def _one_cut(
        self, z: Floats, outer: Floats, inner: Floats, first_y: Floats, last_y: Floats
    ) -> Floats:
        """At the middle one of the knots in the cell, of the part that has more there.

        A table's knots crowd where its law is rough, and between them it is a polynomial.
        """
        own, own_count = _middle_knot(self._knots, outer, inner)
        y, count = _middle_knot(self._y.knots, first_y, last_y)
        other = self._x.signed(self._operation.partner(z, y))
        cut = np.where((count > own_count) & _is_inside(other, outer, inner), other, own)
        return np.where(_is_inside(cut, outer, inner), cut, outer * np.sqrt(inner / outer))


def _cells_of(half: Half, cuts: Floats, depth: float) -> Floats:
    is_atom = half.flat
    apart = is_atom[:-1] | is_atom[1:] | (half.coefficients[1:, 0] > half.ends[:-1])
    ends = np.unique(np.r_[cuts, half.p[1:-1][apart], 0.5, depth].clip(depth, 0.5))
    interval = (half.p.searchsorted(ends[:-1], "right") - 1).clip(0)
    return np.array([ends[:-1], ends[1:]])[:, ~is_atom[interval]]


def _within(outer: Floats, inner: Floats, signed: Floats, above: bool) -> tuple[Floats, Floats]:
    """What is left of the cells on one side of a signed probability. Some have no width."""
    is_upper = np.signbit(outer)
    reach = np.where(np.signbit(signed) == is_upper, np.abs(signed), 0.5)
    cut = np.copysign(reach.clip(np.abs(outer), np.abs(inner)), outer)
    keeps_outside = is_upper == above
    return np.where(keeps_outside, outer, cut), np.where(keeps_outside, cut, inner)


def _between(knots: Floats, one: Floats, other: Floats) -> tuple[Indices, Indices]:
    """The first of the knots between two ends, and how many there are."""
    low, high = np.minimum(one, other), np.maximum(one, other)
    margin = _MARGIN * np.fmin(high - low, np.minimum(np.abs(low), np.abs(high)))
    first = knots.searchsorted(low + margin, "right")
    return first, np.maximum(knots.searchsorted(high - margin) - first, 0)


def _middle_knot(knots: Floats, one: Floats, other: Floats) -> tuple[Floats, Indices]:
    first, count = _between(knots, one, other)
    return knots.take(first + count // 2, mode="clip"), count


def _is_inside(cut: Floats, outer: Floats, inner: Floats) -> np.ndarray:
    margin = _MARGIN * np.minimum(1 - outer / inner, 1.0) + 4 * EPSILON
    return (cut / outer > 1 + margin) & (cut / inner < 1 - margin)
