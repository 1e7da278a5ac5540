"""Fit one half of one piece, across a box."""

import math
from typing import NamedTuple

import numpy as np

from ...options import TAIL_SHARE, Accuracy
from ...tools.floats import TINY, Floats, ulp
from ..tiles import MAX_BITS, MAX_OCTAVES, ORDER
from .box import Box
from .member import Member

# Neighbouring cells share a node, so that they meet.
_NODES = np.sin(np.linspace(0, np.pi / 2, ORDER + 1)) ** 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))[:, 1:].T
_TESTS, _BESIDE = (_NODES[[1, 3, 5]] + _NODES[[2, 4, 6]]) / 2, np.array([1, 3, 5])
_TO_TESTS = _TO_POWERS @ np.vander(_TESTS, ORDER + 1, increasing=True).T
_ALL_POINTS = np.union1d(_NODES, _TESTS)  # in order, so that neighbours share a panel
_IS_NODE = np.isin(_ALL_POINTS, _NODES)
_AIM = 0.35  # of the tolerance; the rest is for the parameters
_INNER_SHARE = 0.02  # of the tolerance at a split: the mass beside it that needs no cells
_MAX_CELLS, _MAX_ROUNDS, _MOST_GUESSED = 4096, 6, 3
_NEAR = 8.0  # a fixed end within so many interquartile ranges anchors the other half too
_FOLLOWS = 1e-6  # the error in such an end, as a share of its distance
_NEAREST = 1e-280
_POWER_REACH = 1 / 32  # of the geometric mean of a float and the half's length


class Piece(NamedTuple):
    """One member's piece, seen from one of its ends."""

    member: Member
    sign: float  # 1 at the lower end, and -1 at the upper
    end: float
    outside: float  # the probability beyond that end
    inside: float  # 1 - outside, with all its digits
    mass: float

    def signed(self, q: Floats) -> Floats:
        """The member's signed probability at the piece's q."""
        within = q * self.mass
        p = self.outside + within
        return self.sign * np.where(p <= 0.5, p, within - self.inside)

    def x(self, *q: float) -> Floats:
        return self.member.distances(self.signed(np.array(q)), 0.0)


class Fit(NamedTuple):
    """One half's share of a box's arrays."""

    fields: Floats
    anchor: Floats
    limit: Floats
    bits: Floats
    cells: Floats


def cell_points(bits: np.ndarray, t: Floats) -> Floats:
    """q at these t in every cell."""
    counts = 1 << bits.astype(int)
    octave = np.arange(len(bits)).repeat(counts)
    number = np.arange(len(octave)) - (counts.cumsum() - counts)[octave]
    return np.ldexp(1 + (number[:, None] + t) / counts[octave, None], -2 - octave[:, None])


def _octaves(pieces: list[Piece], accuracy: Accuracy) -> int:
    """Enough to reach the floor at an end of the law, or the tolerance at a split."""
    depths = []
    for piece in pieces:
        p = accuracy.tail_floor if accuracy.tail_resolution else TAIL_SHARE * accuracy.u_resolution
        p = min(p, TAIL_SHARE * accuracy.u_resolution)
        if piece.outside:
            p = _INNER_SHARE * float(accuracy.tolerance(min(piece.outside, piece.inside)))
        elif math.isinf(piece.end):
            p = max(p, piece.member.sides[piece.sign < 0].floor)
        depths.append(p / piece.mass)
    is_short = (
        math.isinf(pieces[0].end)
        and max(p.member.sides[p.sign < 0].floor for p in pieces) > accuracy.tail_floor
    )
    return min(
        max(math.ceil(-math.log2(max(depths) if is_short else min(depths))) - 1, 2), MAX_OCTAVES
    )


class _Levels:
    """log |x - anchor| for one member. Nearer to its end than floats tell, a power law goes on."""

    def __init__(self, piece: Piece, anchor: float, octaves: int) -> None:
        self.piece, self.anchor, self._least = piece, anchor, 0.0
        if anchor == piece.end:
            q = 0.5 ** np.arange(1.0, octaves + 3)
            levels = self(q)
            one_float = float(ulp(np.array(anchor))) * bool(anchor)
            reach = max(_POWER_REACH * math.sqrt(one_float) * np.exp(levels[0] / 2), _NEAREST)
            count = max(int(np.append(levels > np.log(reach), False).argmin()), 3)
            if count < len(q):
                self._power = (levels[count - 3] - levels[count - 1]) / math.log(4)
                self._least, self._level = q[count - 1], levels[count - 1]

    def __call__(self, q: Floats) -> Floats:
        distances = self.piece.member.distances(self.piece.signed(q), self.anchor)
        levels = np.log(np.maximum(np.abs(distances), TINY))
        if not self._least:
            return levels
        return np.where(
            q < self._least, self._level + self._power * np.log(q / self._least), levels
        )


def _anchors(pieces: list[Piece], others: list[Piece], octaves: int) -> Floats:
    """The half's own end if it comes near that; or else a point behind its inner end."""
    ends, far = np.array([p.end for p in pieces]), np.array([p.end for p in others])
    deepest, first, middle, third = np.array(
        [p.x(0.5 ** (octaves + 1), 0.25, 0.5, 0.75) for p in pieces]
    ).T
    if np.isfinite(ends).all() and (np.abs(deepest - ends) < np.abs(middle - ends) / 2).any():
        return ends
    if (far == far[0]).all() and (np.abs(middle - far) < _NEAR * np.abs(third - first)).all():
        return far
    return third


def _needed_bits(levels: _Levels, bits: np.ndarray, q: Floats) -> np.ndarray:
    """For each octave, as its error with these bits predicts."""
    z = levels(q)
    z, exact, nodes, tests = z[:, _IS_NODE], z[:, ~_IS_NODE], q[:, _IS_NODE], q[:, ~_IS_NODE]
    fitted, distance = (z[:, 1:] - z[:, :1]) @ _TO_TESTS, np.exp(exact)
    slack = ulp(np.abs(levels.anchor) + distance) / distance + 2 * ulp(z[:, :1])
    error = np.abs(fitted - (exact - z[:, :1])) - slack
    error = np.fmin(np.maximum(error, 0) / np.abs(np.diff(z)[:, _BESIDE]), 1) * (error > 0)
    share = (
        error
        * np.diff(nodes)[:, _BESIDE]
        * levels.piece.mass
        / levels.piece.member.tolerance(levels.piece.signed(tests))
    )
    counts = 1 << bits
    worst = np.maximum.reduceat(share.max(axis=1), counts.cumsum() - counts)
    return (
        (bits + np.ceil(np.log2(worst / _AIM) / (ORDER + 1)).clip(-1, 3))
        .clip(0, MAX_BITS)
        .astype(int)
    )


def _bits(sample: list[_Levels], octaves: int, guess: Floats) -> np.ndarray:
    """A right guess saves a round. No octave ends more than a bit below it, so it is capped."""
    bits = guess.take(np.arange(octaves), mode="clip").clip(1, _MOST_GUESSED).astype(int)
    for turn in range(_MAX_ROUNDS):
        q = cell_points(bits, _ALL_POINTS)
        needed = np.max([_needed_bits(levels, bits, q) for levels in sample], axis=0)
        needed = np.maximum(needed, bits) if turn else needed
        if (needed == bits).all() or (1 << needed).sum() > _MAX_CELLS:
            break
        bits = needed
    return bits


def _limits(box: Box, pieces: list[Piece], anchors: Floats) -> Floats:
    """The half's end; or the outermost, if no draw comes near it and no polynomial follows it."""
    ends, sign = np.array([piece.end for piece in pieces]), pieces[0].sign
    if np.isfinite(ends).all():
        misfit = np.abs(box.smoothed(ends - ends[0], ORDER - 1) - (ends - ends[0]))
        if (
            pieces[0].outside
            or (ends == anchors).all()
            or (misfit < _FOLLOWS * np.abs(ends - anchors)).all()
        ):
            return ends
    return np.full(len(ends), sign * (sign * ends).min())


def fit_half(
    box: Box, pieces: list[Piece], others: list[Piece], accuracy: Accuracy, guess: Floats
) -> Fit:
    """`pieces` has one for each node, and `others` has the same ones, seen from their other end."""
    octaves = _octaves(pieces, accuracy)
    anchors = _anchors(pieces, others, octaves)
    levels = [
        _Levels(piece, anchor, octaves)
        for piece, anchor in zip(pieces, anchors.tolist(), strict=True)
    ]
    corners = (0, ORDER, -1 - ORDER, -1)[:: 1 if len(box.ends) == 2 else 3]
    bits = _bits([levels[k] for k in corners], octaves, guess)
    q = cell_points(bits, _NODES)
    z = np.array([each(q) for each in levels])
    # z is measured from the median's, so that it keeps its digits there.
    exponent = int(np.clip(z[len(z) // 2, (1 << bits[0]) - 1, -1] / math.log(2), -900, 900))
    scale = math.ldexp(pieces[0].sign * (1 if anchors[0] == pieces[0].end else -1), exponent)
    coefficients = (z[..., 1:] - z[..., :1]) @ _TO_POWERS
    coefficients[..., 0] = z[..., 0] - exponent * math.log(2)
    anchor_slopes, anchor = box.fit_with_slopes(anchors)
    limit_slopes, limit = box.fit_with_slopes(_limits(box, pieces, anchors))
    fields = np.r_[scale, octaves, anchor_slopes, limit_slopes]
    return Fit(fields, anchor, limit, bits.astype(float), box.fit(coefficients).swapaxes(0, 1))
