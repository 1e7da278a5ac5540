"""Fit one half of one piece, across a box. Arrays have a row for each of the box's nodes."""

import math
from typing import NamedTuple

import numpy as np

from ...tools.floats import EPSILON, TINY, Floats, Indices, ulp
from ..boxes import ORDER
from ..tiles import MAX_COUNT, logistic, spans_of, starts_of
from .box import Box
from .lot import Lot
from .members import deepest

# Neighbouring cells share a node, so that they meet.
_NODES = np.sin(np.linspace(0, np.pi / 2, ORDER + 1)) ** 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))[:, 1:].T
_BESIDE = np.array([1, 3, 5])  # the nodes after which a cell is tested
_TESTS = (_NODES[_BESIDE] + _NODES[_BESIDE + 1]) / 2
_TO_TESTS = _TO_POWERS @ np.vander(_TESTS, ORDER + 1, increasing=True).T
_ALL_POINTS = np.union1d(_NODES, _TESTS)  # in order, so that neighbours share a panel
_IS_NODE = np.isin(_ALL_POINTS, _NODES)
_INNER_SHARE = 0.02  # of the tolerance at a split: the mass beside it that needs no cells
_FIRST_OCTAVE = 3.0  # its length in the logit, roughly: the logistic's poles are pi away
_SHALLOWEST = 0.1  # the greatest q at which cells may end
_MAX_CELLS, _MAX_ROUNDS = 4096, 8
_FIRST_COUNT, _MOST_GUESSED, _MOST_GROWTH = 3, 32, 4
_SURE = 0.34  # counts that change by less follow their errors' order, and need no further round
_NEAR = 8.0  # a fixed end within so many interquartile ranges anchors the other half too
_REMOTE = 32.0  # an end beyond so many is no anchor: x would be a difference of large numbers
_FOLLOWS = 1e-6  # the error in an end that no draw comes near, as a share of its distance
_NEAREST = 1e-280
_BEHIND = 4.0  # an anchor this many quartiles behind the median keeps the logarithm's pole away
_RUNG = 4.0  # the ratio of q between the points at which an end's power is looked for
_SAME_FLOATS = 2.0
_SPLIT_ROUNDING = 16 * EPSILON  # of the probability beyond a split
_POWER_REACH = 1 / 32  # of the distance at which a power law starts to fit
_LEVEL_END = 1e-4  # a power is taken for 1, if it is this near and rounding explains the rest


class Piece(NamedTuple):
    """The members' piece, seen from one of its ends."""

    lot: Lot
    sign: float  # 1 at the lower end, and -1 at the upper
    end: Floats
    outside: Floats  # the probability beyond that end
    inside: Floats  # 1 - outside, with all its digits
    mass: Floats

    def take(self, rows: list[int]) -> "Piece":
        return Piece(self.lot.take(rows), self.sign, *(column[rows] for column in self[2:]))

    def signed(self, q: Floats) -> Floats:
        """The members' signed probabilities at the piece's q."""
        within = q * self.mass[:, None]
        p = self.outside[:, None] + within
        return self.sign * np.where(p <= 0.5, p, within - self.inside[:, None])

    def distances(self, q: Floats, origins: Floats | None = None) -> Floats:
        return self.lot.distances(self.signed(q), origins)


class Fit(NamedTuple):
    """One half's share of a box's arrays."""

    fields: Floats
    anchor: Floats
    limit: Floats
    counts: Floats
    cells: Floats


def _least(piece: Piece) -> float:
    """The q at which cells end: at the floor, or at a split where the rest is negligible."""
    accuracy = piece.lot.accuracy
    if piece.outside.any():
        p = _INNER_SHARE * accuracy.tolerance(np.minimum(piece.outside, piece.inside))
        return float((p / piece.mass).min())
    floors = np.where(np.isinf(piece.end), piece.lot.floors[:, int(piece.sign < 0)], 0.0)
    if floors.max() > deepest(accuracy):
        return float((floors / piece.mass).max())
    return float(deepest(accuracy) / piece.mass.max())


class _Reach(NamedTuple):
    """For each member: the least q at which floats tell its distance from its end, and the law."""

    q: Floats
    level: Floats
    power: Floats


def _reach(piece: Piece, least: float) -> _Reach:
    """A power law takes over well inside the stretch on which floats cannot tell it from x."""
    steps = np.arange(max(math.ceil(math.log(0.5 / least, _RUNG)) + 1, 2))
    q = 0.5 / _RUNG**steps
    one_float = (ulp(piece.end) * (piece.end != 0))[:, None]
    if (
        not (one_float.any() or piece.outside.any())
        and np.abs(piece.distances(q[-1:], piece.end)).min() > _NEAREST
    ):
        return _Reach(*np.zeros((3, len(piece.end))))
    distances = np.maximum(np.abs(piece.distances(q, piece.end)), TINY)
    rounding = _SPLIT_ROUNDING * np.minimum(piece.outside, piece.inside) / piece.mass
    one_float = one_float + rounding[:, None] * distances[:, :1]  # at a split, p has few digits too
    levels = np.log(distances)
    falls = -np.diff(levels)
    further = steps - steps[1:, None]  # from each rung but the first, to every rung
    lines = np.exp(levels[:, 1:, None] - falls[:, :, None] * np.maximum(further, 0))
    is_off = (np.abs(lines - distances[:, None]) > _SAME_FLOATS * one_float[:, None]) & (
        further > 0
    )
    rows = np.arange(len(levels))
    start = distances[rows, 1 + is_off.any(axis=2).argmin(axis=1), None]
    balance = np.sqrt(one_float * distances[:, :1])  # of rounding against a plain law's next term
    nearest = np.maximum(_POWER_REACH * np.minimum(start, balance), _NEAREST)
    is_told = np.logical_and.accumulate(distances > nearest, axis=1)
    last = np.maximum(is_told.sum(axis=1), 2) - 1
    power = falls[rows, last - 1] / math.log(_RUNG)
    noise = np.minimum(_SAME_FLOATS * one_float[:, 0] / distances[rows, last], _LEVEL_END)
    power = np.where(np.abs(power - 1) < noise, 1.0, power)
    return _Reach(np.where(is_told[:, -1], 0.0, q[last]), levels[rows, last], power)


class _Levels(NamedTuple):
    """z, before its scale is taken out. Nearer to an end than floats tell, a power law goes on."""

    piece: Piece
    anchors: Floats
    reach: _Reach | None  # if the half is measured from its end
    is_bounded: bool

    def take(self, rows: list[int]) -> "_Levels":
        reach = self.reach and _Reach._make(column[rows] for column in self.reach)
        return _Levels(self.piece.take(rows), self.anchors[rows], reach, self.is_bounded)

    def _from(self, origins: Floats, q: Floats) -> Floats:
        return np.log(np.maximum(np.abs(self.piece.distances(q, origins)), TINY))

    def __call__(self, q: Floats) -> Floats:
        if self.reach is None:
            return self._from(self.anchors, q)
        least, level, power = (column[:, None] for column in self.reach)
        z = np.where(q < least, level + power * np.log(q / least), self._from(self.piece.end, q))
        return z - self._from(self.anchors, q) if self.is_bounded else z

    def one_float(self, z: Floats) -> Floats:
        """The step in z from one float x to the next."""
        anchors, ends = self.anchors[:, None], self.piece.end[:, None]
        if not self.is_bounded:
            return ulp(np.abs(anchors) + np.exp(z)) / np.exp(z)
        x = ends * logistic(-z) + anchors * logistic(z)
        return ulp(x) / (np.abs(anchors - ends) * logistic(z) * logistic(-z))


def _levels(piece: Piece, far: Floats, least: float) -> _Levels:
    """Measured from the half's end if it comes near that; from a point behind it; or from both."""
    outermost, first, middle, third = piece.distances(np.array([least, 0.25, 0.5, 0.75])).T
    spread, room = np.abs(third - first), np.abs(middle - piece.end)
    is_reached = np.isfinite(room).all() and (np.abs(outermost - piece.end) < room / 2).any()
    reach = _reach(piece, least) if is_reached else None
    if is_reached and (room < _REMOTE * spread).all():
        return _Levels(piece, piece.end, reach, False)
    if (far == far[0]).all() and (np.abs(middle - far) < _NEAR * spread).all():
        return _Levels(piece, far, reach, bool(is_reached))
    behind = middle + _BEHIND * (third - middle)
    if np.ptp(behind) < np.abs(behind - middle).min() / 2:  # a fixed anchor is quicker to draw from
        behind = np.full(len(behind), behind[len(behind) // 2])
    return _Levels(piece, behind, reach, bool(is_reached))


def cell_points(counts: Indices, stretch: float, t: Floats) -> Floats:
    """q at these t in every cell of a half."""
    spans = spans_of(counts, np.array([len(counts)]), np.array([stretch]))
    return logistic(np.minimum(spans.start[:, None] + spans.width[:, None] * t, 0))


def _shares(levels: _Levels, counts: Indices, stretch: float) -> Floats:
    """For each octave, its worst error with these counts, as a share of the tolerance."""
    piece, q = levels.piece, cell_points(counts, stretch, _ALL_POINTS)
    z = levels(q.ravel()).reshape(-1, *q.shape)
    z, exact = z[..., _IS_NODE], z[..., ~_IS_NODE]
    fitted = (z[..., 1:] - z[..., :1]) @ _TO_TESTS
    slack = levels.one_float(exact.reshape(len(z), -1)).reshape(exact.shape) + 2 * ulp(z[..., :1])
    error = np.abs(fitted - (exact - z[..., :1])) - slack
    in_steps = np.where(error > 0, np.fmin(error / np.abs(np.diff(z)[..., _BESIDE]), 1), 0.0)
    u_error = (in_steps * np.diff(q[:, _IS_NODE])[:, _BESIDE]).reshape(len(z), -1)
    tolerance = piece.lot.tolerance(piece.signed(q[:, ~_IS_NODE].ravel()))
    shares = (u_error * piece.mass[:, None] / tolerance).max(axis=0)
    return np.maximum.reduceat(shares, starts_of(counts) * len(_TESTS))


def _counts(levels: _Levels, octaves: int, stretch: float, guess: Floats, aim: float) -> Indices:
    """The cells of each octave. A guess that is nearly right saves a round."""
    counts = guess.take(np.arange(octaves), mode="clip").clip(1, _MOST_GUESSED).astype(int)
    for turn in range(_MAX_ROUNDS):
        growth = (_shares(levels, counts, stretch) / aim) ** (1 / (ORDER + 1))
        needed = np.ceil(counts * growth.clip(1 / _MOST_GROWTH, _MOST_GROWTH)).astype(int)
        needed = needed.clip(counts if turn else 1, MAX_COUNT)
        if needed.sum() > _MAX_CELLS:
            break
        is_sure = (np.abs(needed - counts) <= _SURE * counts).all()
        counts = needed
        if is_sure:
            break
    return counts


def _limits(box: Box, levels: _Levels) -> Floats:
    """The half's end; or the outermost, if no draw comes near it and no polynomial follows it."""
    ends, sign = levels.piece.end, levels.piece.sign
    if levels.reach or levels.piece.outside.any():
        return ends
    if np.isfinite(ends).all():
        misfit = np.abs(box.smoothed(ends - ends[0], ORDER - 1) - (ends - ends[0]))
        if (misfit < _FOLLOWS * np.abs(ends - levels.anchors)).all():
            return ends
    return np.full(len(ends), sign * (sign * ends).min())


def fit_half(box: Box, piece: Piece, far: Floats, guess: Floats | None, aim: float) -> Fit:
    """`far` holds the piece's other end. `guess` holds the counts of a half like this one."""
    least = min(_least(piece), _SHALLOWEST)
    length = math.log((1 - least) / least)
    octaves = max(round(math.log2(1 + length / _FIRST_OCTAVE)), 1)
    stretch = (2**octaves - 1) / length
    levels = _levels(piece, far, least)
    guess = np.array([_FIRST_COUNT]) if guess is None else guess
    counts = _counts(levels.take(box.corners), octaves, stretch, guess, aim)
    q = cell_points(counts, stretch, _NODES)
    z = levels(q.ravel()).reshape(-1, *q.shape)
    # z is measured from the median's, so that it keeps its digits there.
    exponent = int(np.clip(z[len(z) // 2, counts[0] - 1, -1] / math.log(2), -900, 900))
    way = 1.0 if levels.is_bounded else piece.sign if levels.reach else -piece.sign
    coefficients = (z[..., 1:] - z[..., :1]) @ _TO_POWERS
    coefficients[..., 0] = z[..., 0] - exponent * math.log(2)
    anchor_slopes, anchor = box.fit_with_slopes(levels.anchors)
    limit_slopes, limit = box.fit_with_slopes(_limits(box, levels))
    scale = math.ldexp(way, exponent)
    fields = np.array([scale, octaves, *anchor_slopes, *limit_slopes, stretch, levels.is_bounded])
    return Fit(fields, anchor, limit, counts.astype(float), box.fit(coefficients).swapaxes(0, 1))
