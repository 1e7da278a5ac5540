"""Fit a box from the members at its nodes, and test it against others."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...options import Accuracy
from ...tools.floats import EPSILON, Floats, ulp
from ..kernels import entries
from ..kernels.layout import middle_and_radius, pack_tiles
from ..tiles import OCTAVES, Arrays, powers
from .box import Box
from .half import Piece, cell_points, fit_half
from .member import Member
from .splits import FAINT, Splits, common_splits

Members = Callable[[Floats], Member]

_FAINT_ORDER = 4  # a faint kink's place is rough, and any smooth curve near it will do
_TESTS = np.array([0.11, 0.5, 0.72])  # in each cell
_FLOATS_OF_SLACK = 3.5
_AREA_SHARE = 0.5  # of the u-resolution, as a relative error


def _masses(logits: Floats) -> tuple[Floats, Floats]:
    """The probabilities below and above each end of a piece."""
    odds = np.concatenate([(-np.inf,), logits, (np.inf,)])
    return 1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(odds))


def _pieces(member: Member, splits: Splits, logits: Floats) -> list[Piece]:
    """Two for each piece: seen from below, and from above."""
    below, above = _masses(logits)
    moved = logits != splits.logit
    x = (
        member.distances(np.where(logits < 0, below[1:-1], -above[1:-1]), 0.0)
        if moved.any()
        else logits
    )
    lows = [member.sides[0].edge, *np.where(moved, x, splits.after)]
    highs = [*np.where(moved, x, splits.before), member.sides[1].edge]
    pieces = []
    for k in range(len(lows)):
        mass = below[k + 1] - below[k] if below[k] < above[k + 1] else above[k] - above[k + 1]
        pieces.append(Piece(member, 1.0, lows[k], below[k], above[k], mass))
        pieces.append(Piece(member, -1.0, highs[k], above[k + 1], below[k + 1], mass))
    return pieces


def fit_box(box: Box, members: Members, accuracy: Accuracy, like: Arrays | None) -> Arrays:
    """The arrays of a family that has this box alone. Its cells are first laid out `like` those."""
    nodes = [members(node) for node in box.nodes]
    splits = common_splits([member.splits for member in nodes], accuracy.tail_floor)
    logits = np.array([each.logit for each in splits])
    for k in np.flatnonzero(np.all([each.kind == FAINT for each in splits], axis=0)):
        logits[:, k] = box.smoothed(logits[:, k], _FAINT_ORDER)
    logits = np.sort(logits)
    pieces = [list(half) for half in zip(*map(_pieces, nodes, splits, logits), strict=True)]
    guesses = [np.ones(1)] * len(pieces)
    if like and len(like.halves) == len(pieces):
        guesses = np.split(like.bits, like.halves[:-1, OCTAVES].astype(int).cumsum())
    fits = [
        fit_half(box, half, pieces[k ^ 1], accuracy, guesses[k]) for k, half in enumerate(pieces)
    ]
    fields, anchors, limits, bits, cells = zip(*fits, strict=True)
    return Arrays(
        boxes=box.ends[None],
        pieces=np.array([len(fits) / 2]),
        log_areas=box.fit(np.array([member.log_area for member in nodes]))[None],
        splits=box.fit(logits).T if logits.size else np.empty((0, len(box.powers))),
        halves=np.array(fields),
        anchors=np.array(anchors),
        limits=np.array(limits),
        bits=np.concatenate(bits),
        cells=np.concatenate(cells),
    )


def probabilities_in_cells(arrays: Arrays, box: int, point: Floats, t: Floats) -> Floats:
    """The signed probabilities at these t in every cell of one box, for one member."""
    pieces, (middle, radius) = arrays.pieces.astype(int), middle_and_radius(arrays.boxes[box])
    first, octaves = (
        int(pieces[:box].sum()),
        np.r_[0, arrays.halves[:, OCTAVES].astype(int).cumsum()],
    )
    scaled = np.r_[(point - middle) / radius, 0][:2]
    logits = arrays.splits[first - box :][: pieces[box] - 1] @ (
        scaled ** np.array(powers(len(point)))
    ).prod(axis=1)
    below, above = _masses(logits)
    found = []
    for k in range(2 * pieces[box]):
        q = cell_points(arrays.bits[octaves[2 * first + k] : octaves[2 * first + k + 1]], t).ravel()
        near, far = (k // 2 + 1, k // 2) if k % 2 else (k // 2, k // 2 + 1)
        lower, upper = (ends[near] + q * (ends[far] - ends[near]) for ends in (below, above))
        found.append(np.where(lower <= upper, lower, -upper))
    return np.concatenate(found)


class Errors(NamedTuple):
    """The worst that were found."""

    share: float  # of the tolerance
    absolute: float
    relative: float


class Tester:
    """Runs one box through the kernel that users get."""

    def __init__(self, arrays: Arrays, members: Members, accuracy: Accuracy, loose: bool) -> None:
        """With `loose`, an error also counts only beyond what moving a parameter by floats does."""
        self._arrays, self._layout = arrays, pack_tiles(arrays)
        self._members, self._accuracy, self._loose = members, accuracy, loose
        self._known: dict[bytes, Errors] = {}

    def _evaluate(self, signed: Floats, point: Floats) -> tuple[Floats, float]:
        a, b = (np.full(len(signed), value) for value in (*point, 0.0)[:2])
        x, log_area = np.empty(len(signed)), np.empty(1)
        entries.tile_quantiles(self._layout, signed, a, b, x)
        entries.log_areas(self._layout, a, b, log_area)
        return x, float(log_area[0])

    def __call__(self, point: Floats) -> Errors:
        if (key := point.tobytes()) not in self._known:
            self._known[key] = self._errors(point)
        return self._known[key]

    def _errors(self, point: Floats) -> Errors:
        member, signed = (
            self._members(point),
            probabilities_in_cells(self._arrays, 0, point, _TESTS),
        )
        x, log_area = self._evaluate(signed, point)
        slack, area_slack = _FLOATS_OF_SLACK * ulp(x), 64 * EPSILON * abs(log_area)
        if self._loose:
            ends, step = self._arrays.boxes[0].T, 4 * _FLOATS_OF_SLACK * ulp(point)
            near = np.where(point + step <= ends[1], point + step, point - step).clip(*ends)
            moved, moved_area = self._evaluate(signed, near)
            slack, area_slack = slack + np.abs(moved - x), area_slack + abs(moved_area - log_area)
        errors, p = member.misses(signed, x, slack), np.abs(signed)
        promised = p >= member.floors(signed) if self._accuracy.tail_resolution else p < 0
        tolerance = np.where(promised, member.tolerance(signed), self._accuracy.u_resolution)
        area_share = (abs(log_area - member.log_area) - area_slack) / (
            _AREA_SHARE * self._accuracy.u_resolution
        )
        share = float(np.maximum((errors / tolerance).max(), area_share))
        return Errors(
            math.inf if math.isnan(share) else share,
            float(errors.max()),
            float((errors / p).max(where=promised, initial=0)),
        )
