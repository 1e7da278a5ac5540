"""One box: choose its knots, fit their cuts to some members, and say how well that holds."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from ...errors import AccuracyError
from ...options import Accuracy
from ...tools.floats import EPSILON, Flags, Floats, Indices
from .cuts import CERTAIN, MOST_PARAMETERS, STENCIL, TERMS, Box, lagrange, stencils
from .lots import Lot

FIT_SHARE, _KNOT_SHARE = 0.35, 0.25  # of the tolerance; least squares hide a little of the error
LOST = 1e30  # an error that exceeds all those of finite cuts
_BODY = 3e-5  # a tail probability: few draws lie beyond
_MOST_DENSE = 320  # neighbouring knots that are kept for speed, whether needed or not
_FIRST_KNOTS = 25
_MAX_KNOTS = 1 << 14
_SPARE_NODES = 3  # beyond the terms, so that what a fit leaves over shows its error
_AREA_SHARE = 0.25  # of the u-resolution
_AREA_ROUNDING = 64 * EPSILON


class Nodes(NamedTuple):
    """The values of one parameter at which a box is fitted."""

    values: Floats
    scaled: Floats  # their coordinates, in [-1, 1]
    is_complete: bool  # whether the box holds no other value

    @property
    def powers(self) -> Floats:
        distinct = len(np.unique(self.scaled)) - _SPARE_NODES * (not self.is_complete)
        return np.asarray(polyvander(self.scaled, min(max(distinct, 1), TERMS) - 1), float)


class Fit(NamedTuple):
    """Errors are shares of what is allowed. There is a box only if they are at most 1."""

    box: Box | None
    errors: Floats  # along each parameter
    u_error: float = 0.0
    tail_error: float = 0.0


class Marks(NamedTuple):
    """Quantiles of each member."""

    low: Floats  # of the support
    first: Floats  # whose cut is not infinite
    start: Floats  # of the body
    median: Floats
    stop: Floats
    last: Floats  # the first whose cut is infinite again
    high: Floats


def marks_of(lot: Lot, depth: float) -> Floats:
    """A row for each field of `Marks`."""
    count = lot.points.shape[1]
    u = np.array([0, math.exp(-depth), _BODY, 0.5, _BODY, math.exp(-depth), 0])
    upper = np.arange(len(u)) > len(u) // 2
    member = np.tile(np.arange(count), len(u))
    return lot.least(member, u.repeat(count), upper.repeat(count)).reshape(len(u), count)


class Fitter:
    """The members lie on the grid of the nodes, with the last parameter changing fastest."""

    def __init__(
        self, lot: Lot, members: Indices, nodes: list[Nodes], accuracy: Accuracy, depth: float
    ) -> None:
        self.lot = lot
        self.members = members
        self.accuracy = accuracy
        self.depth = depth
        self.powers = [each.powers for each in nodes] + [np.ones((1, 1))] * (len(nodes) < 2)
        self.solvers = [np.linalg.pinv(each) for each in self.powers]
        self.shape = len(self.powers[0]), len(self.powers[1])
        self.shifts = np.zeros(len(members))
        self.queries = 0

    def fit(self, sides: Floats, marks: Marks, whole: tuple[bool, ...]) -> Fit:
        """`marks` has a column for each of its members."""
        shift = self._shift(marks)
        self.shifts = self._values(shift)[:, 0]
        first = np.floor((marks.first - self.shifts).min())
        last = max(np.ceil((marks.last - self.shifts).max()) - 1, first)
        knots = self._first_knots(marks, first, last)
        is_atom = marks.first.min() == marks.last.max()
        everyone = np.arange(len(self.members))
        log_areas = self.lot.log_areas(self.members)[:, None]
        while True:  # each turn adds a knot, up to _MAX_KNOTS
            cuts = np.full((len(everyone), 1), CERTAIN) if is_atom else self._cuts(everyone, knots)
            values = np.c_[cuts, log_areas]
            area_allowed = _AREA_SHARE * self.accuracy.u_resolution
            area_allowed += _AREA_ROUNDING * np.abs(log_areas).max()
            allowed = np.c_[FIT_SHARE * self._allowed(cuts), np.full(len(cuts), area_allowed)]
            polynomials = self._polynomials(values)
            misfits = np.abs(self._values(polynomials) - values)
            is_lost = (np.abs(cuts) == CERTAIN) & (not is_atom)
            if is_lost.any() or not (misfits <= allowed).all():
                return Fit(None, self._errors(values, allowed, is_lost))
            added, between = self._wanted(everyone, knots, cuts)
            if not added.size:
                break
            knots = self._refined(np.union1d(knots, added))
        if is_atom:
            polynomials[..., 0] = 0.0
            polynomials[0, 0, 0] = CERTAIN
        is_same = np.r_[False, (cuts[:, 1:] == cuts[:, :-1]).all(axis=0)]  # no mass: to the bit
        source = np.maximum.accumulate(np.where(is_same, 0, np.arange(len(knots))))
        columns = polynomials[..., source], shift, polynomials[..., -1:]
        box = Box(sides, knots, np.concatenate(columns, axis=2), self._ends(marks, whole))
        found = np.maximum(self._largest(cuts, misfits[:, :-1]), between)
        return Fit(box, np.zeros(MOST_PARAMETERS), *found.tolist())

    def _polynomials(self, values: Floats) -> Floats:
        """By least squares, for each column. A second pass mends the rounding of the first."""

        def solved(values: Floats) -> Floats:
            along_first = self.solvers[0] @ values.reshape(self.shape[0], -1)
            return self.solvers[1] @ along_first.reshape(len(along_first), self.shape[1], -1)

        found = solved(values)
        return found + solved(values - self._values(found))

    def _values(self, polynomials: Floats) -> Floats:
        along_second = (self.powers[1] @ polynomials).reshape(len(polynomials), -1)
        return (self.powers[0] @ along_second).reshape(len(self.members), -1)

    def _errors(self, values: Floats, allowed: Floats, is_lost: Flags) -> Floats:
        """Along each parameter. Most where it decides whether a cut is infinite."""
        errors = np.zeros(MOST_PARAMETERS)
        values = (values - values.mean(axis=0)).reshape(*self.shape, -1)
        allowed = allowed.reshape(values.shape)
        is_lost = is_lost.reshape(*self.shape, -1)
        for axis, (powers, solver) in enumerate(zip(self.powers, self.solvers, strict=True)):
            fitted = np.moveaxis(np.tensordot(powers @ solver, values, (1, axis)), 0, axis)
            errors[axis] = (np.abs(fitted - values) / allowed).max()
            errors[axis] += LOST * (is_lost.any(axis=axis) != is_lost.all(axis=axis)).mean()
        return errors

    def _shift(self, marks: Marks) -> Floats:
        """The polynomial of the mean, if the law is wide, moves, and is far from its ends."""
        body = marks.stop - marks.start
        room = np.minimum(marks.first - marks.low, marks.high - marks.last)
        moves = np.ptp(marks.median) > body.min() / STENCIL
        is_compact = (marks.last - marks.first < STENCIL * body).all()
        if not (body.min() > _MOST_DENSE and moves and is_compact and (room > body).all()):
            return self._polynomials(np.zeros((len(body), 1)))
        return self._polynomials(self.lot.means(self.members)[:, None])

    def _first_knots(self, marks: Marks, first: float, last: float) -> Floats:
        if last - first < _MOST_DENSE:
            return np.arange(first, last + 1)
        start = marks.start.min() - 1
        if self.shifts.any() or (start - first > _MOST_DENSE < marks.stop.max() - start):
            return np.unique(np.linspace(first, last, _FIRST_KNOTS).round())
        start = max(start, first)
        stop = min(max(marks.stop.max(), start + STENCIL), start + _MOST_DENSE, last)
        steps = 2.0 ** np.arange(math.frexp(last - first)[1])
        lower = start - steps[1.5 * steps <= start - first]
        upper = stop + steps[1.5 * steps <= last - stop]
        return np.unique(np.r_[first, lower, np.arange(start, stop + 1), upper, last])

    def _cuts(self, rows: Indices, y: Floats) -> Floats:
        """A row for each of these members."""
        k = y + self.shifts[rows, None]
        if not self.shifts.any():
            return self._whole_cuts(rows, k)
        offsets = np.arange(STENCIL) + 1.0 - STENCIL // 2
        floors = np.floor(self.shifts[rows])
        near = self._whole_cuts(rows, (y[:, None] + offsets).ravel() + floors[:, None])
        near = near.reshape(len(rows), len(y), STENCIL)
        weights = lagrange(offsets, self.shifts[rows] - floors)
        is_lost = (np.abs(near) == CERTAIN).any(axis=2)
        return np.where(
            is_lost, CERTAIN * np.sign(near[..., 0]), (near @ weights[..., None])[..., 0]
        )

    def _whole_cuts(self, rows: Indices, k: Floats) -> Floats:
        self.queries += k.size
        signed = self.lot.signed(self.members[rows].repeat(k.shape[1]), k.ravel())
        size = np.minimum(np.log1p(-np.abs(signed)) - np.log(np.abs(signed)), CERTAIN)
        return np.where(np.signbit(signed), size, -size).reshape(k.shape)

    def _allowed(self, cuts: Floats) -> Floats:
        """The error of a cut that takes up the whole tolerance."""
        p = 1 / (1 + np.exp(np.minimum(np.abs(cuts), self.depth)))
        return np.log1p(self.accuracy.tolerance(p) / (p * (1 - p)))

    def _largest(self, cuts: Floats, errors: Floats) -> Floats:
        """The u-error and the tail error that these errors in the cuts make."""
        p = 1 / (1 + np.exp(np.abs(cuts)))
        moved = np.expm1(np.minimum(errors, 1.0)) * p * (1 - p)
        return np.array([moved.max(), (moved / np.maximum(p, self.accuracy.tail_floor)).max()])

    def _wanted(self, rows: Indices, knots: Floats, cuts: Floats) -> tuple[Floats, Floats]:
        """The middles of the gaps in which the stencil fails these members; and its errors."""
        middles = np.floor(knots[:-1] / 2 + knots[1:] / 2)
        middles = middles[(knots[:-1] < middles) & (middles < knots[1:])]
        if not middles.size:
            return middles, np.zeros(2)
        tested = np.r_[middles, middles + 1]  # odd numbers may differ from even ones
        exact = self._cuts(rows, tested)
        places, weights = stencils(knots, tested)
        errors = np.abs((cuts[:, places] * weights).sum(axis=2) - exact)
        fails = ~(errors <= _KNOT_SHARE * self._allowed(exact)).all(axis=0)
        return middles[fails.reshape(2, -1).any(axis=0)], self._largest(exact, errors)

    def _refined(self, knots: Floats) -> Floats:
        """With the knots that the members in the corners need."""
        rows = np.unique(np.arange(len(self.members)).reshape(self.shape)[[0, -1]][:, [0, -1]])
        cuts = self._cuts(rows, knots)
        while len(knots) <= _MAX_KNOTS:
            added = self._wanted(rows, knots, cuts)[0]
            if not added.size:
                return knots
            knots, order = np.unique(np.r_[knots, added], return_index=True)
            cuts = np.c_[cuts, self._cuts(rows, added)][:, order]
        raise AccuracyError(
            f"its members have mass on more than {_MAX_KNOTS:,} numbers, and their pmf is ragged "
            "or noisy from one to the next."
        )

    def _ends(self, marks: Marks, whole: tuple[bool, ...]) -> Floats:
        """Each end follows the whole parameters if it can; or else it holds every member's."""
        points = self.lot.points[:, self.members]
        ends = np.zeros((2, 1 + MOST_PARAMETERS))
        ends[:, 0] = marks.low.min(), marks.high.max()
        for end, values in zip(ends, (marks.low, marks.high), strict=True):
            for slopes in itertools.product(*([0, 1] if each else [0] for each in whole)):
                rest = values - np.array(slopes) @ points
                if (rest == rest[0]).all():
                    end[: 1 + len(whole)] = rest[0], *slopes
                    break
        return ends
